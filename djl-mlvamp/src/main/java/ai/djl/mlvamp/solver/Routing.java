package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.inference.baseline.Energy;
import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.internal.inference.problem.Chain;
import ai.djl.mlvamp.internal.inference.problem.Problem;

/** Chooses the route of a solve, and refuses options that it cannot honour. */
final class Routing {
    /** Latent size times weights: a quarter of a step's arithmetic, with no unit skipped. */
    private static final long MAX_DEFAULT_REFINE_WORK = 1_000_000_000;

    /** Past this, the operator's SVD alone takes many seconds. */
    private static final long MAX_DEFAULT_OPERATOR_ENTRIES = 1 << 24;

    private static final int MAX_DEFAULT_REFINE_LATENT = 256;
    private static final int MAX_REFINE_LATENT = 2048;

    private Routing() {}

    static Route choose(Problem problem, SolverOptions options) {
        if (options.method() != SolverOptions.Method.MLVAMP) {
            Energy.check(problem);
            return options.method() == SolverOptions.Method.ADAM ? Route.ADAM : Route.SGLD;
        }
        Chain chain = problem.chain;

        if (chain == null) {
            checkSampled(problem, options);
            return Route.SAMPLED;
        }
        String obstacle = obstacle(problem.network);
        refuseIf(
                options.refineSteps().orElse(0) > 0 && !obstacle.isEmpty(),
                "There can be no refinement, since " + obstacle + "; leave refineSteps out");
        refuseIf(
                options.samples() > 0 && problem.network.isNoisy(),
                "Posterior samples need a generator with noiseless stages; leave samples out");
        boolean refines =
                options.refineSteps().isPresent()
                        ? options.refineSteps().getAsInt() > 0
                        : reasonToSkip(problem, chain).isEmpty();
        if (refines) {
            return Route.REFINED;
        }
        // ML-VAMP alone is as good on a linear problem or on random weights, and its own options
        // ask for it.
        if (options.refineSteps().isEmpty()
                && isGaussian(problem.network)
                && !chain.isLinear()
                && (hasLargeOperator(problem, chain) || !problem.network.looksRandom())
                && options.iterations().isEmpty()
                && options.damping().isEmpty()
                && !options.trace()) {
            return Route.SAMPLED;
        }
        refuseIf(
                options.starts().orElse(1) > 1,
                "Plain ML-VAMP has only one start; leave starts out");
        return Route.MLVAMP;
    }

    static boolean needsMessagePassing(SolverOptions options) {
        return options.refineSteps().orElse(1) == 0
                || options.damping().isPresent()
                || options.trace();
    }

    /** Returns why a chain is not refined by default, or else "". */
    static String reasonToSkip(Problem problem, Chain chain) {
        String obstacle = obstacle(problem.network);
        long weights =
                chain.measuredLayers.stream()
                        .mapToLong(layer -> (long) layer.inputs() * layer.outputs())
                        .sum();
        int size = chain.latent.size();

        if (obstacle.isEmpty()
                && (size > MAX_DEFAULT_REFINE_LATENT
                        || hasLargeOperator(problem, chain)
                        || size * weights > MAX_DEFAULT_REFINE_WORK)) {
            return "the problem is large (a latent of "
                    + size
                    + ", "
                    + weights
                    + " weights); set refineSteps to refine anyway";
        }
        return obstacle;
    }

    /** Returns whether a chain's operator is too large for an SVD to be worth taking by default. */
    static boolean hasLargeOperator(Problem problem, Chain chain) {
        return chain.measuredLayers.size() > problem.network.layers.size()
                && (long) chain.lastMeasured().inputs() * chain.lastMeasured().outputs()
                        > MAX_DEFAULT_OPERATOR_ENTRIES;
    }

    private static void checkSampled(Problem problem, SolverOptions options) {
        String cause = "ML-VAMP cannot run, since " + problem.chainObstacle;
        refuseIf(
                problem.network.isNoisy(),
                cause + ", and nothing else handles noisy stages; leave their noise out");
        refuseIf(
                problem.network.latent.mixture() != null,
                cause
                        + ", and the sampled route needs a Gaussian prior; fit one, or use the adam"
                        + " or sgld solver");
        refuseIf(
                options.refineSteps().orElse(1) == 0,
                cause + "; leave refineSteps out, or set it above 0");
        refuseIf(
                options.damping().isPresent() || options.trace(),
                cause + "; leave damping and trace out");
    }

    private static boolean isGaussian(Network network) {
        return network.latent.mixture() == null && !network.isNoisy();
    }

    private static String obstacle(Network network) {
        if (!isGaussian(network)) {
            return network.latent.mixture() != null
                    ? "the prior is not Gaussian"
                    : "the generator has noisy stages";
        }
        return network.latent.size() > MAX_REFINE_LATENT
                ? "the latent has over " + MAX_REFINE_LATENT + " values"
                : "";
    }

    private static void refuseIf(boolean wrong, String message) {
        if (wrong) {
            throw new IllegalArgumentException(message);
        }
    }
}
