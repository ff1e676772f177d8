package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.internal.io.ArraySource;
import ai.djl.mlvamp.internal.io.NamedArrays;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** The measurements in an array of values, with optional arrays of masks and labels. */
public final class MeasurementArrays {

    private final RowReader values;
    private final UnaryOperator<float[]> scaling;
    private final @Nullable ArraySource maskSource;
    private final @Nullable RowReader masks;
    private final boolean invertMask;
    private final boolean hideNan;
    private final @Nullable RowReader labels;

    /** Checks that the arrays' shapes suit the problem and each other. */
    public MeasurementArrays(InverseProblem problem, Arguments arguments, NamedArrays arrays) {
        ArraySource input = arrays.values();
        ArraySource mask = arrays.mask();
        invertMask = arguments.flag(Argument.INVERT_MASK).orElse(false);
        hideNan = arguments.flag(Argument.HIDE_NAN).orElse(false);
        FourierArrays frequencies = FourierArrays.of(problem, arguments, input).orElse(null);
        if (frequencies != null) {
            input = frequencies.values(input);
            mask = mask == null ? null : frequencies.mask(mask);
        } else if (mask != null) {
            ImageShape image = ImageShapes.measured(problem, arguments).orElse(null);
            mask = image == null ? mask : ImageShapes.forEveryChannel(mask, image);
        }
        values = reader(problem, input, "input");
        scaling = ArrayRules.scaling(input.type(), problem, arguments.has(Argument.MATRIX));
        maskSource = mask;
        masks = mask == null ? null : reader(problem, mask, "mask").matching(count());
        labels = labels(problem.generator(), arrays.condition(), count());
    }

    /** Returns the reader of a generator's labels, unless it takes none. */
    public static @Nullable RowReader labels(
            Generator generator, @Nullable ArraySource condition, long rows) {
        int size = generator.conditionSize();
        if (condition == null && size > 0) {
            throw new IllegalArgumentException(
                    "The generator is conditional; give its "
                            + size
                            + " label inputs as the `condition`");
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

    /** Returns the number of rows, or {@link ArrayRules#SINGLE}. */
    public long rows() {
        return values.rows();
    }

    /** Returns the number of measurements. */
    public long count() {
        return Math.max(values.rows(), 1);
    }

    /** Reads some of the measurements. */
    public List<Measurement> read(long first, int count) throws IOException {
        float[][] data = values.read(first, count);
        float[][] mask = masks == null ? null : masks.read(first, count);
        float[][] condition = labels == null ? null : labels.read(first, count);
        List<Measurement> measurements = new ArrayList<>(count);
        boolean[] observed = new boolean[0];
        for (int r = 0; r < count; r++) {
            if (mask != null && (r == 0 || mask[r] != mask[r - 1])) {
                observed = observed(mask[r], first + r);
            }
            float[] scaled = scaling.apply(data[r]);
            Measurement masked =
                    mask == null ? Measurement.of(scaled) : Measurement.of(scaled, observed);
            Measurement measurement = hideNan ? masked.withNanHidden() : masked;
            measurements.add(
                    condition == null ? measurement : measurement.withCondition(condition[r]));
        }
        return measurements;
    }

    private boolean[] observed(float[] mask, long row) {
        try {
            return Measurement.readMask(mask, invertMask);
        } catch (IllegalArgumentException e) {
            throw Objects.requireNonNull(maskSource).problem("Row " + row + ": " + e.getMessage());
        }
    }

    private static RowReader reader(InverseProblem problem, ArraySource source, String what) {
        RowReader reader = new RowReader(source, what, problem.measurementSize());
        try {
            ArrayRules.checkLayout(what, source.shape(), reader.rows(), problem);
        } catch (IllegalArgumentException e) {
            throw source.problem(String.valueOf(e.getMessage()));
        }
        return reader;
    }
}
