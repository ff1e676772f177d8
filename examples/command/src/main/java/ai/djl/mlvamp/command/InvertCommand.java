package ai.djl.mlvamp.command;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.ConsoleProgress;
import ai.djl.mlvamp.command.support.InputArrays;
import ai.djl.mlvamp.command.support.ModelCommand;
import ai.djl.mlvamp.command.support.Solves;
import ai.djl.mlvamp.diagnosis.PoorFits;
import ai.djl.mlvamp.internal.io.AtomicFile;
import ai.djl.mlvamp.internal.io.NpyWriter;
import ai.djl.mlvamp.internal.io.NpzWriter;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.BadMeasurementException;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import ai.djl.mlvamp.translator.internal.binding.MeasurementArrays;
import ai.djl.mlvamp.translator.internal.binding.ResultField;
import ai.djl.mlvamp.translator.internal.binding.Setup;
import ai.djl.util.Progress;
import java.io.IOException;
import java.nio.file.Path;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.StringJoiner;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Streams measurements from an array to an archive of posteriors. */
@Command(name = "invert", description = "Inverts each row of an array.")
@SuppressWarnings("NullAway.Init") // Picocli injects the fields
final class InvertCommand extends ModelCommand {

    @Option(
            names = "--input",
            required = true,
            paramLabel = "Y.npy",
            description =
                    "The measurements, one per row; or an .npz of values, mask and condition.")
    Path input;

    @Option(
            names = "--output",
            required = true,
            paramLabel = "OUT.npz",
            description = "Where the posteriors go.")
    Path output;

    @Option(
            names = "--mask",
            paramLabel = "K.npy",
            description = "True, 1 or 255 where observed; one for all rows, or one per row.")
    @Nullable Path mask;

    @Option(
            names = "--condition",
            paramLabel = "C.npy",
            description = "A conditional generator's labels; one row for all, or one per row.")
    @Nullable Path condition;

    @Override
    protected void run() throws IOException, MalformedModelException {

        Arguments arguments = arguments();
        try (Setup any = Setup.of(load().generator(), arguments, options());
                InputArrays files =
                        new InputArrays(
                                input,
                                mask,
                                condition,
                                arguments.file(Argument.NOISE_MAP).orElse(null))) {
            Setup setup = any.forAxes(files.arrays().values().shape());

            if (arguments.isSet(Argument.INVERT_MASK) && files.arrays().mask() == null) {
                throw new IllegalArgumentException(
                        "There is no mask to invert; give --mask, or leave invertMask out");
            }
            MeasurementArrays arrays = new MeasurementArrays(setup, files.arrays());

            arrays.notes().forEach(note -> complain(err(), "note: " + input + ": " + note));
            try (AtomicFile file = new AtomicFile(output)) {
                solve(setup, arrays, file);
            }
        }
    }

    private void solve(Setup setup, MeasurementArrays arrays, AtomicFile file) throws IOException {
        NpzWriter archive = new NpzWriter(file::writeAt);
        Map<ResultField, NpyWriter> columns = new LinkedHashMap<>();
        for (ResultField field : arrays.fields()) {
            columns.put(
                    field, archive.add(field.name(), field.type(), field.shape(arrays.count())));
        }
        InverseProblem problem = setup.problem;
        SolverOptions options = setup.options;
        long started = System.nanoTime();
        Map<Posterior.Status, Long> counts = new EnumMap<>(Posterior.Status.class);
        RowNotes notes = new RowNotes();

        PoorFits poorFits = new PoorFits(problem, options);

        Progress progress = new ConsoleProgress(err(), "Inverting", arrays.count());
        int block = Solves.blockSize(setup);
        long row = 0;
        try {
            while (row < arrays.count()) {
                List<Measurement> rows =
                        arrays.read(row, (int) Math.min(block, arrays.count() - row));
                List<Posterior> results = setup.inverter.solve(rows, options, progress);
                for (int r = 0; r < rows.size(); r++, row++) {

                    Posterior posterior = results.get(r);
                    for (Map.Entry<ResultField, NpyWriter> column : columns.entrySet()) {
                        column.getValue().write(column.getKey().reader().apply(posterior));
                    }
                    counts.merge(posterior.status(), 1L, Long::sum);
                    notes.add(row, posterior);
                    poorFits.add(String.valueOf(row), posterior, rows.get(r));
                }
            }
        } catch (BadMeasurementException e) {
            throw new IllegalArgumentException(
                    input + ": Row " + (row + e.row()) + ": " + e.reason(), e);
        } finally {
            progress.end();
        }
        archive.finish();
        file.commit();
        double seconds = (System.nanoTime() - started) / 1e9;
        notes.lines().forEach(note -> complain(err(), note));

        poorFits.warnings("row").forEach(warning -> complain(err(), warning));
        StringJoiner statuses = new StringJoiner(", ");
        counts.forEach((status, count) -> statuses.add(count + " " + words(status)));
        print(
                "Inverted %d row(s) in %.1f s (%s%s) by %s. Wrote %s",
                row,
                seconds,
                statuses,
                Solves.clause(poorFits),
                setup.slides() ? "windows" : Solves.name(problem.route(options)),
                output);
    }

    private static String words(Posterior.Status status) {
        return status.name().toLowerCase(Locale.ROOT).replace('_', ' ');
    }
}
