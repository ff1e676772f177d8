package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.internal.io.ArraySource;
import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.internal.io.NamedArrays;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.ndarray.types.Shape;
import java.io.IOException;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The pictures or series in an array of any size, with an optional mask. */
public final class WindowArrays {

    /** The channels, the height and the width of each. */
    public final Shape shape;

    private final RowReader values;
    private final @Nullable RowReader masks;
    private final boolean invertMask;
    private final boolean hideNan;
    private final float white;
    private final Supplier<ValueRange> range;

    WindowArrays(NamedArrays named, Arguments arguments, Supplier<ValueRange> range) {
        this.range = range;
        ArraySource input = named.values();
        List<Long> axes = input.shape();
        if (axes.isEmpty()
                || axes.size() > 4
                || named.condition() != null
                || (axes.size() > 2
                        && axes.get(axes.size() - 3) > axes.get(axes.size() - 1)
                        && axes.get(axes.size() - 1) <= 4)) {
            throw input.problem(
                    "By windows the input is pictures x channels x height x width, with no"
                            + " condition, but its shape is "
                            + axes
                            + "; move the channels before the rows");
        }
        long[] sizes = {1, 1, 1};
        for (int n = 1; n <= Math.min(3, axes.size()); n++) {
            sizes[3 - n] = axes.get(axes.size() - n);
        }
        shape = new Shape(sizes);
        values = new RowReader(input, "input", Math.toIntExact(shape.size()));
        ArraySource mask = named.mask();
        masks =
                mask == null
                        ? null
                        : new RowReader(
                                        mask,
                                        "mask",
                                        Math.toIntExact(
                                                hasChannels(mask)
                                                        ? shape.size()
                                                        : shape.size() / sizes[0]))
                                .matching(count());
        if (mask != null && !mask.shape().get(mask.shape().size() - 1).equals(sizes[2])) {
            throw mask.problem(
                    "The mask's shape is "
                            + mask.shape()
                            + ", but the input's is "
                            + axes
                            + "; make their last axes match");
        }
        invertMask = arguments.flag(Argument.INVERT_MASK).orElse(false);
        hideNan = arguments.flag(Argument.HIDE_NAN).orElse(false);
        white = input.type() == ElementType.UINT8 ? 255 : input.type() == ElementType.BOOL ? 1 : 0;
    }

    private boolean hasChannels(ArraySource mask) {
        List<Long> axes = mask.shape();
        return axes.size() > 2 && axes.get(axes.size() - 3) == shape.get(0);
    }

    /** Returns the number of pictures, or {@link ArrayRules#SINGLE}. */
    public long rows() {
        return values.rows();
    }

    /** Returns the number of pictures. */
    public long count() {
        return Math.max(values.rows(), 1);
    }

    /** Reads one picture. Bytes and booleans are pixels. */
    public Measurement read(long index) throws IOException {
        float[] data = values.read(index, 1)[0];
        if (white > 0) {
            Vectors.scale(data, 1 / white, data, data.length);
            data = range.get().at(data);
        }
        boolean[] flags =
                masks == null
                        ? new boolean[] {true}
                        : Measurement.readMask(masks.read(index, 1)[0], invertMask);
        boolean[] observed = new boolean[data.length];
        for (int i = 0; i < observed.length; i++) {
            observed[i] = flags[i % flags.length] && !(hideNan && Float.isNaN(data[i]));
        }
        return Measurement.of(data, observed);
    }
}
