package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.solver.Posterior;
import java.io.IOException;
import java.io.OutputStream;
import java.io.Writer;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.IntPredicate;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.commons.csv.CSVFormat;
import org.apache.commons.csv.CSVPrinter;
import org.apache.commons.io.function.IOConsumer;
import org.jspecify.annotations.Nullable;

/** Writes a file's records with their gaps filled, in its own dialect, and counts what happened. */
final class CsvWriter {

    /**
     * What a spreadsheet would evaluate. A sign before plain words, as in "+ve", can call nothing.
     */
    private static final Pattern FORMULA =
            Pattern.compile(
                    "(?s)(?![-+]+[\\p{L}\\p{N}"
                            + " ]*$)[\\s\\p{Z}\\p{C}]*[-=+@\\uff0d\\uff1d\\uff0b\\uff20].*");

    /** Where a spreadsheet that expects another separator would start a cell inside a label. */
    private static final Pattern INNER_FORMULA =
            Pattern.compile("(?<=[,;\\t|\\r\\n])(?=[\\s\"]*[-=+@])");

    /** The probability beyond each end of a 90% interval. */
    private static final double TAIL = 0.05;

    /** What one output holds in a cell. */
    private interface Version<T> {
        @Nullable T at(FilledRow row, int column);
    }

    private final CsvRows file;
    private final TableSchema schema;

    /** The place of each of the schema's columns among the cells of a row. */
    private final int[] own;

    private final boolean repairs;

    /** Each output's text for a cell, which is null to leave the cell as it was written. */
    private final Map<Writer, Version<String>> outputs = new LinkedHashMap<>();

    private final CSVPrinter report;
    private final LineTally unsolved = new LineTally("were left as they are");
    private final LineTally poor = new LineTally("fit the model poorly");
    private final LineTally wrong = new LineTally("hold a cell that is probably wrong");
    private final LineTally noted = new LineTally("have a warning");
    private long gaps;

    /** Starts the outputs. The schema's columns are among those of the file's rows. */
    CsvWriter(CsvRows file, TableSchema schema, CsvTable.Outputs streams) throws IOException {
        this.file = file;
        this.schema = schema;
        boolean isNamed = !schema.names().isEmpty();
        own = isNamed ? schema.locate(file.names) : Vectors.range(file.forms.size());
        repairs = streams.repairs();

        addValues(streams.filled(), FilledRow::value);
        for (int n : Vectors.range(streams.samples().size())) {
            addValues(streams.samples().get(n), (row, c) -> row.sample(n, c));
        }
        addValues(streams.lower(), (row, c) -> row.quantile(TAIL, c));
        addValues(streams.upper(), (row, c) -> row.quantile(1 - TAIL, c));
        add(streams.std(), (row, c) -> plain(row.std(c)));
        add(streams.damage(), (row, c) -> plain(row.damage(c)));
        CSVFormat.Builder format = CSVFormat.RFC4180.builder().setDelimiter(file.separator);
        format.setRecordSeparator(file.lineEnd).setHeader("line", "problem", "note");
        OutputStream notes =
                Objects.requireNonNullElseGet(streams.report(), OutputStream::nullOutputStream);
        report = format.get().print(file.text.writer(notes));
    }

    /** Fills the sound rows among some records, and writes all of them. */
    void write(List<CsvRows.Row> records, Imputer imputer) throws IOException {
        Stream<CsvRows.Row> sound = records.stream().filter(CsvRows.Row::isSound);
        List<? extends List<?>> rows = sound.map(row -> Cells.picked(row.cells(), own)).toList();
        Iterator<FilledRow> filled = imputer.fill(rows).iterator();
        for (CsvRows.Row record : records) {
            if (record.isSound()) {
                FilledRow row = filled.next();
                writeRow(record.line(), row);
                tally(record.line(), row);
            } else if (!record.fault().isEmpty()) {
                RowEstimate refusal = RowEstimate.refusal(record.fault());
                writeRow(record.line(), new FilledRow(schema, List.of(), refusal));
                report.printRecord(record.line().number(), "not filled", record.fault());
            } else {
                IOConsumer.forEach(outputs.keySet(), out -> out.write(record.line().text()));
            }
        }
    }

