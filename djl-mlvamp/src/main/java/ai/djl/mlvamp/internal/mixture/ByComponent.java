package ai.djl.mlvamp.internal.mixture;

import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.FitTest;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Solver;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/**
 * Solves a problem whose prior is a mixture of Gaussians once under each of them, and weighs the
 * answers by their evidence.
 */
public final class ByComponent implements Solver {
    /** Each component costs a whole solve, and a copy of a chain's weights. */
    public static final int MOST_COMPONENTS = 64;

    private final GaussianMixturePrior prior;
    private final List<Problem> parts;
    private final List<Solver> solvers;
    private final boolean onChain;
    private final Workspace workspace = new Workspace();

    /** Takes a solver for each component, and whether they work on its chain. */
    public ByComponent(Problem problem, List<Solver> solvers, boolean onChain) {
        prior = problem.network.latent.components.orElseThrow();
        parts = problem.byComponent.get();
        this.solvers = solvers;
        this.onChain = onChain;
    }

    @Override
    public List<Inference> infer(List<Observation> rows, SolverOptions options) {
        Inference[][] found = new Inference[rows.size()][parts.size()];
        for (int k = 0; k < parts.size(); k++) {
            List<Observation> own = new ArrayList<>();
            for (Observation row : rows) {
                own.add(parts.get(k).observe(row.measurement, onChain));
            }
            List<Inference> inferences = solvers.get(k).infer(own, options);
            new FitTest(parts.get(k), workspace).test(own, inferences);
            for (int r = 0; r < found.length; r++) {
                found[r][k] = inferences.get(r);
            }
        }
        return IntStream.range(0, rows.size())
                .mapToObj(r -> mix(rows.get(r), found[r], options))
                .toList();
    }

    private Inference mix(Observation row, Inference[] found, SolverOptions options) {
        double[] logJoint =
                Doubles.of(found.length, k -> Math.log(prior.weight(k)) + found[k].logEvidence());
        ComponentWeights weights = new ComponentWeights(prior, logJoint);
        List<Estimate> components = weights.list(k -> found[k].estimate(), true);
        RandomGenerator random = row.random(options.seed());
        List<float[]> draws = new ArrayList<>();
        for (int n = 0; n < Solver.draws(options); n++) {
            int k = weights.pick(n, random);
            draws.add(parts.get(k).network.latent.toLatent(found[k].draws().get(n)));
        }
        Inference best = found[weights.heaviest()];
        int steps = Arrays.stream(found).mapToInt(Inference::steps).sum();
        best.setWork(best.iterations(), steps, best.converged());
        best.setEstimate(() -> Estimate.mix(components, true));
        return best.setLogEvidence(weights.logEvidence).setModes(components).setDraws(draws);
    }
}
