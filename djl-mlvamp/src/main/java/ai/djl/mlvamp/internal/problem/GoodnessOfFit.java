package ai.djl.mlvamp.internal.problem;

/**
 * How well an estimate explains a row.
 *
 * @param score the deviance over its bound where the noise is known, and else the share of the
 *     variance that is unexplained
 * @param misfit the root mean square residual, over the noise level
 */
public record GoodnessOfFit(Verdict verdict, double score, double misfit) {

    static final GoodnessOfFit UNTESTED = new GoodnessOfFit(Verdict.GOOD, Double.NaN, Double.NaN);

    /** What is wrong, if anything. */
    public enum Verdict {
        GOOD,
        /** The deviance is more than the known noise gives. */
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
