package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.baseline.Adam;
import ai.djl.mlvamp.internal.baseline.Energy;
import ai.djl.mlvamp.internal.baseline.Langevin;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.mixture.ByComponent;
import ai.djl.mlvamp.internal.mixture.ExactSolver;
import ai.djl.mlvamp.internal.mixture.LinearModel;
import ai.djl.mlvamp.internal.problem.Chain;
import ai.djl.mlvamp.internal.problem.Needs;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Solver;
import ai.djl.mlvamp.internal.refine.ModeSearch;
import ai.djl.mlvamp.internal.refine.RefinedSolver;
import ai.djl.mlvamp.internal.refine.Reweighting;
import ai.djl.mlvamp.internal.refine.Starts;
import ai.djl.mlvamp.internal.sampled.SampledSolver;
import ai.djl.mlvamp.internal.vamp.VampSolver;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Supplier;

/**
 * Takes the first route, among those that suit a problem and its options, whose needs are met.
 * Threads share it.
 */
final class Routing {
    private final Problem problem;
    private final Starts starts;

    /** The problem as a linear one, if it is, which the exact route needs. */
    private final Supplier<Optional<LinearModel>> linear;

    /** The routing under each Gaussian of a mixture prior. */
    private final Supplier<List<Routing>> parts;

    Routing(Problem problem) {
        this(problem, new Lazy<>(() -> LinearModel.of(problem)));
    }

    private Routing(Problem problem, Supplier<Optional<LinearModel>> linear) {
        this.problem = problem;
        this.linear = linear;
        starts = new Starts(problem);
        parts = new Lazy<>(this::split);
    }

    private List<Routing> split() {
        return problem.byComponent.get().stream()
                .map(part -> new Routing(part, Optional::empty))
                .toList();
    }

    Route choose(SolverOptions options) {
        GaussianMixturePrior mixture = problem.network.latent.components.orElse(null);
        if (mixture != null
                && options.method() == SolverOptions.Method.MLVAMP
                && linear.get().isEmpty()) {
            if (mixture.componentCount() > ByComponent.MOST_COMPONENTS) {
                throw Faults.of(
                        "A mixture of %s Gaussians needs the exact route; leave out any"
                                + " likelihood or measurement that is not the model's own,"
                                + " or fit at most %s components",
                        mixture.componentCount(), ByComponent.MOST_COMPONENTS);
            }
            return parts.get().get(0).choose(options);
        }
        Set<String> refusals = new LinkedHashSet<>();
        for (Route route : preferences(options)) {
            String unmet = needs(route, options).unmet();
            if (unmet.isEmpty()) {
                return route;
            }
            refusals.add(unmet);
        }
        throw new IllegalArgumentException(String.join(". ", refusals));
    }

    Solver solver(Route route, Workspace workspace) {
        if (route != Route.EXACT && problem.network.latent.components.isPresent()) {
            return new ByComponent(
                    problem,
                    parts.get().stream().map(part -> part.solver(route, workspace)).toList(),
                    runsOnChain(route));
        }
        return switch (route) {
            case EXACT -> new ExactSolver(problem, linear.get().orElseThrow(), workspace);
            case MLVAMP -> new VampSolver(problem, workspace);
            case REFINED -> new RefinedSolver(problem, search(workspace, false), workspace);
            case SAMPLED ->
                    new SampledSolver(
                            problem, search(workspace, Reweighting.suits(problem)), workspace);
            case ADAM -> new Adam(problem, workspace);
            case SGLD -> new Langevin(problem, workspace);
        };
    }

    /** Returns whether a route works on the problem's chain. */
    static boolean runsOnChain(Route route) {
        return route == Route.MLVAMP || route == Route.REFINED;
    }

    private ModeSearch search(Workspace workspace, boolean reweighs) {
        return new ModeSearch(problem, starts, workspace, reweighs, linear.get().isPresent());
    }

    private Needs needs(Route route, SolverOptions options) {
        return switch (route) {
            case EXACT -> new Needs();
            case MLVAMP -> VampSolver.needs(problem, options);
            case REFINED -> RefinedSolver.needs(problem, options);
            case SAMPLED -> SampledSolver.needs(problem, options);
            case ADAM, SGLD -> Energy.needs(problem);
        };
    }

    private List<Route> preferences(SolverOptions options) {
        if (options.method() != SolverOptions.Method.MLVAMP) {
            return List.of(options.method() == SolverOptions.Method.ADAM ? Route.ADAM : Route.SGLD);
        }
        Chain chain = problem.exactChain().orElse(null);
        // A mixture of Gaussians has no other way. A lone Gaussian on a chain is left to ML-VAMP.
        if (problem.network.latent.components.isPresent()
                || (chain == null && Solver.isUnsteered(options) && linear.get().isPresent())) {
            return List.of(Route.EXACT);
        }
        if (chain == null) {
            return List.of(Route.SAMPLED, Route.REFINED, Route.MLVAMP);
        }
        if (options.refineSteps().isPresent() || RefinedSolver.reasonToSkip(problem).isEmpty()) {
            return List.of(Route.REFINED, Route.MLVAMP, Route.SAMPLED);
        }
        // ML-VAMP alone is as good on a linear problem, or on random weights.
        boolean plain =
                options.iterations().isPresent()
                        || chain.isLinear()
                        || (!chain.hasLargeOperator() && problem.network.looksRandom());
        return plain ? List.of(Route.MLVAMP, Route.SAMPLED) : List.of(Route.SAMPLED, Route.MLVAMP);
    }
}
