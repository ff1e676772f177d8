package ai.djl.mlvamp.command;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.ConsoleProgress;
import ai.djl.mlvamp.command.support.Flags;
import ai.djl.mlvamp.command.support.InputArrays;
import ai.djl.mlvamp.command.support.ModelCommand;
import ai.djl.mlvamp.command.support.ResultArchive;
import ai.djl.mlvamp.command.support.Solves;
import ai.djl.mlvamp.diagnosis.BlankRows;
import ai.djl.mlvamp.diagnosis.PoorFits;
import ai.djl.mlvamp.internal.io.ArraySource;
import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.BadMeasurementException;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import ai.djl.mlvamp.translator.internal.binding.MeasurementArrays;
import ai.djl.mlvamp.translator.internal.binding.ProblemSetup;
import ai.djl.mlvamp.translator.internal.binding.ResultField;
import ai.djl.mlvamp.translator.internal.binding.RowReader;
import ai.djl.mlvamp.translator.internal.binding.WindowArrays;
import ai.djl.mlvamp.translator.internal.binding.WindowSetup;
import ai.djl.util.Progress;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Streams measurements from an array to an archive of posteriors. */
@Command(
        name = "invert",
        description = "Inverts each row of an array.",
        modelTransformer = Flags.ForSolver.class)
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
        checkDistinct(output, input, mask, condition, modelPath());
        Arguments arguments = arguments();
        SolverOptions options = Flags.solverOptions(arguments);
        Generator generator = load().generator();
        if (WindowSetup.applies(generator, arguments)) {
            solveByWindows(generator, arguments, options);
            return;
        }
        if (arguments.has(Argument.KEEP_OBSERVED)) {
            throw new IllegalArgumentException(
                    "keepObserved is for windows and pictures; leave it out, and read signal for"
                            + " the denoised values");
        }
        try (InputArrays files = new InputArrays(input, mask, condition);
                InverseProblem problem = ProblemSetup.builder(generator, arguments).build()) {
            problem.check(options);
            if (arguments.flag(Argument.INVERT_MASK).orElse(false)
                    && files.arrays().mask() == null) {
                throw new IllegalArgumentException(
                        "There is no mask to invert; give --mask, or leave invertMask out");
            }
            MeasurementArrays arrays = new MeasurementArrays(problem, arguments, files.arrays());
            warnOfBinaryBytes(files.arrays().values(), problem);
            try (ResultArchive archive =
                    new ResultArchive(output, ResultField.of(problem, options), arrays.count())) {
                solve(problem, options, arrays, archive);
            }
        }
    }

    private void solveByWindows(Generator generator, Arguments arguments, SolverOptions options)
            throws IOException {
        long started = System.nanoTime();
        try (InputArrays files = new InputArrays(input, mask, condition);
                WindowSetup windows = new WindowSetup(generator, arguments)) {
            WindowArrays arrays = windows.arrays(files.arrays());
            RowNotes notes = new RowNotes();
            Progress progress = new ConsoleProgress(err(), "Inverting", 1);
            try (ResultArchive archive =
                    new ResultArchive(
                            output,
                            ResultField.ofWindows(
                                    arrays.shape,
                                    windows.problem.restoredShape(arrays.shape),
                                    options),
                            arrays.count())) {
                for (long row = 0; row < arrays.count(); row++) {
                    Posterior posterior =
                            windows.problem.solve(
                                    arrays.read(row), arrays.shape, options, progress);
                    archive.add(posterior);
                    notes.add(row, posterior);
                }
                archive.commit();
            }
            notes.lines().forEach(note -> complain(err(), note));
            print(
                    "Inverted %d row(s) of %s in %.1f s, by windows. Wrote %s",
                    arrays.count(), arrays.shape, (System.nanoTime() - started) / 1e9, output);
        }
    }

    private void solve(
            InverseProblem problem,
            SolverOptions options,
            MeasurementArrays arrays,
            ResultArchive archive)
            throws IOException {
        long started = System.nanoTime();
        Map<Posterior.Status, Long> counts = new EnumMap<>(Posterior.Status.class);
        RowNotes notes = new RowNotes();
        boolean inverted = arguments().flag(Argument.INVERT_MASK).orElse(false);
        PoorFits poorFits = new PoorFits(problem, options, inverted);
        BlankRows blanks = new BlankRows();
        Progress progress = new ConsoleProgress(err(), "Inverting", arrays.count());
        int block = Solves.blockSize(problem, options);
        long row = 0;
        try {
            while (row < arrays.count()) {
                List<Measurement> rows =
                        arrays.read(row, (int) Math.min(block, arrays.count() - row));
                List<Posterior> results = problem.solve(rows, options, progress);
                for (int r = 0; r < rows.size(); r++, row++) {
                    Measurement measurement = rows.get(r);
                    Posterior posterior = results.get(r);
                    archive.add(posterior);
                    counts.merge(posterior.status(), 1L, Long::sum);
                    notes.add(row, posterior);
                    poorFits.add(String.valueOf(row), posterior, () -> measurement);
                    blanks.add(measurement, posterior);
                }
            }
        } catch (BadMeasurementException e) {
            throw new IllegalArgumentException(
                    input + ": Row " + (row + e.row()) + ": " + e.reason(), e);
        } finally {
            progress.end();
        }
        archive.commit();
        double seconds = (System.nanoTime() - started) / 1e9;
        notes.lines().forEach(note -> complain(err(), note));
        blanks.warnings(problem, inverted)
                .forEach(warning -> complain(err(), "warning: " + warning));
        poorFits.warnings("row").forEach(warning -> complain(err(), warning));
        String statuses =
                counts.entrySet().stream()
                        .map(
                                entry ->
                                        entry.getValue()
                                                + " "
                                                + entry.getKey()
                                                        .name()
                                                        .toLowerCase(Locale.ROOT)
                                                        .replace('_', ' '))
                        .collect(Collectors.joining(", "));
        print(
                "Inverted %d row(s) in %.1f s (%s%s) by %s. Wrote %s",
                row,
                seconds,
                statuses,
                Solves.clause(poorFits),
                Solves.name(problem.route(options)),
                output);
    }

    /** Bytes are scaled by 255, which turns a binarised image nearly black. */
    private void warnOfBinaryBytes(ArraySource values, InverseProblem problem) throws IOException {
        if (values.type() == ElementType.UINT8
                && problem.likelihood().kind() != Likelihood.Kind.PROBIT) {
            RowReader reader = new RowReader(values, "input", problem.measurementSize());
            float[][] first = reader.read(0, (int) Math.min(16, Math.max(1, reader.rows())));
            if (Arrays.stream(first)
                            .flatMapToDouble(
                                    row -> IntStream.range(0, row.length).mapToDouble(i -> row[i]))
                            .max()
                            .orElse(0)
                    == 1) {
                err().println(
                                "mlvamp: warning: "
                                        + input
                                        + " is uint8, where 255 is white, but starts with only 0s"
                                        + " and 1s; save binary images as bool");
            }
        }
    }
}
