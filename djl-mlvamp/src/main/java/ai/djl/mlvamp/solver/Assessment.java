package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.likelihood.OutputModel;
import ai.djl.mlvamp.internal.inference.problem.Estimate;
import ai.djl.mlvamp.internal.inference.problem.FitCheck;
import ai.djl.mlvamp.internal.inference.problem.Outcome;
import ai.djl.mlvamp.internal.inference.problem.Problem;
import ai.djl.mlvamp.internal.inference.residual.Restoration;
import ai.djl.mlvamp.internal.linear.OperatorMap.Verdict;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.measure.Operator;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** What a row's outcome says of its data: how well they fit, and what the hidden ones are. */
final class Assessment {
    /** An unsettled latent that misses the data and lies this many variances out has run away. */
    private static final double RUNAWAY = 100;

    final double misfit;
    final double fitScore;
    final Restoration.Restored restored;
    final boolean poorFit;
    final boolean diverged;
    final String warning;
    final float[] predictiveVariance;

    /** Assesses an outcome, given the judgement of its fit. */
    Assessment(
            Problem problem,
            Observation row,
            Outcome outcome,
            FitCheck.Judgement judgement,
            Restoration restoration,
            long seed) {
        OutputModel output = row.output;
        Estimate estimate = outcome.estimate();
        misfit = judgement.misfit();
        fitScore = judgement.score();
        String complaint = judgement.complaint();
        restored =
                estimate.isFinite()
                        ? restoration.restore(row, outcome, seed)
                        : new Restoration.Restored(
                                estimate.signal, estimate.signalVariance, List.of(), "");
        poorFit = !complaint.isEmpty();
        diverged =
                !outcome.ending().converged()
                        && estimate.squaredReach > RUNAWAY
                        && judgement.missed();
        warning =
                row.observed.length == 0
                        ? "Nothing was observed, so the result is the prior; check the mask"
                        : withOperatorWarnings(complaint, problem, row);
        predictiveVariance = estimate.signalVariance.clone();
        for (int i = 0; problem.sensor.programs.isEmpty() && i < predictiveVariance.length; i++) {
            predictiveVariance[i] =
                    (float)
                            output.predictiveVariance(
                                    outcome.noise(), i, estimate.signal[i], predictiveVariance[i]);
        }
    }

    private static String withOperatorWarnings(String complaint, Problem problem, Observation row) {
        Operator operator = problem.sensor.operator;
        if (operator == null || !problem.sensor.isLinear()) {
            return complaint;
        }
        Verdict sound =
                row.output.noiseLevel() == OutputModel.NoiseLevel.GIVEN
                        ? Verdict.GOOD
                        : Verdict.UNTESTED;
        List<String> warnings =
                operator.map()
                        .warnings(
                                Vectors.picked(row.values, row.observed),
                                complaint.isEmpty() ? sound : Verdict.POOR);
        return Stream.concat(Stream.of(complaint), warnings.stream())
                .filter(text -> !text.isEmpty())
                .collect(Collectors.joining(". "));
    }
}
