package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.internal.io.NamedArrays;
import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.ndarray.types.Shape;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.IntFunction;
import java.util.function.LongFunction;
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
    private final LongFunction<float[]> labels;
    private final @Nullable FourierArrays frequencies;

    /** How many labels are tried for each row, where none are given. */
    private final int candidates;

    /** The stored level of white, and the model's own levels, if the values are pixels. */
    private final float white;

    private final @Nullable IntFunction<ValueRange> ranges;

    /** What had to be decided about the arrays, in sentences. */
    public final List<String> notes = new ArrayList<>();

    /** Checks that the arrays' shapes suit the problem and each other. */
    public MeasurementArrays(Setup setup, NamedArrays arrays) {
        this.setup = setup;
        NpyArray input = arrays.values();
        frequencies = FourierArrays.of(setup, input);
        shape = shapeOf(input);
        values =
                frequencies == null
                        ? RowReader.perValue(input, "input", shape, Optional.empty())
                        : frequencies.values(input);
        white = whiteOf(input.type());
        ranges = white == 0 ? null : setup.ranges(Math.toIntExact(shape.size()));
        candidates = arrays.condition() == null ? setup.candidates() : 0;
        labels =
                candidates > 0
                        ? row -> new float[0]
                        : labels(setup.generator, arrays.condition(), count());
        NpyArray levels =
                arrays.noiseMap() == null ? setup.noiseMap.get().orElse(null) : arrays.noiseMap();
        if (levels != null && setup.slides()) {
            throw levels.problem("Windows take no noise map; give one level as noiseStd");
        }
        masks = arrays.mask() == null ? null : perValue(arrays.mask(), "mask").matching(count());
        noise = levels == null ? null : perValue(levels, "noise map").matching(count());
        if (masks != null && !setup.arguments.has(Argument.INVERT_MASK)) {
            Mask.checkPolarity(LongStream.range(0, count()).mapToObj(this::read).iterator());
        }
    }

    /** Returns the labels of each of some rows, which are empty for a generator that takes none. */
    public static LongFunction<float[]> labels(
            Generator generator, @Nullable NpyArray condition, long rows) {
        int size = generator.conditionSize();
        if (condition == null && size > 0) {
            throw Faults.of(
                    "The generator is conditional; give its %s label inputs as the `condition`",
                    size);
        } else if (condition == null) {
            return row -> new float[0];
        } else if (size == 0) {
            throw condition.problem(
                    "The generator has no label inputs; leave the condition out, or mark them with"
                            + " conditionInput or conditionColumns");
        }
        String what = "condition (one-hot, if it is a class)";
        return new RowReader(condition, what, size).matching(rows)::read;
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
        return ResultField.of(setup, shape, candidates);
    }

    /** Reads one of the measurements. */
    public Measurement read(long row) {
        float[] data = values.read(row);
        for (int i = 0; ranges != null && i < data.length; i++) {
            data[i] = ranges.apply(i).at(data[i] / white);
        }
        boolean inverted = setup.arguments.isSet(Argument.INVERT_MASK);
        Measurement read =
                masks == null
                        ? Measurement.of(data)
                        : Measurement.of(data, masks.readMask(row, inverted));
        read = setup.arguments.isSet(Argument.HIDE_NAN) ? read.withNanHidden() : read;
        read = noise == null ? read : read.withNoiseStd(noise.read(row));
        return (setup.slides() ? read.withShape(shape) : read).withCondition(labels.apply(row));
    }

    /** Reads an array that has an entry for each measured value, or for each pixel. */
    private RowReader perValue(NpyArray source, String what) {
        if (frequencies != null) {
            return frequencies.perValue(source, what);
        } else if (!setup.slides()) {
            return RowReader.perValue(source, what, shape, ImageShapes.measured(setup));
        }
        List<Long> axes = source.shape();
        if (fromEnd(axes, 1) != shape.get(2)) {
            String form =
                    "The mask's shape is %s, but each input's is %s; make their last axes match";
            throw source.problem(form.formatted(axes, shape));
        }
        int size = Math.toIntExact(shape.size());
        int width = fromEnd(axes, 3) == shape.get(0) ? size : (int) (size / shape.get(0));
        return new RowReader(source, what, width).picking(size, i -> i % width);
    }

    /**
     * Windows take pictures x channels x height x width, of which the first axes may be left out.
     */
    private Shape shapeOf(NpyArray input) {
        if (!setup.slides()) {
            Shape whole = setup.generator.outputShape();
            int size = setup.problem.measurementSize();
            return size == whole.size() ? whole : new Shape(size);
        }
        List<Long> axes = input.shape();
        long channels = fromEnd(axes, 3);
        long width = fromEnd(axes, 1);
        if (axes.isEmpty() || axes.size() > 4 || (channels > width && width <= 4)) {
            String form =
                    "By windows the input is pictures x channels x height x width, but its shape is"
                            + " %s; move the channels before the rows";
            throw input.problem(form.formatted(axes));
        }
        return new Shape(channels, fromEnd(axes, 2), width);
    }

    private static long fromEnd(List<Long> axes, int place) {
        return place > axes.size() ? 1 : axes.get(axes.size() - place);
    }

    /**
     * Bytes and booleans are pixels, unless they are signs, counts, magnitudes or mixtures. Else 0.
     */
    private float whiteOf(ElementType type) {
        boolean mixed = setup.arguments.has(Argument.MATRIX) || setup.problem.hasForwardModel();
        if (mixed || !setup.measuresLevels()) {
            return 0;
        } else if (type != ElementType.UINT8) {
            return type == ElementType.BOOL ? 1 : 0;
        }
        float brightest = 0;
        for (long row = 0; !setup.slides() && row < count() && brightest <= 1; row++) {
            for (float value : values.read(row)) {
                brightest = Math.max(brightest, value);
            }
        }
        if (brightest == 1) {
            notes.add(
                    "The bytes are all 0 or 1, so 1 is taken as white; give floats to overrule"
                            + " that");
        }
        return brightest == 1 ? 1 : 255;
    }
}
