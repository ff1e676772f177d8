package ai.djl.mlvamp.table;

import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.BadMeasurementException;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.util.Progress;
import java.io.IOException;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.function.IntPredicate;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Fills a CSV table a block of rows at a time, and counts what happened. */
final class CsvFilling {
    private static final int BLOCK_ROWS = 2048;
    private static final int BLOCK_CHARACTERS = 1 << 20;
    private static final int BLOCK_VALUES = 1 << 20;

    /** So many draws place a 5% quantile to about a tenth of a standard deviation. */
    private static final int DRAWS_FOR_QUANTILES = 400;

    private static final double TAIL = 0.05;

    private final CsvRows rows;
    private final Set<Integer> predictors;

    /** The writers of quantiles, by their level. */
    private final Map<Double, TableWriter> quantiles = new TreeMap<>();

    private final TableSchema schema;
    private final TableWriter filled;
    private final @Nullable TableWriter std;
    private final @Nullable TableWriter report;
    private final @Nullable TableWriter damage;
    private final boolean repairs;
    private final List<TableWriter> samples = new ArrayList<>();

    /** The writers that have a record for each of the input's. */
    private final List<TableWriter> copies = new ArrayList<>();

    private final List<CsvRows.Row> block = new ArrayList<>();
    private final LineTally poor = new LineTally("fit the model poorly");
    private final LineTally unsolved = new LineTally("were left as they are");
    private final LineTally noted = new LineTally("have a warning");
    private final LineTally wrong = new LineTally("hold a cell that is probably wrong");
    private long characters;
    private long gaps;

    CsvFilling(CsvRows rows, TableSchema schema, CsvTable.Outputs outputs) throws IOException {
        this.rows = rows;
        this.schema = schema;
        filled = new TableWriter(rows, outputs.filled());
        std = outputs.std() == null ? null : new TableWriter(rows, outputs.std());
        report = outputs.report() == null ? null : new TableWriter(rows, outputs.report());
        for (OutputStream stream : outputs.samples()) {
            samples.add(new TableWriter(rows, stream));
        }
        predictors =
                IntStream.of(ColumnNames.locate(rows.options.predictors, schema.names()))
                        .boxed()
                        .collect(Collectors.toSet());
        if (outputs.lower() != null) {
            quantiles.put(TAIL, new TableWriter(rows, outputs.lower()));
        }
        if (outputs.upper() != null) {
            quantiles.put(1 - TAIL, new TableWriter(rows, outputs.upper()));
        }
        copies.addAll(quantiles.values());
        damage = outputs.damage() == null ? null : new TableWriter(rows, outputs.damage());
        repairs = outputs.repairs();
        if (damage != null) {
            copies.add(damage);
        }
        copies.add(filled);
        copies.addAll(samples);
        if (std != null) {
            copies.add(std);
        }
    }

    CsvTable.Summary run(InverseProblem problem, SolverOptions options, @Nullable Progress progress)
            throws IOException {
        if (report != null) {
            report.add("line", "problem", "note");
        }
        SolverOptions drawing =
                quantiles.isEmpty()
                        ? options
                        : options.toBuilder()
                                .optSamples(Math.max(options.samples(), DRAWS_FOR_QUANTILES))
                                .build();
        int most =
                Math.min(
                        BLOCK_ROWS,
                        BLOCK_VALUES / problem.measurementSize() / (1 + drawing.samples()));
        Function<List<Measurement>, List<Posterior>> solver =
                all -> problem.solve(all, drawing, progress);
        rows.read(
                schema::encode,
                row -> {
                    block.add(row);
                    characters += row.line().text().length();
                    if (block.size() >= most || characters >= BLOCK_CHARACTERS) {
                        flush(solver);
                    }
                });
        flush(solver);
        for (TableWriter writer : copies) {
            writer.flush();
        }
        if (report != null) {
            report.flush();
        }
        return new CsvTable.Summary(
                gaps,
                poor.count(),
                Stream.of(unsolved, poor, wrong, noted)
                        .filter(tally -> tally.count() > 0)
                        .map(LineTally::summary)
                        .toList());
    }

