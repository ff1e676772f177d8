package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.inference.baseline.Energy;
import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.internal.inference.problem.Chain;
import ai.djl.mlvamp.internal.inference.problem.Problem;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Takes the first route, among those that the options prefer, whose needs the problem meets. */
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
        List<String> refusals = new ArrayList<>();
        for (Route route : preferences(problem, options)) {
            String unmet = unmetNeed(route, problem, options);
            if (unmet.isEmpty()) {
                return route;
            }
            refusals.add(unmet);
        }
        throw new IllegalArgumentException(
                refusals.stream().distinct().collect(Collectors.joining(". ")));
    }

    private static List<Route> preferences(Problem problem, SolverOptions options) {
        Optional<Chain> chain = problem.exactChain();
        if (chain.isEmpty()) {
            return List.of(Route.SAMPLED, Route.REFINED, Route.MLVAMP);
        }
        if (options.refineSteps().isPresent() || reasonToSkip(problem).isEmpty()) {
            return List.of(Route.REFINED, Route.MLVAMP, Route.SAMPLED);
        }
        // ML-VAMP alone is as good on a linear problem, or on random weights.
        boolean plain =
                options.iterations().isPresent()
                        || chain.get().isLinear()
                        || (!hasLargeOperator(problem, chain.get())
                                && problem.network.looksRandom());
        return plain ? List.of(Route.MLVAMP, Route.SAMPLED) : List.of(Route.SAMPLED, Route.MLVAMP);
    }

    /** Returns the first need of a route that is not met, with its remedy, or else "". */
    private static String unmetNeed(Route route, Problem problem, SolverOptions options) {
        Network network = problem.network;
        boolean mayStep = options.refineSteps().orElse(1) > 0;
        if (route == Route.SAMPLED) {
            return firstOf(
                    unless(
                            !network.isNoisy(),
                            "Only plain ML-VAMP handles noisy stages; leave their noise out"),
                    unless(
                            network.latent.mixture() == null,
                            "The sampled route needs a Gaussian prior; fit one, or use the adam or"
                                    + " sgld solver"),
                    unless(
                            mayStep,
                            "The sampled route needs steps; leave refineSteps out, or set it above"
                                    + " 0"),
                    unless(
                            options.damping().isEmpty() && !options.trace(),
                            "The sampled route passes no messages; leave damping and trace out"));
        }
        if (problem.chain == null) {
            return "ML-VAMP cannot run, since " + problem.chainObstacle;
        }
        String obstacle = refinementObstacle(network);
        if (route == Route.REFINED) {
            return firstOf(
                    unless(
                            obstacle.isEmpty(),
                            "There can be no refinement, since "
                                    + obstacle
                                    + "; leave refineSteps out"),
                    unless(
                            mayStep,
                            "The refinement needs steps; leave refineSteps out, or set it above"
                                    + " 0"));
        }
        return firstOf(
                unless(
                        options.refineSteps().orElse(0) == 0,
                        "Plain ML-VAMP has no refinement; leave refineSteps out"),
                unless(
                        options.samples() == 0 || !network.isNoisy(),
                        "Posterior samples need a generator with noiseless stages; leave samples"
                                + " out"),
                unless(
                        options.starts().orElse(1) == 1,
                        "Plain ML-VAMP has only one start; leave starts out"));
    }

    /** Returns why a problem that has a chain is not refined by default, or else "". */
    static String reasonToSkip(Problem problem) {
        Chain chain = Objects.requireNonNull(problem.chain);
        String obstacle = refinementObstacle(problem.network);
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

    private static String refinementObstacle(Network network) {
        return firstOf(
                unless(network.latent.mixture() == null, "the prior is not Gaussian"),
                unless(!network.isNoisy(), "the generator has noisy stages"),
                unless(
                        network.latent.size() <= MAX_REFINE_LATENT,
                        "the latent has over " + MAX_REFINE_LATENT + " values"));
    }

    private static String unless(boolean met, String complaint) {
        return met ? "" : complaint;
    }

    private static String firstOf(String... complaints) {
        return Stream.of(complaints).filter(text -> !text.isEmpty()).findFirst().orElse("");
    }
}
