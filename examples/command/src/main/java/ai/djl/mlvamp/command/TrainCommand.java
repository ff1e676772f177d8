package ai.djl.mlvamp.command;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.ConsoleProgress;
import ai.djl.mlvamp.command.support.InputArrays;
import ai.djl.mlvamp.command.support.Subcommand;
import ai.djl.mlvamp.command.support.TableOptions;
import ai.djl.mlvamp.importer.OnnxExport;
import ai.djl.mlvamp.internal.io.AtomicFile;
import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.io.Reservoir;
import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.training.DecoderTrainer;
import ai.djl.mlvamp.training.Pictures;
import ai.djl.mlvamp.training.TrainedDecoder;
import ai.djl.mlvamp.training.VaeRecipe;
import ai.djl.ndarray.types.Shape;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.Option;

/** Trains a decoder, and writes it with its provenance. */
@Command(
        name = "train",
        description = "Trains a decoder on a table, an array or pictures, and calibrates it.")
@SuppressWarnings("NullAway.Init") // Picocli injects the fields
final class TrainCommand extends Subcommand {
    private static final int MOST_IMAGES = 1_000_000;
    private static final int MOST_TEST_IMAGES = 10_000;

    @Option(
            names = {"--input", "--images"},
            required = true,
            paramLabel = "EXAMPLES",
            description =
                    "A CSV table, an .npy of rows with NaN for gaps, a folder of pictures, or an"
                            + " IDX file.")
    Path input;

    @Option(
            names = "--output",
            required = true,
            paramLabel = "OUT.onnx",
            description = "Where the decoder goes.")
    Path output;

    @Option(names = "--seed", paramLabel = "N", description = "The seed (default 0).")
    int seed;

    @Option(
            names = "--credit",
            paramLabel = "TEXT",
            description = "Whose data this is, for the metadata.")
    String credit = "unstated";

    @Option(
            names = "--threads",
            paramLabel = "N",
            description =
                    "The threads that fit mixtures, and test and calibrate the decoder (default:"
                            + " all).")
    @Nullable Integer threads;

    @Option(
            names = "--window",
            paramLabel = "HxW",
            description =
                    "Trains on the windows of a few large pictures, as in 8x8, whose transparent"
                        + " pixels are gaps. With one number, trains on those of a series in a CSV"
                        + " file.")
    @Nullable String window;

    @Option(
            names = "--time",
            paramLabel = "COLUMN",
            description = "The table is a series, whose rows this column places in time.")
    @Nullable String time;

    @Mixin TableOptions tableOptions;

    @Mixin RowTrainingOptions rows;

    @Mixin PictureTrainingOptions pictures;

    @Override
    protected void run() throws IOException, MalformedModelException {

        new AtomicFile(output).close();
        InputFormat format =
                Files.isRegularFile(input) && ImageFiles.recognises(input)
                        ? InputFormat.PICTURES
                        : InputFormat.of(input);
        boolean isPictures = format == InputFormat.PICTURES || format == InputFormat.IDX;
        refuseUnless(isPictures, "pictures", "pictures");
        refuseUnless(!isPictures, "rows", "a table or an array");
        refuseUnless(format == InputFormat.TABLE, "tableOptions", "a CSV table");
        DecoderTrainer.Builder builder = rows.builder(err()).optSeed(seed);
        DecoderTrainer trainer = (threads == null ? builder : builder.optThreads(threads)).build();
        TrainedDecoder trained;
        if (time != null || (window != null && format == InputFormat.TABLE)) {
            trained = trainOnSeries(format);
        } else if (window != null) {
            trained = trainOnWindows(trainer, window, format);
        } else if (isPictures) {
            trained = trainOnPictures(trainer);
        } else if (format == InputFormat.ARRAYS) {
            trained = trainOnArray(trainer);
        } else {
            trained = rows.train(trainer, input, tableOptions, false, seed, err()).decoder();
        }
        save(trained.generator());
        print("%s. Wrote %s", trained.report(), output);
    }

    private void save(Generator decoder) {
        try {
            OnnxExport.write(
                    decoder.toBuilder().optMetadata(Map.of("data", credit)).build(), output);
        } catch (IOException e) {
            throw new UncheckedIOException(e.getMessage(), e);
        }
    }

