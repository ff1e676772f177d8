package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.network.LatentBelief;
import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.internal.inference.network.Spread;
import ai.djl.mlvamp.internal.inference.problem.Chain;
import ai.djl.mlvamp.internal.inference.problem.Estimate;
import ai.djl.mlvamp.internal.inference.problem.Fit;
import ai.djl.mlvamp.internal.inference.problem.Outcome;
import ai.djl.mlvamp.internal.inference.problem.Problem;
import ai.djl.mlvamp.internal.inference.refine.Decoding;
import ai.djl.mlvamp.internal.inference.refine.Refinement;
import ai.djl.mlvamp.internal.inference.vamp.MessagePassing;
import ai.djl.mlvamp.internal.inference.vamp.Messages;
import ai.djl.mlvamp.internal.linear.Workspace;
import ai.djl.mlvamp.internal.math.Interrupts;
import ai.djl.mlvamp.internal.math.Lazy;
import ai.djl.mlvamp.internal.math.Vectors;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.random.RandomGenerator;

/** ML-VAMP, then the refinement where it applies. */
final class MlVampSolver implements Solver {

    private static final int PLAIN_ITERATIONS = 50;
    private static final int DEFAULT_REFINE_STEPS = 50;
    private static final double PLAIN_TOLERANCE = 0.01;
    private static final double REFINE_TOLERANCE = 0.05;
    private static final int SHALLOW_WARM_START = 3;
    private static final int DEEP_WARM_START = 10;
    private static final int MAX_LAYERS_FOR_SHORT_START = 3;

    /** Latent size times weights: a quarter of a step's arithmetic, with no unit skipped. */
    private static final long MAX_DEFAULT_REFINE_WORK = 1_000_000_000;

    private static final int MAX_DEFAULT_REFINE_LATENT = 256;
    private static final int MAX_REFINE_LATENT = 2048;

    private final Network network;
    private final Chain chain;
    private final MessagePassing messagePassing;
    private final Decoding decoding;
    private final Lazy<Refinement> refinement;

    MlVampSolver(Problem problem, Workspace workspace) {
        network = problem.network;
        chain = Objects.requireNonNull(problem.chain);
        messagePassing = new MessagePassing(chain, workspace);
        decoding = new Decoding(network, workspace);
        refinement = new Lazy<>(() -> new Refinement(chain, workspace));
    }

    /** Refuses options that the chain cannot honour. */
    static void check(Problem problem, SolverOptions options) {
        if (problem.chain == null) {
            throw new IllegalArgumentException(
                    "ML-VAMP cannot run, since "
                            + problem.chainObstacle
                            + "; use the adam or sgld solver");
        }
        String obstacle = obstacle(problem.network);
        if (options.refineSteps().orElse(0) > 0 && !obstacle.isEmpty()) {
            throw new IllegalArgumentException(
                    "There can be no refinement, since " + obstacle + "; leave refineSteps out");
        }
        if (options.samples() > 0 && problem.network.isNoisy()) {
            throw new IllegalArgumentException(
                    "Posterior samples need a generator with noiseless stages; leave samples out");
        }
    }

    @Override
    public List<Outcome> solve(List<Observation> rows, SolverOptions options) {
        String skipped = options.refineSteps().isPresent() ? "" : reasonToSkip();
        int steps = options.refineSteps().orElse(skipped.isEmpty() ? DEFAULT_REFINE_STEPS : 0);
        MessagePassing.Schedule schedule =
                new MessagePassing.Schedule(
                        options.iterations()
                                .orElse(steps > 0 ? warmStartIterations() : PLAIN_ITERATIONS),
                        options.tolerance().orElse(PLAIN_TOLERANCE),
                        options.damping(),
                        options.seed(),
                        options.trace());
        List<Outcome> results = new ArrayList<>(rows.size());
        for (Messages state : messagePassing.run(rows, schedule)) {
            Interrupts.check();
            Fit fit = state.fit();
            Outcome outcome =
                    summarise(
                            state,
                            steps > 0
                                    ? refine(
                                            state.row,
                                            fit,
                                            steps,
                                            options.tolerance().orElse(REFINE_TOLERANCE))
                                    : fit,
                            options);
            if (!skipped.isEmpty()) {
                outcome.notes.add("Not refined, since " + skipped);
            }
            results.add(outcome);
        }
        return results;
    }

    /** Deep or sign-blind problems have more local optima, and so gain from a better start. */
    private int warmStartIterations() {
        if (chain.output.isEven() || network.layers.size() > MAX_LAYERS_FOR_SHORT_START) {
            return PLAIN_ITERATIONS;
        }
        return chain.measuredLayers.size() <= 2 ? SHALLOW_WARM_START : DEEP_WARM_START;
    }

    private Fit refine(Observation row, Fit fit, int steps, double tolerance) {
        if (row.observed.length == 0) {
            double[][] identity = new double[chain.latent.size()][chain.latent.size()];
            for (int i = 0; i < identity.length; i++) {
                identity[i][i] = 1;
            }
            return new Fit(
                    new LatentBelief(fit.belief().mean, new Spread.Full(identity)),
                    fit.noise(),
                    fit.ending());
        }
        return Vectors.allFinite(fit.belief().mean)
                ? refinement.get().run(row, fit, steps, tolerance)
                : fit;
    }

    private Outcome summarise(Messages state, Fit fit, SolverOptions options) {
        float[] condition = state.row.condition;
        Estimate estimate =
                network.isNoisy()
                        ? Estimate.of(network, fit.belief(), state.stageEstimates(network.layers))
                        : decoding.summarise(fit.belief(), condition);
        Outcome outcome = new Outcome(estimate, fit.noise(), fit.ending());
        outcome.trace.addAll(state.trace);
        RandomGenerator random = state.row.random(options.seed());
        for (int n = 0; n < options.samples(); n++) {
            outcome.samples.add(decoding.at(fit.belief().sample(random), condition));
        }
        return outcome;
    }

    private static String obstacle(Network network) {
        if (network.latent.mixture() != null) {
            return "the prior is not Gaussian";
        }
        if (network.isNoisy()) {
            return "the generator has noisy stages";
        }
        return network.latent.size() > MAX_REFINE_LATENT
                ? "the latent has over " + MAX_REFINE_LATENT + " values"
                : "";
    }

    private String reasonToSkip() {
        String obstacle = obstacle(network);
        long weights =
                chain.measuredLayers.stream()
                        .mapToLong(layer -> (long) layer.inputs() * layer.outputs())
                        .sum();
        int size = chain.latent.size();
        if (obstacle.isEmpty()
                && (size > MAX_DEFAULT_REFINE_LATENT || size * weights > MAX_DEFAULT_REFINE_WORK)) {
            return "the model is large (a latent of "
                    + size
                    + ", "
                    + weights
                    + " weights); set refineSteps to refine anyway";
        }
        return obstacle;
    }
}
