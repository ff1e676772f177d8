package ai.djl.mlvamp.internal.inference.problem;

import ai.djl.mlvamp.internal.inference.likelihood.Noise;
import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.likelihood.OutputModel;

/** Judges whether the model explains a row. Immutable. */
public final class FitCheck {
    /** Between what decoders leave unexplained of their own kind of data, and of other kinds. */
    public static final double DEFAULT_THRESHOLD = 0.4;

    /**
     * A nearly blank row counts as having this share of the variance that the prior gives a value.
     */
    private static final double LEAST_VARIANCE = 0.25;

    private final Problem problem;
    private final double threshold;

    /** Takes the share of a row's variance that a sound fit may leave unexplained. */
    FitCheck(Problem problem, double threshold) {
        this.problem = problem;
        this.threshold = threshold;
    }

    /** Returns why a fit is poor, or else "", given its measured values before any noise. */
    public String complaint(Observation row, Noise noise, Estimate estimate, float[] clean) {
        OutputModel output = problem.output;
        if (row.observed.length == 0) {
            return "";
        }
        String misfit = output.warningOfMisfit(row, noise, clean);
        if (!misfit.isEmpty()) {
            return misfit;
        }
        if (!output.knowsItsNoise() && unexplained(row, noise, clean) > threshold) {
            return "The model does not explain the data, so do not trust the result; check their"
                    + " units and polarity, the mask's polarity, and that the model was trained"
                    + " on such data";
        }
        return isFar(estimate)
                ? "The data are explained only by a latent far outside the prior, so do not trust"
                        + " the result; check their units, and the prior"
                : "";
    }

    /**
     * Returns whether the latent lies several times farther out than any draw of the prior would.
     */
    public boolean isFar(Estimate estimate) {
        return estimate.squaredReach > 9 + 25.0 / estimate.latent.length;
    }

    /** Returns the share of the observed values' variance that a fit leaves unexplained. */
    public double unexplained(Observation row, Noise noise, float[] clean) {
        float[] given = row.given.values();
        double mean = 0;
        for (int i : row.observed) {
            mean += given[i] / (double) row.observed.length;
        }
        double miss = 0;
        double variance = 0;
        for (int i : row.observed) {
            double gap = given[i] - problem.output.expected(noise, i, clean[i]);
            miss += gap * gap;
            variance += (given[i] - mean) * (given[i] - mean);
        }
        double least =
                problem.operator == null
                        ? LEAST_VARIANCE
                                * row.observed.length
                                * Math.pow(problem.typical.get().spread(), 2)
                        : 0;
        return miss == 0 ? 0 : miss / Math.max(variance, least);
    }
}
