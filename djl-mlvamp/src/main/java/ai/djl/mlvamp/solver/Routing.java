package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.baseline.Adam;
import ai.djl.mlvamp.internal.baseline.Energy;
import ai.djl.mlvamp.internal.baseline.Langevin;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.mixture.ExactSolver;
import ai.djl.mlvamp.internal.problem.Chain;
import ai.djl.mlvamp.internal.problem.FitTest;
import ai.djl.mlvamp.internal.problem.Needs;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Settings;
import ai.djl.mlvamp.internal.problem.Solver;
import ai.djl.mlvamp.internal.refine.ModeSearch;
import ai.djl.mlvamp.internal.refine.RefinedSolver;
import ai.djl.mlvamp.internal.refine.Reweighting;
import ai.djl.mlvamp.internal.refine.Starts;
import ai.djl.mlvamp.internal.sampled.SampledSolver;
import ai.djl.mlvamp.internal.vamp.VampSolver;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;

/** Takes the first route, among those that suit a problem and its options, whose needs are met. */
final class Routing {

    private Routing() {}

    static Route choose(Problem problem, SolverOptions options) {
        Settings settings = options.settings();
        GaussianMixturePrior mixture = problem.network.latent.components.orElse(null);
        if (mixture != null
                && options.method() == SolverOptions.Method.MLVAMP
                && problem.linear.get().isEmpty()) {
            if (mixture.componentCount() > ByComponent.MOST_COMPONENTS) {
                throw new IllegalArgumentException(
                        "A mixture of "
                                + mixture.componentCount()
                                + " Gaussians needs the exact route; leave out any noise level,"
                                + " likelihood or measurement that is not the model's own, or fit"
                                + " at most "
                                + ByComponent.MOST_COMPONENTS
                                + " components");
            }
            return choose(problem.byComponent.get().get(0), options);
        }
        List<Route> preferred =
                switch (options.method()) {
                    case ADAM -> List.of(Route.ADAM);
                    case SGLD -> List.of(Route.SGLD);
                    case MLVAMP -> preferences(problem, settings);
                };
        List<String> refusals = new ArrayList<>();
        for (Route route : preferred) {
            String unmet = needs(route, problem, settings).unmet();
            if (unmet.isEmpty()) {
                return route;
            }
            refusals.add(unmet);
        }
        throw new IllegalArgumentException(
                refusals.stream().distinct().collect(Collectors.joining(". ")));
    }

    static Solver solver(
            Route route, Problem problem, Starts starts, FitTest fitTest, Workspace workspace) {
        if (route != Route.EXACT && problem.network.latent.components.isPresent()) {
            return new ByComponent(route, problem, workspace);
        }
        ModeSearch search =
                new ModeSearch(
                        problem,
                        starts,
                        fitTest,
                        workspace,
                        route == Route.SAMPLED && Reweighting.suits(problem));
        return switch (route) {
            case EXACT -> new ExactSolver(problem, workspace);
            case MLVAMP -> new VampSolver(problem, search, workspace);
            case REFINED -> new RefinedSolver(problem, search, workspace);
            case SAMPLED -> new SampledSolver(problem, search, workspace);
            case ADAM -> new Adam(problem, workspace);
            case SGLD -> new Langevin(problem, workspace);
        };
    }

    /** Returns whether a route works on the problem's chain. */
    static boolean runsOnChain(Route route) {
        return route == Route.MLVAMP || route == Route.REFINED;
    }

    private static Needs needs(Route route, Problem problem, Settings settings) {
        return switch (route) {
            case EXACT -> ExactSolver.needs(problem);
            case MLVAMP -> VampSolver.needs(problem, settings);
            case REFINED -> RefinedSolver.needs(problem, settings);
            case SAMPLED -> SampledSolver.needs(problem, settings);
            case ADAM, SGLD -> Energy.needs(problem);
        };
    }

    private static List<Route> preferences(Problem problem, Settings settings) {
        Chain chain = problem.exactChain().orElse(null);
        // A mixture of Gaussians has no other way, and a lone Gaussian on a chain is left to
        // ML-VAMP.
        if (problem.network.latent.components.isPresent()
                || (chain == null && settings.isDefault() && problem.linear.get().isPresent())) {
            return List.of(Route.EXACT);
        }
        if (chain == null) {
            return List.of(Route.SAMPLED, Route.REFINED, Route.MLVAMP);
        }
        if (settings.refineSteps().isPresent() || RefinedSolver.reasonToSkip(problem).isEmpty()) {
            return List.of(Route.REFINED, Route.MLVAMP, Route.SAMPLED);
        }
        // ML-VAMP alone is as good on a linear problem, or on random weights.
        boolean plain =
                settings.iterations().isPresent()
                        || chain.isLinear()
                        || (!chain.hasLargeOperator() && problem.network.looksRandom());
        return plain ? List.of(Route.MLVAMP, Route.SAMPLED) : List.of(Route.SAMPLED, Route.MLVAMP);
    }
}
