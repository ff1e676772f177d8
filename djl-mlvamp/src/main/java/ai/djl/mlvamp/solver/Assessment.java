package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.likelihood.OutputModel;
import ai.djl.mlvamp.internal.inference.problem.Estimate;
import ai.djl.mlvamp.internal.inference.problem.Outcome;
import ai.djl.mlvamp.internal.inference.problem.Problem;

/**
 * What a row's outcome says of its data: how well they fit, and what a new measurement would give.
 */
final class Assessment {
    final double misfit;
    final String warning;
    final float[] predictiveVariance;

    /** Assesses an outcome, given its signal's measured values before any noise. */
    Assessment(Problem problem, Observation row, Outcome outcome, float[] clean) {
        OutputModel output = problem.output;
        misfit = Math.sqrt(output.squaredMiss(row, clean) / outcome.noise.variance);
        warning =
                row.observed.length == 0
                        ? "Nothing was observed, so the result is the prior; check the mask"
                        : output.warningOfMisfit(row, outcome.noise, clean);
        Estimate estimate = outcome.estimate;
        predictiveVariance = estimate.signalVariance.clone();
        for (int i = 0; problem.operator == null && i < predictiveVariance.length; i++) {
            predictiveVariance[i] =
                    (float)
                            output.predictiveVariance(
                                    outcome.noise, i, estimate.signal[i], predictiveVariance[i]);
        }
    }
}
