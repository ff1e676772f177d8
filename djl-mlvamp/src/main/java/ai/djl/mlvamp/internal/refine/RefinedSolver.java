package ai.djl.mlvamp.internal.refine;

import static ai.djl.mlvamp.internal.refine.RefinedTuning.DEFAULT_REFINE_STEPS;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.LONG_WARM_START;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.MAX_DEFAULT_LATENT;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.MAX_DEFAULT_WORK;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.MAX_LATENT;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.MAX_LAYERS_FOR_SHORT_START;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.REFINE_TOLERANCE;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.SHALLOW_TOLERANCE;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.SHORT_WARM_START;

import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.DenseLayer;
import ai.djl.mlvamp.internal.network.IdleLatents;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.problem.Chain;
import ai.djl.mlvamp.internal.problem.Decoding;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Needs;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Solver;
import ai.djl.mlvamp.internal.vamp.MessagePassing;
import ai.djl.mlvamp.internal.vamp.VampSolver;
import ai.djl.mlvamp.internal.vamp.VampTuning;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/** ML-VAMP on a dense chain, and then our analytic refinement of its answer. */
public final class RefinedSolver implements Solver {

    private final Network network;
    private final Chain chain;
    private final MessagePassing messagePassing;
    private final Refinement refinement;
    private final Decoding decoding;
    private final ModeSearch search;

    /** Prepares to solve a problem that meets the route's needs. */
    public RefinedSolver(Problem problem, ModeSearch search, Workspace workspace) {
        this.search = search;
        network = problem.network;
        chain = Objects.requireNonNull(problem.chain);
        boolean shallow = chain.measuredLayers.size() <= MAX_LAYERS_FOR_SHORT_START;
        boolean rough = shallow && !chain.likelihood.hasSignAmbiguity();
        messagePassing = new MessagePassing(chain, workspace, rough);
        // A linear problem is to be exact, and an operator may bring out what the signal hides.
        IdleLatents idle =
                chain.isLinear() || problem.sensor.operator != null
                        ? IdleLatents.none(chain.latent.size())
                        : network.idleLatents.get();
        refinement = new Refinement(chain, idle);
        decoding = new Decoding(network, workspace);
    }

    /** Returns what the route needs. */
    public static Needs needs(Problem problem, SolverOptions options) {
        String obstacle = obstacle(problem.network);
        return VampSolver.needsOfChain(problem)
                .require(
                        obstacle.isEmpty(),
                        "There can be no refinement, since " + obstacle + "; leave refineSteps out")
                .require(
                        options.refineSteps().orElse(1) > 0,
                        "The refinement needs steps; leave refineSteps out, or set it above 0");
    }

    /** Returns why a problem that has a chain is not refined by default, or else "". */
    public static String reasonToSkip(Problem problem) {
        Chain chain = Objects.requireNonNull(problem.chain);
        String obstacle = obstacle(problem.network);
        long weights =
                chain.measuredLayers.stream()
                        .mapToLong(layer -> (long) layer.inputs() * layer.outputs())
                        .sum();
        int size = chain.latent.size();
        if (obstacle.isEmpty()
                && (size > MAX_DEFAULT_LATENT
                        || chain.hasLargeOperator()
                        || size * weights > MAX_DEFAULT_WORK)) {
            return "the problem is large (a latent of "
                    + size
                    + ", "
                    + weights
                    + " weights); set refineSteps to refine anyway";
        }
        return obstacle;
    }

    private static String obstacle(Network network) {
        return new Needs()
                .require(network.latent.mixture() == null, "the prior is not Gaussian")
                .require(!network.isNoisy(), "the generator has noisy stages")
                .require(
                        network.latent.size() <= MAX_LATENT,
                        "the latent has over " + MAX_LATENT + " values")
                .unmet();
    }

    @Override
    public List<Inference> infer(List<Observation> rows, SolverOptions options) {
        ModeSearch.Climber climber = (some, from, attempt) -> refine(some, from, options);
        List<Inference> starts = messagePassing.infer(rows, options, warmStartIterations());
        return search.complete(rows, climber.climb(rows, starts, 0), 0, climber, options);
    }

    private List<Inference> refine(
            List<Observation> rows, List<Inference> starts, SolverOptions options) {
        int steps = options.refineSteps().orElse(DEFAULT_REFINE_STEPS);
        double usual = chain.measuredLayers.size() <= 2 ? SHALLOW_TOLERANCE : REFINE_TOLERANCE;
        double tolerance = options.tolerance().orElse(usual);
        List<Inference> refined = new ArrayList<>();
        for (int r = 0; r < rows.size(); r++) {
            Inference found = refinement.run(rows.get(r), starts.get(r), steps, tolerance);
            // Summarised at once, while the weights that this row uses are in cache.
            Estimate estimate = decoding.summarise(found.belief(), rows.get(r).condition);
            refined.add(found.setEstimate(() -> estimate));
        }
        return refined;
    }

    /**
     * Chains that are deep or lose the sign have more local optima, and so gain from a better
     * start.
     */
    private int warmStartIterations() {
        if (chain.likelihood.hasSignAmbiguity()
                || network.layers.size() > MAX_LAYERS_FOR_SHORT_START) {
            return VampTuning.PLAIN_ITERATIONS;
        }
        List<DenseLayer> hidden = chain.measuredLayers.subList(0, chain.measuredLayers.size() - 1);
        if (hidden.stream().allMatch(layer -> layer.activation.isPiecewiseLinear())) {
            return hidden.size() < 2 ? SHORT_WARM_START : LONG_WARM_START;
        }
        boolean onlyOutputIsCurved =
                hidden.stream()
                        .limit(network.layers.size() - 1L)
                        .allMatch(layer -> layer.activation.isPiecewiseLinear());
        return onlyOutputIsCurved ? 1 : LONG_WARM_START;
    }
}
