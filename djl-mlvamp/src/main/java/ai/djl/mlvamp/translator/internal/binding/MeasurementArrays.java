package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.internal.io.NamedArrays;
import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.ndarray.types.Shape;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/**
 * The measurements in an array of values, with optional arrays of masks, labels and noise levels.
 */
public final class MeasurementArrays {

    private final Setup setup;

    /** One measurement's shape: channels x height x width for windows. */
    private final Shape shape;

    private final RowReader values;
    private final @Nullable RowReader masks;
    private final @Nullable RowReader noise;
    private final @Nullable RowReader labels;
    private final @Nullable FourierArrays frequencies;

    /** The layout of the measured values, if they are a whole picture. */
    private final @Nullable ImageShape image;

    /** The stored level of white if the values are pixels, and otherwise 0. */
    private final float white;

    private final boolean binaryBytes;

    /** Checks that the arrays' shapes suit the problem and each other. */
    public MeasurementArrays(Setup setup, NamedArrays arrays) throws IOException {
        this.setup = setup;
        NpyArray input = arrays.values();
        NpyArray mask = arrays.mask();
        frequencies = FourierArrays.of(setup, input);
        shape = shapeOf(input);
        values = frequencies == null ? reader(input, "input") : frequencies.values(input);
        float stored = whiteOf(input.type());
        binaryBytes = stored > 1 && !setup.slides() && isBinary();
        white = binaryBytes ? 1 : stored;
        boolean searches = arrays.condition() == null && setup.candidates() > 0;
        labels = searches ? null : labels(setup.problem.generator(), arrays.condition(), count());
        image = setup.slides() ? null : ImageShapes.measured(setup).orElse(null);
        masks = mask == null ? null : perValue(mask, "mask");
        NpyArray levels =
                arrays.noiseMap() == null ? setup.noiseMap().orElse(null) : arrays.noiseMap();
        if (levels != null && setup.slides()) {
            throw levels.problem("Windows take no noise map; give one level as noiseStd");
        }
        noise = levels == null ? null : perValue(levels, "noise map");
        if (masks != null && !setup.arguments.has(Argument.INVERT_MASK)) {
            Mask.checkPolarity(LongStream.range(0, count()).mapToObj(this::row).iterator());
        }
    }

    /**
     * Gives a lone measurement the levels of the argument {@code noiseMap}, unless it has its own.
     */
    public static Measurement withNoiseMap(Measurement row, Setup setup) {
        NpyArray map = setup.noiseMap().orElse(null);
        if (map == null || row.noiseStd().length > 0) {
            return row;
        }
        ImageShape image = ImageShapes.measured(setup).orElse(null);
        int size = setup.problem.measurementSize();
        boolean perPixel = image != null && ImageShapes.isPerPixel(map.shape(), image);
        RowReader reader =
                new RowReader(
                        map,
                        "noise map",
                        image != null && perPixel ? size / image.channels() : size);
        try {
            return row.withNoiseStd(forEveryChannel(reader.matching(1).read(0, 1)[0], size, image));
        } catch (IOException e) {
            throw new UncheckedIOException(e.getMessage(), e);
        }
    }

    /** Returns what had to be decided about the arrays, in sentences. */
    public List<String> notes() {
        return binaryBytes
                ? List.of(
                        "The bytes are all 0 or 1, so 1 is taken as white; give floats to overrule"
                                + " that")
                : List.of();
    }

    private boolean isBinary() throws IOException {
        float brightest = 0;
        for (long r = 0; r < count() && brightest <= 1; r++) {
            for (float value : values.read(r, 1)[0]) {
                brightest = Math.max(brightest, value);
            }
        }
        return brightest == 1;
    }

    private Measurement row(long index) {
        try {
            return read(index, 1).get(0);
        } catch (IOException e) {
            throw new UncheckedIOException(e.getMessage(), e);
        }
    }

    /** Returns the reader of a generator's labels, unless it takes none. */
    public static @Nullable RowReader labels(
            Generator generator, @Nullable NpyArray condition, long rows) {
        int size = generator.conditionSize();
        if (condition == null && size > 0) {
            throw Faults.of(
                    "The generator is conditional; give its %s label inputs as the `condition`",
                    size);
        }
        if (condition != null && size == 0) {
            throw condition.problem(
                    "The generator has no label inputs; leave the condition out, or mark them with"
                            + " conditionInput or conditionColumns");
        }
        return condition == null
                ? null
                : new RowReader(condition, "condition (one-hot, if it is a class)", size)
                        .matching(rows);
    }

    /** Returns the number of rows, or {@link RowReader#SINGLE}. */
    public long rows() {
        return values.rows();
    }

    /** Returns the number of measurements. */
    public long count() {
        return Math.max(values.rows(), 1);
    }

    /** Returns the arrays that the results of these measurements have. */
    public List<ResultField> fields() {
        return ResultField.of(setup, shape, labels == null ? setup.candidates() : 0);
    }

