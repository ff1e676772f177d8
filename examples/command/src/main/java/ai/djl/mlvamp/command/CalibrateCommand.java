package ai.djl.mlvamp.command;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.ConsoleProgress;
import ai.djl.mlvamp.command.support.ModelCommand;
import ai.djl.mlvamp.command.support.TableOptions;
import ai.djl.mlvamp.importer.ModelExport;
import ai.djl.mlvamp.internal.io.AtomicFile;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.BadColumnsException;
import ai.djl.mlvamp.solver.BadMeasurementException;
import ai.djl.mlvamp.solver.Calibrator;
import ai.djl.mlvamp.solver.HoldOut;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.table.CsvTable;
import ai.djl.mlvamp.table.TableSchema;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import ai.djl.mlvamp.translator.internal.binding.ProblemSetup;
import ai.djl.util.Progress;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** Fits a model's calibration to examples, and writes the model with it. */
@Command(
        name = "calibrate",
        description =
                "Fits the noise and the residual to examples, and stores them with the model.")
@SuppressWarnings("NullAway.Init") // Picocli injects the fields
final class CalibrateCommand extends ModelCommand {

    private static final double POOR_COVERAGE = 0.8;

    @Option(
            names = "--input",
            required = true,
            paramLabel = "EXAMPLES",
            description = "An .npy or .npz, an IDX file, a folder of images, or a CSV table.")
    Path input;

    @Option(
            names = "--output",
            required = true,
            paramLabel = "OUT.onnx",
            description = "Where the calibrated model goes.")
    Path output;

    @Option(
            names = "--mask",
            paramLabel = "K.npy",
            description = "For an array: true where observed; one for all rows, or one per row.")
    @Nullable Path mask;

    @Option(
            names = "--condition",
            paramLabel = "C.npy",
            description =
                    "A conditional generator's labels; one row for all, or one per example. A"
                            + " folder is in the order of its names. A table holds its own.")
    @Nullable Path condition;

    @Mixin TableOptions tableOptions;

    @Override
    protected void run() throws IOException, MalformedModelException {

        new AtomicFile(output).close();
        Arguments arguments = arguments();
        SolverOptions options = options();
        InputFormat format = InputFormat.of(input);
        checkFlags(format);
        Generator generator = ConvertCommand.withSource(load(), modelPath());
        List<String> names = TableSchema.of(generator).names();
        Examples examples;
        try (InverseProblem problem = InverseProblem.builder(generator).build()) {
            examples = new Examples(input, problem, arguments);
            switch (format) {
                case ARRAYS -> examples.readArrays(mask, condition);
                case IDX -> examples.readIdx(condition);
                case PICTURES -> examples.readPictures(condition);
                case TABLE -> {
                    CsvTable table =
                            tableOptions.open(
                                    input,
                                    generator,
                                    arguments.flag(Argument.SKIP_BAD_ROWS).orElse(false));
                    examples.readTable(table);
                    names = table.schema().names();
                    generator = table.schema().narrowedTo(examples.measurements).storeIn(generator);
                    if (names.isEmpty()) {
                        examples.warnings.add(
                                "The columns do not each have a name of their own, so impute will"
                                        + " match them by position");
                    }
                }
            }
        }
        examples.warnings.forEach(warning -> complain(err(), "warning: " + warning));
        err().println(
                        "Calibrating on "
                                + examples.measurements.size()
                                + " of "
                                + examples.total()
                                + " example(s)");
        Calibrator.Result result;
        try {
            result = calibrate(generator, examples.measurements, arguments, options);
        } catch (BadMeasurementException e) {
            throw new IllegalArgumentException(examples.places.get(e.row()) + ": " + e.reason(), e);
        } catch (BadColumnsException e) {
            throw new IllegalArgumentException(
                    e.naming(TableSchema.of(generator).list(e.columns())), e);
        }
        if (!ModelExport.write(result.generator(), output).equals("ONNX")) {
            err().println("Only PyTorch runs this model, so the result is TorchScript.");
        }
        report(result, names);
    }

    /**
     * With flags that describe a measurement, it is the error bars behind that which are learned.
     */
    private Calibrator.Result calibrate(
            Generator generator,
            List<Measurement> examples,
            Arguments arguments,
            SolverOptions options)
            throws IOException {
        Progress progress = new ConsoleProgress(err(), "Calibrating", 1);
        if (Arrays.stream(Argument.values())
                .noneMatch(
                        argument ->
                                argument.group() == Argument.Group.PROBLEM
                                        && arguments.has(argument))) {
            return Calibrator.calibrate(generator, examples, options, progress);
        }
        try (InverseProblem problem = ProblemSetup.builder(generator, arguments).build()) {
            return Calibrator.calibrateMeasurement(problem, examples, options, progress);
        }
    }

    private void report(Calibrator.Result result, List<String> names) {
        print("On values hidden from %d held-out example(s):", result.heldOut());
        print("  before: %s", describe(result.before()));
        print("  after:  %s", describe(result.after()));
        if (result.after().coverage() < POOR_COVERAGE) {
            complain(
                    err(),
                    "warning: the error bars are still too narrow; check that the examples are in"
                            + " the model's units and are like its training data, and give more of"
                            + " them");
        }
        if (result.priorFitted()) {
            print("The examples' latents are far from N(0, I), so the prior was fitted too.");
        }
        if (!names.isEmpty()) {
            print(
                    "If the decoder was trained on these same rows, expect new rows to be covered"
                            + " less often; calibrate on rows that it has not seen.");
            print(
                    "Stored the names of %d column(s), from '%s' on.",
                    names.size(), names.get(0).replaceAll("\\p{Cc}", " "));
        }
        print("Wrote %s", output);
    }

    private static String describe(HoldOut.Score score) {
        return Double.isNaN(score.rmse())
                ? "no estimate"
                : String.format(
                        Locale.ROOT,
                        "RMSE %.4f, 90%% intervals cover %.1f%%",
                        score.rmse(),
                        100 * score.coverage());
    }

    private void checkFlags(InputFormat format) {
        if (mask != null && format != InputFormat.ARRAYS) {
            throw new IllegalArgumentException(
                    "--mask goes with an array; leave it out, and mark gaps by empty cells or"
                            + " transparent pixels");
        }
        if (condition != null && format == InputFormat.TABLE) {
            throw new IllegalArgumentException(
                    "A table's labels are its columns after the model's outputs; leave --condition"
                            + " out");
        }
        if (tableOptions.isUsed() && format != InputFormat.TABLE) {
            throw new IllegalArgumentException(
                    "--columns, --header-line, --decimal and --missing go with a CSV table; leave"
                            + " them out");
        }
    }
}
