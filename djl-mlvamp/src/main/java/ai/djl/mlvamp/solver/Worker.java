package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.likelihood.StatedNoise;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.HiddenStages;
import ai.djl.mlvamp.internal.problem.Decoding;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.FitTest;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Solver;
import ai.djl.mlvamp.internal.refine.Hamiltonian;
import ai.djl.mlvamp.internal.residual.Residual;
import ai.djl.mlvamp.internal.residual.Restoration;
import ai.djl.mlvamp.internal.residual.Restored;
import ai.djl.mlvamp.measure.Likelihood;
import java.util.ArrayList;
import java.util.List;
import java.util.random.RandomGenerator;

/**
 * Takes rows from their measurements to their posteriors, by one route. One object serves one
 * thread, and keeps its work arrays.
 */
final class Worker {

    /** An unsettled latent that misses the data and lies this many variances out has run away. */
    private static final double RUNAWAY = 100;

    final Route route;

    private final Problem problem;
    private final Workspace workspace = new Workspace();
    private final Solver solver;
    private final FitTest fitTest;
    private final Restoration restoration;
    private final Decoding decoding;

    Worker(Route route, Problem problem, Routing routing, Residual residual) {
        this.route = route;
        this.problem = problem;

        fitTest = new FitTest(problem, workspace);
        solver = routing.solver(route, workspace);
        restoration = new Restoration(residual, workspace);
        decoding = new Decoding(problem.network, workspace);
    }

    /** Infers each row's latent, checks the fit, and restores the data. */
    List<Posterior> solve(List<Observation> rows, SolverOptions options, Runnable pulse) {
        workspace.setPulse(pulse);
        List<Inference> inferences = workspace.keepingTapes(() -> solver.infer(rows, options));
        fitTest.test(rows, inferences);
        Warnings warnings = new Warnings(problem, route, options);
        List<Posterior> posteriors = new ArrayList<>();
        for (int r = 0; r < rows.size(); r++) {
            Observation row = rows.get(r);
            Inference found = inferences.get(r);
            Posterior.Status status = status(found);
            if (!status.isUsable()) {
                String reason = Warnings.ofFailure(status);
                Posterior failed =
                        Posterior.failed(route, status, problem.network.generator, reason);
                failed.solve().found().setWork(found.iterations(), found.steps(), false);
                posteriors.add(failed);
                continue;
            }
            List<Estimate> samples =
                    decoding.atEach(found.draws().subList(0, options.samples()), row.condition);
            Restored restored = restoration.restore(row, found, samples, options);
            setHiddenStages(row, found, options);
            float[] predictive = predictiveVariance(row, found);
            Solve solve =
                    new Solve(route, status, found, samples, predictive, noiseStd(row, found));
            posteriors.add(new Posterior(solve, restored, warnings.of(row, found, restored)));
            found.release();
        }
        return posteriors;
    }

    private static double noiseStd(Observation row, Inference found) {
        StatedNoise stated = row.likelihood.stated();
        if (stated != null) {
            return Math.sqrt(stated.ofSensor);
        }
        boolean hasNoise =
                row.likelihood.isAdditive() || row.likelihood.kind() == Likelihood.Kind.PROBIT;
        return hasNoise ? Math.sqrt(found.noise().plain().dispersion()) : Double.NaN;
    }

    private static Posterior.Status status(Inference inference) {
        if (!inference.isFinite()) {
            return Posterior.Status.FAILED;
        }
        if (inference.converged()) {
            return Posterior.Status.CONVERGED;
        }
        return inference.estimate().normalisedPower() > RUNAWAY && inference.fit().missed()
                ? Posterior.Status.DIVERGED
                : Posterior.Status.STEP_LIMIT;
    }

    private float[] predictiveVariance(Observation row, Inference inference) {
        Estimate estimate = inference.estimate();
        return problem.sensor.programs.isEmpty()
                ? row.likelihood.variance(
                        inference.noise().plain(), estimate.signal(), estimate.signalVariance())
                : estimate.signalVariance();
    }

    /** Noisy stages have their own beliefs. Any others are found from draws of the latent. */
    private void setHiddenStages(Observation row, Inference found, SolverOptions options) {
        if (!options.hiddenStages()) {
            found.setHidden(found.estimate().hidden(), List.of());
        } else if (!problem.network.isNoisy()) {
            RandomGenerator random = row.random(options.seed()).split();
            Hamiltonian chains = new Hamiltonian(problem, workspace);
            List<float[]> draws = chains.improve(row, found.noise(), found.draws(), random);
            HiddenStages stages = problem.network.hiddenStages.get();
            Gaussian moments = stages.over(draws, row.condition, workspace);
            found.setHidden(stages.split(moments.mean), stages.split(moments.variances()));
        }
    }
}
