package ai.djl.mlvamp.command;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.InputArrays;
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
import ai.djl.mlvamp.table.TableSchema;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.mlvamp.translator.internal.binding.ProblemSetup;
import ai.djl.mlvamp.translator.internal.binding.Setup;
import ai.djl.util.Progress;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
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

    @Mixin InputArrays arrays;

    @Mixin TableOptions tableOptions;

    @Override
    protected void run() throws IOException, MalformedModelException {
        new AtomicFile(output).close();
        InputFormat format = InputFormat.of(input);
        if (format != InputFormat.ARRAYS) {
            refuse("goes with an array, as empty cells and transparent pixels are gaps", "--mask");
        }
        if (format == InputFormat.TABLE) {
            refuse("is not for a table, whose labels are its last columns", "--condition");
        } else {
            refuseAll("goes with a CSV table", "tableOptions");
        }
        Generator generator = generatorWithSource();
        Examples examples = new Examples(input, Setup.ofExamples(generator, arguments()), this);
        switch (format) {
            case ARRAYS -> examples.readArrays(arrays.open(input, this));
            case IDX -> examples.readIdx(arrays.condition(this));
            case PICTURES -> examples.readPictures(arrays.condition(this));
            case TABLE ->
                    generator =
                            examples.readTable(tableOptions.open(input, generator, this))
                                    .storeIn(generator);
        }
        log(
                "Calibrating on "
                        + examples.measurements.size()
                        + " of "
                        + examples.total
                        + " example(s)");
        Calibrator.Result result;
        try {
            result = calibrate(generator, examples.measurements);
        } catch (BadMeasurementException e) {
            throw new IllegalArgumentException(examples.places.get(e.row()) + ": " + e.reason(), e);
        } catch (BadColumnsException e) {
            String columns = TableSchema.of(generator).list(e.columns());
            throw new IllegalArgumentException(e.naming(columns), e);
        }
        if (!ModelExport.write(result.generator(), output).equals("ONNX")) {
            log("Only PyTorch runs this model, so the result is TorchScript.");
        }
        report(result, TableSchema.of(generator).names());
    }

    /**
     * With flags that describe a measurement, it is the error bars behind that which are learned.
     */
    private Calibrator.Result calibrate(Generator generator, List<Measurement> examples) {
        Progress progress = progress("Calibrating", 1);
        if (Argument.ofProblem().stream().noneMatch(arguments()::has)) {
            return Calibrator.calibrate(generator, examples, options(), progress);
        }
        try (InverseProblem problem = ProblemSetup.builder(generator, arguments()).build()) {
            return Calibrator.calibrateMeasurement(problem, examples, options(), progress);
        }
    }

    private void report(Calibrator.Result result, List<String> names) {
        print("On values hidden from %d held-out example(s):", result.heldOut());
        print("  before: %s%n  after:  %s", describe(result.before()), describe(result.after()));
        if (result.after().coverage() < POOR_COVERAGE) {
            say(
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
            String first = names.get(0).replaceAll("\\p{Cc}", " ");
            print("Stored the names of %d column(s), from '%s' on.", names.size(), first);
        }
        print("Wrote %s", output);
    }

    private static String describe(HoldOut.Score score) {
        if (Double.isNaN(score.rmse())) {
            return "no estimate";
        }
        double percent = 100 * score.coverage();
        return String.format(
                Locale.ROOT, "RMSE %.4f, 90%% intervals cover %.1f%%", score.rmse(), percent);
    }
}