    /** Reads some of the measurements. */
    public List<Measurement> read(long first, int count) throws IOException {
        float[][] data = values.read(first, count);
        boolean[][] flags =
                masks == null
                        ? null
                        : masks.readMasks(
                                first, count, setup.arguments.isSet(Argument.INVERT_MASK));
        float[][] levels = noise == null ? null : noise.read(first, count);
        float[][] conditions = labels == null ? new float[count][0] : labels.read(first, count);
        IntFunction<ValueRange> ranges = white == 0 ? null : setup.ranges(data[0].length);
        boolean hidesNan = setup.arguments.isSet(Argument.HIDE_NAN);
        List<Measurement> measurements = new ArrayList<>(count);
        for (int r = 0; r < count; r++) {
            float[] row = data[r];
            for (int i = 0; ranges != null && i < row.length; i++) {
                row[i] = ranges.apply(i).at(row[i] / white);
            }
            Measurement masked =
                    flags == null
                            ? Measurement.of(row)
                            : Measurement.of(row, forEveryChannel(flags[r], row.length));
            Measurement measurement =
                    (hidesNan ? masked.withNanHidden() : masked).withCondition(conditions[r]);
            if (levels != null) {
                measurement =
                        measurement.withNoiseStd(forEveryChannel(levels[r], row.length, image));
            }
            measurements.add(setup.slides() ? measurement.withShape(shape) : measurement);
        }
        return measurements;
    }

    private boolean[] forEveryChannel(boolean[] flags, int size) {
        if (flags.length == size) {
            return flags;
        }
        boolean[] observed = new boolean[size];
        for (int i = 0; i < size; i++) {
            observed[i] = flags[pixel(i, flags.length, image)];
        }
        return observed;
    }

    private static float[] forEveryChannel(float[] levels, int size, @Nullable ImageShape image) {
        return levels.length == size
                ? levels
                : Vectors.picked(
                        levels,
                        IntStream.range(0, size)
                                .map(i -> pixel(i, levels.length, image))
                                .toArray());
    }

    private static int pixel(int place, int pixels, @Nullable ImageShape image) {
        return image != null && image.interleaved() ? place / image.channels() : place % pixels;
    }

    /** Reads an array that has an entry for each measured value, or for each pixel. */
    private RowReader perValue(NpyArray source, String what) {
        RowReader reader;
        if (frequencies != null) {
            reader = frequencies.perValue(source, what);
        } else if (image != null && ImageShapes.isPerPixel(source.shape(), image)) {
            reader = new RowReader(source, what, image.height() * image.width());
        } else {
            reader = setup.slides() ? windowMasks(source) : reader(source, what);
        }
        return reader.matching(count());
    }

    /**
     * Windows take pictures x channels x height x width, of which the first axes may be left out.
     */
    private Shape shapeOf(NpyArray input) {
        if (!setup.slides()) {
            Generator generator = setup.problem.generator();
            int size = setup.problem.measurementSize();
            return size == generator.outputSize() ? generator.outputShape() : new Shape(size);
        }
        List<Long> axes = input.shape();
        long channels = fromEnd(axes, 3);
        long width = fromEnd(axes, 1);
        if (axes.isEmpty() || axes.size() > 4 || (channels > width && width <= 4)) {
            throw input.problem(
                    "By windows the input is pictures x channels x height x width, but its shape is"
                            + " "
                            + axes
                            + "; move the channels before the rows");
        }
        return new Shape(channels, fromEnd(axes, 2), width);
    }

    private RowReader windowMasks(NpyArray mask) {
        List<Long> axes = mask.shape();
        if (fromEnd(axes, 1) != shape.get(2)) {
            throw mask.problem(
                    "The mask's shape is "
                            + axes
                            + ", but each input's is "
                            + shape
                            + "; make their last axes match");
        }
        long channels = fromEnd(axes, 3) == shape.get(0) ? shape.get(0) : 1;
        return new RowReader(mask, "mask", Math.toIntExact(channels * shape.get(1) * shape.get(2)));
    }

    private static long fromEnd(List<Long> axes, int place) {
        return place > axes.size() ? 1 : axes.get(axes.size() - place);
    }

    private RowReader reader(NpyArray source, String what) {
        return new RowReader(source, what, Math.toIntExact(shape.size()))
                .laidOutAs(ImageShapes.axes(shape));
    }

    /**
     * Bytes and booleans are pixels, unless they are signs, counts, magnitudes or a matrix's
     * mixtures.
     */
    private float whiteOf(ElementType type) {
        Likelihood.Kind kind = setup.problem.likelihood().kind();
        if (setup.arguments.has(Argument.MATRIX)
                || setup.problem.hasForwardModel()
                || (kind != Likelihood.Kind.BERNOULLI && kind != Likelihood.Kind.GAUSSIAN)) {
            return 0;
        }
        return type == ElementType.UINT8 ? 255 : type == ElementType.BOOL ? 1 : 0;
    }
}
