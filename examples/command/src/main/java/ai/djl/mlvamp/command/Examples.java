package ai.djl.mlvamp.command;

import ai.djl.mlvamp.command.support.Subcommand;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.internal.io.Idx;
import ai.djl.mlvamp.internal.io.NamedArrays;
import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.io.Reservoir;
import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.table.CsvTable;
import ai.djl.mlvamp.table.TableSchema;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.mlvamp.translator.internal.binding.ImageCodec;
import ai.djl.mlvamp.translator.internal.binding.MeasurementArrays;
import ai.djl.mlvamp.translator.internal.binding.Setup;
import ai.djl.mlvamp.translator.internal.binding.ValueRange;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.LongFunction;
import org.jspecify.annotations.Nullable;

/** A seeded sample of the examples in a file or folder, each with the place that it came from. */
final class Examples {
    /** The calibrator uses no more. */
    private static final int MOST = 5000;

    private static final int MOST_IDX_IMAGES = 1_000_000;

    private interface Source {
        Measurement read(long index) throws IOException;
    }

    final List<Measurement> measurements = new ArrayList<>();
    final List<String> places = new ArrayList<>();

    /** The number of examples that there were to choose from. */
    long total;

    private final Path input;
    private final Setup setup;
    private final Subcommand command;

    Examples(Path input, Setup setup, Subcommand command) {
        this.input = input;
        this.setup = setup;
        this.command = command;
    }

    void readArrays(NamedArrays named) {
        MeasurementArrays arrays = new MeasurementArrays(setup, named);
        sample(arrays.count(), row -> finite(arrays.read(row)), row -> input + ": Row " + row);
    }

    void readIdx(@Nullable NpyArray condition) throws IOException {
        float[][] images = Idx.read(input, MOST_IDX_IMAGES);
        ValueRange range = ValueRange.of(setup.generator);
        var labels = MeasurementArrays.labels(setup.generator, condition, images.length);
        Source source =
                n -> Measurement.of(range.at(images[(int) n])).withCondition(labels.apply(n));
        sample(images.length, source, row -> input + ": Row " + row);
    }

    void readPictures(@Nullable NpyArray condition) throws IOException {
        List<Path> skipped = new ArrayList<>();
        List<Path> files = new PictureFiles(List.of(input), null, skipped::add).sources();
        if (!skipped.isEmpty()) {
            String form = "warning: Skipped %s entries that are no images, such as %s";
            command.say(form.formatted(skipped.size(), PictureFiles.show(skipped.get(0))));
        }
        ImageCodec.check(setup);
        var labels = MeasurementArrays.labels(setup.generator, condition, files.size());
        Source source =
                n -> {
                    var picture = new MaskedImage(ImageFiles.read(files.get((int) n)), Mask.none());
                    return ImageCodec.read(setup, picture)
                            .measurements()
                            .get(0)
                            .withCondition(labels.apply(n));
                };
        sample(files.size(), source, n -> PictureFiles.show(files.get((int) n)));
    }

    /** Returns the table's columns, as the examples show them. */
    TableSchema readTable(CsvTable table) throws IOException {
        total = table.rows();
        var byLine = table.examples(MOST, setup.arguments.seed());
        measurements.addAll(byLine.values());
        byLine.keySet().forEach(line -> places.add(input + ": Line " + line));
        if (table.schema().names().isEmpty()) {
            command.say(
                    "warning: The columns do not each have a name of their own, so impute will"
                            + " match them by position");
        }
        return table.schema().narrowedTo(measurements);
    }

    private void sample(long count, Source source, LongFunction<String> place) {
        total = count;
        List<String> faults = new ArrayList<>();
        for (long index : Reservoir.choose(count, MOST, setup.arguments.seed())) {
            try {
                measurements.add(source.read(index));
                places.add(place.apply(index));
            } catch (IOException | IllegalArgumentException e) {
                faults.add(place.apply(index) + ": " + e.getMessage());
                if (!setup.arguments.isSet(Argument.SKIP_BAD_ROWS)) {
                    throw new IllegalArgumentException(faults.get(0), e);
                }
            }
        }
        if (!faults.isEmpty()) {
            command.say(
                    "warning: Skipped "
                            + faults.size()
                            + " bad example(s), such as "
                            + faults.get(0));
        }
    }

    private static Measurement finite(Measurement example) {
        for (int i = 0; i < example.size(); i++) {
            if (example.isObserved(i) && !Float.isFinite(example.value(i))) {
                String form =
                        "Value %s is %s; if it is missing, give --mask, or make it NaN and set"
                                + " hideNan";
                throw new IllegalArgumentException(form.formatted(i, example.value(i)));
            }
        }
        return example;
    }
}
