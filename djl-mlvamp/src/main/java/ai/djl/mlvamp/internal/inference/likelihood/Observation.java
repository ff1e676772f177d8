package ai.djl.mlvamp.internal.inference.likelihood;

import ai.djl.mlvamp.internal.math.Checks;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import java.util.Arrays;
import java.util.SplittableRandom;
import org.jspecify.annotations.Nullable;

/** One checked measurement, with its likelihood. Its arrays are shared. It serves one thread. */
public final class Observation {
    /** The values as they were given, hidden ones too. */
    public final float[] given;

    /** The mask as it was given. */
    public final boolean[] seen;

    /** The data in the likelihood's units; zero where hidden. */
    public final float[] values;

    /** The indices of the observed values that depend on the latent. */
    public final int[] observed;

    public final float[] condition;

    /** The likelihood of this row. */
    public final OutputModel output;

    /** Kept here by a likelihood by column, once it has factorised the observed numbers. */
    TableOutput.@Nullable Columns columns;

    /** The sum of the values. */
    final double total;

    /** Checks a measurement of the right size, or throws {@link IllegalArgumentException}. */
    public Observation(Measurement measurement, OutputModel family) {
        given = measurement.values();
        values = given.clone();
        condition = Checks.finite("condition", measurement.condition());
        seen = measurement.observed();
        output = family.forRow(given, seen);
        int[] indices = new int[seen.length];
        int count = 0;
        for (int i = 0; i < seen.length; i++) {
            if (seen[i] && !Float.isFinite(values[i])) {
                throw new IllegalArgumentException(
                        "Observed value "
                                + i
                                + " is "
                                + values[i]
                                + "; if it is missing, hide it with a mask"
                                + (Float.isNaN(values[i])
                                        ? ", set hideNan, or call Measurement.withNanHidden"
                                        : ""));
            }
            if (seen[i] && output.isInformative(i)) {
                indices[count++] = i;
            } else {
                values[i] = 0;
            }
        }
        observed = Arrays.copyOf(indices, count);
        output.encode(values, observed);
        total = Vectors.sum(values);
    }

    /** Returns the likelihood of a row that was observed for a chain. */
    public OutputNode node() {
        return (OutputNode) output;
    }

    /** Depends on the seed and the observed data alone, not on the row's place in a batch. */
    public SplittableRandom random(long seed) {
        long content =
                ((long) Arrays.hashCode(values) << 32)
                        ^ (Arrays.hashCode(observed) * 31L + Arrays.hashCode(condition));
        return new SplittableRandom(new SplittableRandom(seed).nextLong() ^ content);
    }
}
