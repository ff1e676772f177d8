package ai.djl.mlvamp.command;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.InputArrays;
import ai.djl.mlvamp.command.support.Subcommand;
import ai.djl.mlvamp.command.support.TableOptions;
import ai.djl.mlvamp.importer.OnnxExport;
import ai.djl.mlvamp.internal.io.AtomicFile;
import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.internal.io.NamedArrays;
import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.io.Reservoir;
import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.table.CsvSeries;
import ai.djl.mlvamp.table.CsvTable;
import ai.djl.mlvamp.table.TableSchema;
import ai.djl.mlvamp.training.DecoderTrainer;
import ai.djl.mlvamp.training.Pictures;
import ai.djl.mlvamp.training.TrainedDecoder;
import ai.djl.mlvamp.training.VaeRecipe;
import ai.djl.ndarray.types.Shape;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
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

    @Option(
            names = "--credit",
            paramLabel = "TEXT",
            description = "Whose data this is, for the metadata.")
    String credit = "unstated";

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
                ImageFiles.recognises(input) ? InputFormat.PICTURES : InputFormat.of(input);
        boolean isPictures = format == InputFormat.PICTURES || format == InputFormat.IDX;
        if (isPictures) {
            refuseAll("goes with a table or an array", "rows");
        } else {
            refuseAll("goes with pictures", "pictures");
        }
        if (format != InputFormat.TABLE) {
            refuseAll("goes with a CSV table", "tableOptions");
            refuse("goes with a CSV table", "--time", "--types");
        }
        DecoderTrainer trainer = rows.trainer(this);
        TrainedDecoder trained;
        if (time != null || (window != null && format == InputFormat.TABLE)) {
            trained = trainOnSeries();
        } else if (window != null) {
            trained = trainOnWindows(trainer, window, format);
        } else if (isPictures) {
            trained = trainOnPictures(trainer);
        } else if (format == InputFormat.ARRAYS) {
            trained = trainOnArray(trainer);
        } else {
            var columns = CsvTable.readColumns(input, tableOptions.csv(this), options().seed());
            tableOptions.select(columns.keySet());
            TableSchema schema = rows.survey(columns, this);
            // The file's faults are found before any time is spent.
            tableOptions.open(input, schema, this);
            trained = trainer.train(columns, schema);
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

    private TrainedDecoder trainOnWindows(DecoderTrainer trainer, String sides, InputFormat format)
            throws IOException {
        refuse("does not go with --window", "--image-shape", "--test-images");
        if (format != InputFormat.PICTURES || !sides.matches("\\d{1,3}x\\d{1,3}")) {
            throw new IllegalArgumentException(
                    "--window takes a height and a width, as in 8x8, and picture files; or else one"
                            + " number, and a series in a CSV file");
        }
        int[] both = Stream.of(sides.split("x", -1)).mapToInt(Integer::parseInt).toArray();
        return trainer.trainWindows(Pictures.readEach(input, this::log), both[0], both[1]);
    }

    private TrainedDecoder trainOnSeries() throws IOException {
        if (window != null && !window.matches("[1-9]\\d{0,3}")) {
            throw new IllegalArgumentException("A series' --window is a number of steps, as in 48");
        }
        CsvSeries series = rows.series(input, time, null, tableOptions.csv(this), null, this);
        int steps = window == null ? 0 : Integer.parseInt(window);
        Generator model = series.train(steps, options(), progress("Training", 1));
        return new TrainedDecoder(
                model, model.metadata().getOrDefault("recipe", ""), Optional.empty());
    }

    private TrainedDecoder trainOnArray(DecoderTrainer trainer) throws IOException {
        NamedArrays arrays = new InputArrays().open(input, this);
        NpyArray array = arrays.values();
        if (array.shape().size() < 2 || arrays.mask() != null || arrays.condition() != null) {
            throw array.problem(
                    "Training takes an array of rows x values, with NaN for gaps, and no mask or"
                            + " condition");
        }
        if (array.type() == ElementType.UINT8 || array.type() == ElementType.BOOL) {
            throw array.problem(
                    "Bytes and booleans are read as pixels elsewhere; save the rows as floats, or"
                            + " give a folder of pictures");
        }
        Shape shape = new Shape(array.shape()).slice(1);
        int most = DecoderTrainer.mostRows((int) Math.min(shape.size(), Integer.MAX_VALUE));
        List<float[]> sample = new ArrayList<>();
        for (long row :
                Reservoir.choose(array.shape().get(0), Math.max(1, most), options().seed())) {
            sample.add(array.rows(row, 1)[0]);
        }
        TrainedDecoder trained = trainer.train(sample.toArray(float[][]::new));
        return trained.with(trained.generator().toBuilder().optOutputShape(shape).build());
    }

    private TrainedDecoder trainOnPictures(DecoderTrainer trainer)
            throws IOException, MalformedModelException {
        VaeRecipe recipe = pictures.recipe().optOnTrained(this::save);
        Pictures all = Pictures.read(input, pictures.wantedShape(), MOST_IMAGES, this::log);
        if (pictures.testPath != null) {
            Pictures test =
                    Pictures.read(pictures.testPath, all.shape(), MOST_TEST_IMAGES, this::log);
            return trainer.train(all, test, recipe);
        }
        return trainer.train(all, recipe);
    }
}
