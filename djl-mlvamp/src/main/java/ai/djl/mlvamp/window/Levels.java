package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import org.jspecify.annotations.Nullable;

/**
 * The straight line from the data's levels to the model's, which brings twelve bits in sixteen, or
 * bytes as floats, into the model's range.
 *
 * @param isEmpty whether no value is observed
 */
record Levels(double gain, double offset, boolean isEmpty) {

    /**
     * Leaves the levels as they are, unless they span less than a share of the range, or overshoot
     * it by twice that.
     */
    static Levels of(Measurement data, float @Nullable [] range, double share) {
        float least = Float.POSITIVE_INFINITY;
        float most = Float.NEGATIVE_INFINITY;
        for (int i = 0; i < data.size(); i++) {
            float value = data.isObserved(i) ? data.value(i) : Float.NaN;
            least = value < least ? value : least;
            most = value > most ? value : most;
        }
        if (range == null || !(most > least)) {
            return new Levels(1, 0, most < least);
        }
        double span = range[1] - range[0];
        if (most - least >= share * span
                && least >= range[0] - 2 * share * span
                && most <= range[1] + 2 * share * span) {
            return new Levels(1, 0, false);
        }
        double gain = span / ((double) most - least);
        return new Levels(gain, range[0] - gain * least, false);
    }

    Grid toModel(Grid grid) {
        float[] values = grid.values();
        float[] scaled = new float[values.length];
        for (int i = 0; i < scaled.length; i++) {
            scaled[i] = (float) (gain * values[i] + offset);
        }
        return grid.with(scaled);
    }

    /** Converts in place, with any values that are to be kept exactly as they were given. */
    float[] toData(float[] values, float @Nullable [] kept) {
        for (int i = 0; i < values.length; i++) {
            values[i] =
                    kept == null || Float.isNaN(kept[i])
                            ? (float) ((values[i] - offset) / gain)
                            : kept[i];
        }
        return values;
    }

    float[] toDataVariance(float[] variances) {
        Vectors.scale(variances, (float) (1 / (gain * gain)), variances, variances.length);
        return variances;
    }
}