    private void refuseUnless(boolean suits, String mixin, String what) {
        for (OptionSpec option : Objects.requireNonNull(spec().mixins().get(mixin)).options()) {
            if (!suits
                    && spec().commandLine()
                            .getParseResult()
                            .hasMatchedOption(option.longestName())) {
                throw new IllegalArgumentException(
                        option.longestName() + " goes with " + what + "; leave it out");
            }
        }
    }

    private TrainedDecoder trainOnWindows(DecoderTrainer trainer, String sides, InputFormat format)
            throws IOException {
        if (format != InputFormat.PICTURES
                || !sides.matches("\\d{1,3}x\\d{1,3}")
                || pictures.imageShape != null
                || pictures.testPath != null) {
            throw new IllegalArgumentException(
                    "--window takes a height and a width, as in 8x8, and pictures at their own"
                        + " size, with no --image-shape or --test-images; or else one number, and a"
                        + " series in a CSV file");
        }
        String[] both = sides.split("x", -1);
        return trainer.trainWindows(
                Pictures.readEach(input, this::note),
                Integer.parseInt(both[0]),
                Integer.parseInt(both[1]));
    }

    private TrainedDecoder trainOnSeries(InputFormat format) throws IOException {
        if (format != InputFormat.TABLE || (window != null && !window.matches("[1-9]\\d{0,3}"))) {
            throw new IllegalArgumentException(
                    "A series is a CSV file, and its --window is one number of steps, as in 48");
        }
        SolverOptions.Builder options = SolverOptions.builder().optSeed(seed);
        Generator model =
                SeriesOptions.open(input, time, null, rows, tableOptions, false, null, err())
                        .train(
                                window == null ? 0 : Integer.parseInt(window),
                                (threads == null ? options : options.optThreads(threads)).build(),
                                new ConsoleProgress(err(), "Training", 1));
        return new TrainedDecoder(
                model, model.metadata().getOrDefault("recipe", ""), Optional.empty());
    }

    private TrainedDecoder trainOnArray(DecoderTrainer trainer) throws IOException {
        List<float[]> sample = new ArrayList<>();
        Shape shape;
        try (InputArrays files = new InputArrays(input, null, null, null)) {
            NpyArray array = files.arrays().values();
            if (array.shape().size() < 2
                    || files.arrays().mask() != null
                    || files.arrays().condition() != null
                    || !rows.types.isEmpty()) {
                throw array.problem(
                        "Training takes an array of rows x values, with NaN for gaps, and no mask,"
                                + " condition or --types");
            }
            if (array.type() == ElementType.UINT8 || array.type() == ElementType.BOOL) {
                throw array.problem(
                        "Bytes and booleans are read as pixels elsewhere; save the rows as floats,"
                                + " or give a folder of pictures");
            }
            shape = new Shape(array.shape()).slice(1);
            int most = DecoderTrainer.mostRows((int) Math.min(shape.size(), Integer.MAX_VALUE));
            for (long row : Reservoir.choose(array.shape().get(0), Math.max(1, most), seed)) {
                sample.add(array.rows(row, 1)[0]);
            }
        }

        TrainedDecoder trained = trainer.train(sample.toArray(float[][]::new));
        return trained.with(trained.generator().toBuilder().optOutputShape(shape).build());
    }

    private TrainedDecoder trainOnPictures(DecoderTrainer trainer)
            throws IOException, MalformedModelException {

        VaeRecipe recipe = pictures.recipe().optOnTrained(this::save);
        Pictures all = Pictures.read(input, pictures.wantedShape(), MOST_IMAGES, this::note);
        if (pictures.testPath != null) {
            Pictures test =
                    Pictures.read(pictures.testPath, all.shape(), MOST_TEST_IMAGES, this::note);
            return trainer.train(all, test, recipe);
        }
        Pictures.Split split = all.split(seed);
        note("Holding out " + split.test().images().size() + " of the images to test on");
        return trainer.train(split.training(), split.test(), recipe);
    }

    private void note(String line) {
        err().println(withFlags(line));
    }
}
