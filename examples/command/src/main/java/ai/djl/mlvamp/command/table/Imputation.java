package ai.djl.mlvamp.command.table;

import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.BadMeasurementException;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.util.Progress;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Fills a table a block of rows at a time, and counts what happened. */
public final class Imputation {

    /** The files to write: the filled table, and optionally its errors and its troubled rows. */
    public record Outputs(
            TableWriter filled, @Nullable TableWriter std, @Nullable TableWriter report) {}

    private static final int BLOCK_ROWS = 2048;
    private static final int BLOCK_CHARACTERS = 1 << 20;

    private final InverseProblem problem;
    private final SolverOptions options;
    private final Outputs outputs;
    private final Progress progress;
    private final List<Table.Row> block = new ArrayList<>();
    private final LineTally poor = new LineTally("fit the model poorly");
    private final LineTally unfilled = new LineTally("were left as they are");
    private final LineTally noted = new LineTally("have a warning");
    private long characters;
    private long gaps;

    /** Prepares a run. */
    public Imputation(
            InverseProblem problem, SolverOptions options, Outputs outputs, Progress progress) {
        this.problem = problem;
        this.options = options;
        this.outputs = outputs;
        this.progress = progress;
    }

    /** Writes every record of a table to the outputs, and commits them. */
    public void run(Table table) throws IOException {
        if (outputs.report() != null) {
            outputs.report().add("line", "problem", "note");
        }
        table.read(
                row -> {
                    block.add(row);
                    characters += row.length();
                    if (block.size() == BLOCK_ROWS || characters >= BLOCK_CHARACTERS) {
                        flush();
                    }
                });
        flush();
        if (outputs.report() != null) {
            outputs.report().commit();
        }
        if (outputs.std() != null) {
            outputs.std().commit();
        }
        outputs.filled().commit();
    }

    /** Returns the number of gaps that were filled. */
    public long gaps() {
        return gaps;
    }

    /** Returns the number of rows that fit poorly. */
    public long poorRows() {
        return poor.count();
    }

    /** Returns a line for each kind of trouble that rows had. */
    public List<String> warnings() {
        return List.of(unfilled, poor, noted).stream()
                .filter(tally -> tally.count() > 0)
                .map(LineTally::summary)
                .toList();
    }

    private void flush() throws IOException {
        List<Table.Row> sound =
                block.stream().filter(row -> row.measurement().isPresent()).toList();
        List<Measurement> measurements =
                sound.stream().map(row -> row.measurement().orElseThrow()).toList();
        Iterator<Posterior> solved;
        try {
            solved = problem.solve(measurements, options, progress).iterator();
        } catch (BadMeasurementException e) {
            throw new IllegalArgumentException(
                    "Line " + sound.get(e.row()).number() + ": " + e.reason(), e);
        }
        for (Table.Row row : block) {
            if (row.measurement().isPresent()) {
                fill(row, solved.next());
            } else if (!row.fault().isEmpty()) {
                leave(row, row.fault());
            } else {
                outputs.filled().copy(row);
                if (outputs.std() != null) {
                    outputs.std().copy(row);
                }
            }
        }
        block.clear();
        characters = 0;
    }

    private void fill(Table.Row row, Posterior posterior) throws IOException {
        if (!posterior.status().isUsable()) {
            leave(row, posterior.note());
            return;
        }
        boolean[] observed = row.measurement().orElseThrow().observed();
        outputs.filled().replace(row, posterior.restored(), i -> !observed[i]);
        if (outputs.std() != null) {
            outputs.std().replace(row, posterior.restoredStd(), i -> true);
        }
        gaps += IntStream.range(0, observed.length).filter(i -> !observed[i]).count();
        if (posterior.poorFit()) {
            note(poor, row, "poor fit", posterior.note());
        } else if (!posterior.note().isEmpty()) {
            note(noted, row, "warning", posterior.note());
        }
    }

    private void leave(Table.Row row, String reason) throws IOException {
        outputs.filled().copy(row);
        if (outputs.std() != null) {
            outputs.std()
                    .replace(row, Vectors.filled(problem.measurementSize(), Float.NaN), i -> true);
        }
        note(unfilled, row, "not filled", reason);
    }

    private void note(LineTally tally, Table.Row row, String kind, String note) throws IOException {
        tally.add(row.number(), note);
        if (outputs.report() != null) {
            outputs.report().add(row.number(), kind, note);
        }
    }
}
