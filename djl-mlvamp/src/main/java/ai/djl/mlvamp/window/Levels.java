package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.measure.Measurement;
import org.jspecify.annotations.Nullable;

/**
 * The straight line from the data's levels to the model's, which brings twelve bits in sixteen, or
 * bytes as floats, into the model's range.
 *
 * @param span the model's white less its black or, if it has none, the data's own span
 */
record Levels(double gain, double offset, double span) {

    /**
     * Data that span less than this share of the model's range, or overshoot it by twice that, are
     * rescaled to it.
     */
    private static final double OFF_RANGE = 0.25;

    /** Reads a measurement's observed values, and refuses one that is not finite. */
    static Levels of(Measurement data, float @Nullable [] range) {
        float least = Float.POSITIVE_INFINITY;
        float most = Float.NEGATIVE_INFINITY;
        for (int i = 0; i < data.size(); i++) {
            if (data.isObserved(i)) {
                float value = data.value(i);
                if (!Float.isFinite(value)) {
                    throw Faults.of(
                            "Observed value %s is %s; if it is missing, hide it with a mask, or"
                                    + " set hideNan",
                            i, value);
                }
                least = Math.min(least, value);
                most = Math.max(most, value);
            }
        }
        if (range == null) {
            return new Levels(1, 0, most > least ? most - least : 1);
        }
        double span = range[1] - range[0];
        double slack = OFF_RANGE * span;
        boolean isInside = least >= range[0] - 2 * slack && most <= range[1] + 2 * slack;
        if ((isInside && most - least >= slack) || most <= least) {
            return new Levels(1, 0, span);
        }
        double gain = span / ((double) most - least);
        return new Levels(gain, range[0] - gain * least, span);
    }

    /** Converts moments from the model's levels to the data's, in place. */
    void toData(Estimates found) {
        for (int i = 0; i < found.mean().length; i++) {
            found.mean()[i] = (float) ((found.mean()[i] - offset) / gain);
            found.variance()[i] /= (float) (gain * gain);
            for (float[] draw : found.draws()) {
                draw[i] = (float) ((draw[i] - offset) / gain);
            }
        }
    }
}