    /** Flushes the outputs, and sums up. */
    CsvTable.Summary finish(String training, List<String> troubles) throws IOException {
        IOConsumer.forEach(outputs.keySet(), Writer::flush);
        report.flush();
        List<String> warnings = new ArrayList<>(troubles);
        Stream.of(unsolved, poor, wrong, noted)
                .forEach(tally -> tally.summary().ifPresent(warnings::add));
        return new CsvTable.Summary(file.count(), gaps, poor.count(), warnings, training);
    }

    private void addValues(@Nullable OutputStream stream, Version<Object> value)
            throws IOException {
        add(stream, (row, c) -> row.fills(c) ? spelt(value.at(row, c), c) : null);
    }

    private void add(@Nullable OutputStream stream, Version<String> version) throws IOException {
        if (stream != null) {
            outputs.put(file.text.writer(stream), version);
        }
    }

    private void writeRow(Line line, FilledRow found) throws IOException {
        String[] written = line.written(file.separator);
        IntPredicate isKept =
                c -> file.predictors.get(own[c]) || file.options.doesNotApply(written[place(c)]);
        IntPredicate isRepaired = c -> repairs && found.damage(c) > 0.5;
        FilledRow row = found.filling(c -> found.fills(c) ? !isKept.test(c) : isRepaired.test(c));
        gaps += IntStream.range(0, schema.filledCount()).filter(row::fills).count();
        for (Map.Entry<Writer, Version<String>> output : outputs.entrySet()) {
            String[] cells = written.clone();
            for (int c = 0; c < schema.filledCount(); c++) {
                String text = output.getValue().at(row, c);
                // A bad row may lack cells.
                if (text != null && place(c) < cells.length) {
                    cells[place(c)] = file.inPlaceOf(cells[place(c)], text);
                }
            }
            output.getKey()
                    .write(String.join(String.valueOf(file.separator), cells) + line.ending());
        }
    }

    /** No note starts with text from the input, so none can be taken for a formula. */
    private void tally(Line line, FilledRow row) throws IOException {
        String note = row.note();
        if (row.status() == Posterior.Status.BAD_INPUT && !file.options.skipBadRows) {
            throw new IllegalArgumentException("Line " + line.number() + ": " + note);
        }
        List<String> suspects = new ArrayList<>();
        for (int c : Indices.where(schema.filledCount(), column -> row.damage(column) > 0.5)) {
            String likely = spelt(row.filling(any -> true).value(c), c);
            String found = schema.label(c) + " is " + line.cell(place(c));
            suspects.add(found + ", but is likely to be " + likely);
            report.printRecord(line.number(), "damage", suspects.get(suspects.size() - 1));
        }
        wrong.add(line.number(), String.join("; ", suspects));
        if (!row.status().isUsable()) {
            unsolved.add(line.number(), note);
            report.printRecord(line.number(), "not filled", note);
        } else if (!note.isEmpty()) {
            (row.poorFit() ? poor : noted).add(line.number(), note);
            report.printRecord(line.number(), row.poorFit() ? "poor fit" : "warning", note);
        }
    }

    private int place(int column) {
        return file.layout.places[own[column]];
    }

    private String plain(double number) {
        boolean isTiny = number != 0 && Math.abs(number) < 1e-9;
        return Double.isFinite(number)
                ? file.mark.format(isTiny ? Double.toString(number) : Cells.text(number))
                : "";
    }

    /** Spells a number as its column does. An apostrophe keeps a label from being a formula. */
    private String spelt(@Nullable Object value, int column) {
        if (value instanceof Double number) {
            return file.forms.get(own[column]).format(number, file.mark);
        }
        String label = String.valueOf(value);
        if (label.matches("-?\\d+(\\.\\d+)?")) {
            return file.mark.format(label);
        }
        if (!file.text.charset().newEncoder().canEncode(label)) {
            throw Faults.of(
                    "The label %s cannot be written in the table's encoding; save the table as"
                            + " UTF-8",
                    ColumnNames.quote(label));
        }
        if (file.signed.contains(label)) {
            return label;
        }
        return (FORMULA.matcher(label).matches() ? "'" : "")
                + INNER_FORMULA.matcher(label).replaceAll("'");
    }
}
