package ai.djl.mlvamp.internal.problem;

/**
 * How well an estimate explains a row.
 *
 * @param score the share of the variance that is unexplained, or for a table's row its deviance
 *     over its bound
 * @param misfit the root mean square residual, over the noise level
 * @param exceedsNoise whether the deviance is more than a known noise gives, so that the row has a
 *     residual or is stuck
 */
public record GoodnessOfFit(Verdict verdict, double score, double misfit, boolean exceedsNoise) {

    static final GoodnessOfFit UNTESTED =
            new GoodnessOfFit(Verdict.GOOD, Double.NaN, Double.NaN, false);

    /** What is wrong, if anything. */
    public enum Verdict {
        GOOD,
        /** A table's row has more deviance than its columns' noise gives. */
        HIGH_DEVIANCE,
        /** Much of the data's variance is unexplained. */
        UNEXPLAINED,
        /** The data vary far less than the model's own. */
        FAINT,
        /** The latent lies far outside the prior. */
        FAR_LATENT
    }

    /** Returns whether the model fails to explain the row. */
    public boolean isPoor() {
        return verdict != Verdict.GOOD;
    }

    /** Returns whether the signal misses the data. */
    public boolean missed() {
        return verdict == Verdict.HIGH_DEVIANCE || verdict == Verdict.UNEXPLAINED;
    }
}
