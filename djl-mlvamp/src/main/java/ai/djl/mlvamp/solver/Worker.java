package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.HiddenStages;
import ai.djl.mlvamp.internal.problem.Decoding;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.FitTest;
import ai.djl.mlvamp.internal.problem.GoodnessOfFit;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Settings;
import ai.djl.mlvamp.internal.problem.Solver;
import ai.djl.mlvamp.internal.refine.Hamiltonian;
import ai.djl.mlvamp.internal.refine.Starts;
import ai.djl.mlvamp.internal.residual.Residual;
import ai.djl.mlvamp.internal.residual.Restoration;
import ai.djl.mlvamp.internal.residual.Restored;
import java.util.ArrayList;
import java.util.List;

/**
 * Takes rows from their measurements to their posteriors, by one route. One object serves one
 * thread, and keeps its work arrays.
 */
final class Worker {

    /** An unsettled latent that misses the data and lies this many variances out has run away. */
    private static final double RUNAWAY = 100;

    final Route route;

    private final Problem problem;
    private final Workspace workspace;
    private final Solver solver;
    private final FitTest fitTest;
    private final Restoration restoration;
    private final Decoding decoding;

    Worker(Route route, Problem problem, Starts starts, Residual residual, Workspace workspace) {
        this.route = route;
        this.problem = problem;
        this.workspace = workspace;
        fitTest = new FitTest(problem, workspace);
        solver = Routing.solver(route, problem, starts, fitTest, workspace);
        restoration = Restoration.of(residual, workspace);
        decoding = new Decoding(problem.network, workspace);
    }

    /** Infers each row's latent, checks the fit, and restores the data. */
    List<Posterior> solve(List<Observation> rows, Settings settings) {
        List<Inference> inferences = solver.infer(rows, settings);
        List<GoodnessOfFit> fits = check(rows, inferences);
        Warnings warnings = new Warnings(problem, route, settings);
        List<Posterior> posteriors = new ArrayList<>();
        for (int r = 0; r < rows.size(); r++) {
            Observation row = rows.get(r);
            Inference inference = inferences.get(r);
            GoodnessOfFit fit = fits.get(r);
            Posterior.Status status = status(inference, fit);
            Posterior.Builder posterior =
                    new Posterior.Builder(route, status, problem.network.generator)
                            .convergence(inference.convergence());
            if (status.isUsable()) {
                List<Estimate> samples =
                        decoding.atEach(
                                inference.draws().subList(0, settings.samples()), row.condition);
                Restored restored = restoration.restore(row, inference, samples, settings.seed());
                posterior
                        .inferred(row, inference, samples, predictiveVariance(row, inference))
                        .hidden(hiddenStages(row, inference, settings))
                        .checked(fit)
                        .restored(restored)
                        .warnings(warnings.of(row, inference, fit, restored));
            } else {
                posterior.warnings(List.of(Warnings.ofFailure(status)));
            }
            posteriors.add(posterior.build());
        }
        return posteriors;
    }

    private List<GoodnessOfFit> check(List<Observation> rows, List<Inference> inferences) {
        List<GoodnessOfFit> fits =
                fitTest.test(
                        rows,
                        inferences.stream().map(Inference::estimate).toList(),
                        inferences.stream().map(Inference::noise).toList());
        fitTest.forget();
        return fits;
    }

    private static Posterior.Status status(Inference inference, GoodnessOfFit fit) {
        if (!inference.estimate().isFinite()) {
            return Posterior.Status.FAILED;
        }
        if (inference.convergence().converged()) {
            return Posterior.Status.CONVERGED;
        }
        return inference.estimate().normalisedPower > RUNAWAY && fit.missed()
                ? Posterior.Status.DIVERGED
                : Posterior.Status.STEP_LIMIT;
    }

    private float[] predictiveVariance(Observation row, Inference inference) {
        Estimate estimate = inference.estimate();
        return problem.sensor.programs.isEmpty()
                ? row.likelihood.variance(
                        inference.noise(), estimate.signal, estimate.signalVariance)
                : estimate.signalVariance;
    }

    /** The draws beyond the user's samples are there only if the hidden stages were asked for. */
    private HiddenStages.Moments hiddenStages(
            Observation row, Inference inference, Settings settings) {
        Estimate estimate = inference.estimate();
        if (settings.draws() == settings.samples()) {
            return new HiddenStages.Moments(estimate.hidden, List.of());
        }
        if (problem.network.isNoisy()) {
            return new HiddenStages.Moments(estimate.hidden, estimate.hiddenVariance);
        }
        List<float[]> draws =
                new Hamiltonian(problem, workspace)
                        .improve(
                                row,
                                inference.noise(),
                                inference.draws(),
                                row.random(settings.seed()).split());
        return problem.network.hiddenStages.get().over(draws, row.condition, workspace);
    }
}
