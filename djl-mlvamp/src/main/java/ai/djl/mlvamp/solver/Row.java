package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.math.Checks;
import ai.djl.mlvamp.measure.Measurement;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;

/** One checked measurement, and what the solver has found out about it so far. */
final class Row {

    /** The data in the output node's units; zero where hidden. */
    final float[] values;

    /** The indices of the observed values. */
    final int[] observed;

    final float[] condition;
    final List<float[]> trace = new ArrayList<>();

    double noiseVariance;
    int iterations;
    int refineSteps;
    boolean converged;

    /** Checks a measurement against a chain, or throws {@link IllegalArgumentException}. */
    Row(Chain chain, Measurement measurement) {
        values = measurement.values();
        Checks.length("measurement", values.length, chain.lastMeasured().outputs());
        condition = Checks.finite("condition", measurement.condition());
        if (condition.length != chain.generator.conditionSize()) {
            throw new IllegalArgumentException(
                    "The generator takes "
                            + chain.generator.conditionSize()
                            + " label inputs, but the condition has "
                            + condition.length);
        }
        boolean[] mask = measurement.observed();
        int[] indices = new int[mask.length];
        int count = 0;
        for (int i = 0; i < mask.length; i++) {
            if (mask[i] && !Float.isFinite(values[i])) {
                throw new IllegalArgumentException(
                        "Observed value "
                                + i
                                + " is "
                                + values[i]
                                + "; if it is missing, hide it with a mask");
            }
            if (mask[i] && chain.output.isInformative(i)) {
                indices[count++] = i;
            } else {
                values[i] = 0;
            }
        }
        observed = Arrays.copyOf(indices, count);
        chain.output.encode(this);
    }

    /** Depends on the seed and the observed data alone, not on the row's place in a batch. */
    SplittableRandom random(long seed) {
        long content =
                ((long) Arrays.hashCode(values) << 32)
                        ^ (Arrays.hashCode(observed) * 31L + Arrays.hashCode(condition));
        return new SplittableRandom(new SplittableRandom(seed).nextLong() ^ content);
    }
}
