package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.likelihood.OutputModel;
import ai.djl.mlvamp.internal.inference.problem.Estimate;
import ai.djl.mlvamp.internal.inference.problem.Outcome;
import ai.djl.mlvamp.internal.inference.problem.Problem;
import ai.djl.mlvamp.internal.math.Tune;

/**
 * What a row's outcome says of its data: how well they fit, and what a new measurement would give.
 */
final class Assessment {
    final double misfit;
    final boolean poorFit;
    final boolean diverged;
    final String warning;
    final float[] predictiveVariance;

    /** Assesses an outcome, given its signal's measured values before any noise. */
    Assessment(Problem problem, Observation row, Outcome outcome, float[] clean) {
        OutputModel output = problem.output;
        Estimate estimate = outcome.estimate;
        misfit = Math.sqrt(output.squaredMiss(row, clean) / outcome.noise.variance);
        String complaint = problem.fitCheck.complaint(row, outcome.noise, estimate, clean);
        poorFit = !complaint.isEmpty();
        diverged = !outcome.ending.converged() && estimate.squaredReach > Tune.of("diverged", 100);
        warning =
                row.observed.length == 0
                        ? "Nothing was observed, so the result is the prior; check the mask"
                        : complaint;
        predictiveVariance = estimate.signalVariance.clone();
        for (int i = 0; problem.operator == null && i < predictiveVariance.length; i++) {
            predictiveVariance[i] =
                    (float)
                            output.predictiveVariance(
                                    outcome.noise, i, estimate.signal[i], predictiveVariance[i]);
        }
    }
}