    private void flush(Function<List<Measurement>, List<Posterior>> solver) throws IOException {
        List<CsvRows.Row> sound = block.stream().filter(row -> !row.cells().isEmpty()).toList();
        Iterator<Posterior> solved;
        try {
            solved =
                    solver.apply(sound.stream().map(row -> schema.encode(row.cells())).toList())
                            .iterator();
        } catch (BadMeasurementException e) {
            throw new IllegalArgumentException(
                    "Line " + sound.get(e.row()).line().number() + ": " + e.reason(), e);
        }
        for (CsvRows.Row row : block) {
            if (!row.cells().isEmpty()) {
                fill(row, solved.next());
            } else {
                leave(row.line(), row.fault());
            }
        }
        block.clear();
        characters = 0;
    }

    private void fill(CsvRows.Row row, Posterior posterior) throws IOException {
        Line line = row.line();
        if (!posterior.status().isUsable()) {
            unsolved.add(line.number(), posterior.note());
            leave(line, posterior.note());
            return;
        }
        List<@Nullable Object> cells =
                repairs ? schema.withoutDamage(row.cells(), posterior) : row.cells();
        FilledRow result = schema.decode(cells, posterior);
        String[] written = line.written(rows.separator);
        IntPredicate isKept =
                c ->
                        row.cells().get(c) == null
                                && (predictors.contains(c)
                                        || rows.options.doesNotApply(
                                                written[rows.layout.places[c]]));
        IntPredicate isGap = c -> cells.get(c) == null && !isKept.test(c);
        for (Map.Entry<Double, TableWriter> level : quantiles.entrySet()) {
            level.getValue().replace(line, result.quantile(level.getKey()), isGap);
        }
        filled.replace(line, result.cells(), isGap);
        for (int n = 0; n < samples.size(); n++) {
            samples.get(n).replace(line, result.samples().get(n), isGap);
        }
        if (std != null) {
            std.replacePlainly(
                    line,
                    IntStream.range(0, result.std().size())
                            .mapToObj(c -> isKept.test(c) ? Double.NaN : result.std().get(c))
                            .toList(),
                    c -> true);
        }
        gaps += IntStream.range(0, row.cells().size()).filter(isGap).count();
        reportDamage(row, posterior);
        if (!posterior.note().isEmpty()) {
            (posterior.poorFit() ? poor : noted).add(line.number(), posterior.note());
            note(line, posterior.poorFit() ? "poor fit" : "warning", posterior.note());
        }
    }

    /** Copies a record. With a reason it is a row, whose errors are then left empty. */
    private void leave(Line line, String reason) throws IOException {
        for (TableWriter writer : copies) {
            if ((writer.equals(std) || writer.equals(damage)) && !reason.isEmpty()) {
                writer.replacePlainly(
                        line, Collections.nCopies(schema.filledCount(), Double.NaN), c -> true);
            } else {
                writer.copy(line);
            }
        }
        if (!reason.isEmpty()) {
            note(line, "not filled", reason);
        }
    }

    private void reportDamage(CsvRows.Row row, Posterior posterior) throws IOException {
        List<Double> chances = schema.damage(posterior);
        if (damage != null) {
            damage.replacePlainly(row.line(), chances, c -> true);
        }
        List<String> notes = new ArrayList<>();
        for (int c = 0; c < chances.size(); c++) {
            if (chances.get(c) > 0.5) {
                Object likely =
                        schema.decode(schema.withoutDamage(row.cells(), posterior), posterior)
                                .cells()
                                .get(c);
                notes.add(
                        damageNote(
                                rows,
                                row.line(),
                                c,
                                ColumnNames.label(schema.names(), c),
                                Cells.number(likely)));
                note(row.line(), "damage", notes.get(notes.size() - 1));
            }
        }
        if (!notes.isEmpty()) {
            wrong.add(row.line().number(), String.join("; ", notes));
        }
    }

    static String damageNote(CsvRows rows, Line line, int column, String name, double likely) {
        return name
                + " is "
                + line.cell(rows.layout.places[column])
                + ", but is likely to be "
                + rows.forms.get(column).format(likely, rows.mark);
    }

    private void note(Line line, String kind, String note) throws IOException {
        if (report != null) {
            report.add(line.number(), kind, note);
        }
    }
}
