package ai.djl.mlvamp.command;

import ai.djl.mlvamp.command.support.InputArrays;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.internal.io.Idx;
import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.io.Reservoir;
import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.table.CsvTable;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import ai.djl.mlvamp.translator.internal.binding.ImageCodec;
import ai.djl.mlvamp.translator.internal.binding.MeasurementArrays;
import ai.djl.mlvamp.translator.internal.binding.RowReader;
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
    final List<String> warnings = new ArrayList<>();

    private final Path input;
    private final InverseProblem problem;
    private final Arguments arguments;
    private long total;

    Examples(Path input, InverseProblem problem, Arguments arguments) {
        this.input = input;
        this.problem = problem;
        this.arguments = arguments;
    }

    /** Returns the number of examples that there were to choose from. */
    long total() {
        return total;
    }

    void readArrays(@Nullable Path mask, @Nullable Path condition) throws IOException {
        try (InputArrays files = new InputArrays(input, mask, condition, null)) {
            MeasurementArrays arrays =
                    new MeasurementArrays(new Setup(problem, arguments), files.arrays());
            sample(arrays.count(), row -> finite(arrays.read(row, 1).get(0), row), this::row, null);
        }
    }

    void readIdx(@Nullable Path condition) throws IOException {
        float[][] images = Idx.read(input, MOST_IDX_IMAGES);
        ValueRange range = ValueRange.of(problem.generator());
        Source source = row -> Measurement.of(range.at(images[(int) row]));
        sampleLabelled(images.length, source, this::row, condition);
    }

    void readPictures(@Nullable Path condition) throws IOException {
        PictureFiles found = new PictureFiles(List.of(input), null);
        List<Path> files = found.sources();
        if (files.isEmpty()) {
            throw new IllegalArgumentException(
                    input + " holds no images; give the folder that they are in, or a file");
        }
        if (!found.skipped().isEmpty()) {
            warnings.add(
                    "Skipped "
                            + found.skipped().size()
                            + " entries that are no images, such as "
                            + PictureFiles.show(found.skipped().get(0)));
        }
        ImageCodec codec = new ImageCodec(new Setup(problem, arguments));
        LongFunction<String> place = index -> PictureFiles.show(files.get((int) index));
        Source source =
                index -> {
                    try {
                        return codec.encode(
                                new MaskedImage(
                                        ImageFiles.read(files.get((int) index)), Mask.none()));
                    } catch (IOException | IllegalArgumentException e) {
                        throw new IllegalArgumentException(
                                place.apply(index) + ": " + e.getMessage(), e);
                    }
                };
        sampleLabelled(files.size(), source, place, condition);
    }

    void readTable(CsvTable table) throws IOException {
        total = table.rows();
        warnings.addAll(table.warnings());
        table.examples(MOST, arguments.seed())
                .forEach(
                        (line, example) -> {
                            measurements.add(example);
                            places.add(input + ": Line " + line);
                        });
    }

    private void sampleLabelled(
            long count, Source source, LongFunction<String> place, @Nullable Path condition)
            throws IOException {
        try (NpyArray array = condition == null ? null : NpyArray.open(condition)) {
            sample(
                    count,
                    source,
                    place,
                    MeasurementArrays.labels(problem.generator(), array, count));
        }
    }

    private void sample(
            long count, Source source, LongFunction<String> place, @Nullable RowReader labels)
            throws IOException {
        total = count;
        List<String> faults = new ArrayList<>();
        for (long index : Reservoir.choose(count, MOST, arguments.seed())) {
            Measurement example;
            try {
                example = source.read(index);
            } catch (IllegalArgumentException e) {
                if (!arguments.flag(Argument.SKIP_BAD_ROWS).orElse(false)) {
                    throw e;
                }
                faults.add(String.valueOf(e.getMessage()));
                continue;
            }
            measurements.add(
                    labels == null ? example : example.withCondition(labels.read(index, 1)[0]));
            places.add(place.apply(index));
        }
        if (!faults.isEmpty()) {
            warnings.add("Skipped " + faults.size() + " bad example(s), such as " + faults.get(0));
        }
    }

    private Measurement finite(Measurement example, long index) {
        float[] values = example.values();
        boolean[] observed = example.observed();
        for (int i = 0; i < values.length; i++) {
            if (observed[i] && !Float.isFinite(values[i])) {
                throw new IllegalArgumentException(
                        row(index)
                                + ": Value "
                                + i
                                + " is "
                                + values[i]
                                + "; if it is missing, give --mask, or make it NaN and set"
                                + " hideNan");
            }
        }
        return example;
    }

    private String row(long index) {
        return input + ": Row " + index;
    }
}
