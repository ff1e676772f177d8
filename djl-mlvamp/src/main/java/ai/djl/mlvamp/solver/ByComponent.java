package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.mixture.ComponentWeights;
import ai.djl.mlvamp.internal.problem.Convergence;
import ai.djl.mlvamp.internal.problem.FitTest;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Settings;
import ai.djl.mlvamp.internal.problem.Solver;
import ai.djl.mlvamp.internal.refine.Starts;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import java.util.ArrayList;
import java.util.List;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/**
 * Solves a problem whose prior is a mixture of Gaussians once under each of them, and weighs the
 * answers by their evidence.
 */
final class ByComponent implements Solver {

    /** Each component costs a whole solve, and a copy of a chain's weights. */
    static final int MOST_COMPONENTS = 64;

    private final GaussianMixturePrior prior;
    private final List<Problem> parts;
    private final List<FitTest> fitTests;
    private final List<Solver> solvers = new ArrayList<>();
    private final boolean onChain;

    ByComponent(Route route, Problem problem, Workspace workspace) {
        prior = problem.network.latent.components.orElseThrow();
        parts = problem.byComponent.get();
        onChain = Routing.runsOnChain(route);
        fitTests = parts.stream().map(part -> new FitTest(part, workspace)).toList();
        for (int k = 0; k < parts.size(); k++) {
            solvers.add(
                    Routing.solver(
                            route,
                            parts.get(k),
                            new Starts(parts.get(k)),
                            fitTests.get(k),
                            workspace));
        }
    }

    @Override
    public List<Inference> infer(List<Observation> rows, Settings settings) {
        List<List<Inference>> found = new ArrayList<>();
        for (int k = 0; k < parts.size(); k++) {
            Problem part = parts.get(k);
            found.add(
                    solvers.get(k)
                            .infer(
                                    rows.stream()
                                            .map(
                                                    row ->
                                                            part.observe(
                                                                    Measurement.of(
                                                                                    row.given,
                                                                                    row.seen)
                                                                            .withCondition(
                                                                                    row.condition),
                                                                    onChain))
                                            .toList(),
                                    settings));
            fitTests.get(k).forget();
        }
        return IntStream.range(0, rows.size())
                .mapToObj(
                        r ->
                                mix(
                                        rows.get(r),
                                        found.stream().map(all -> all.get(r)).toList(),
                                        settings))
                .toList();
    }

    private Inference mix(Observation row, List<Inference> found, Settings settings) {
        double[] logJoint =
                IntStream.range(0, found.size())
                        .mapToDouble(
                                k ->
                                        Math.log(prior.weight(k))
                                                + found.get(k).logEvidence().getAsDouble())
                        .toArray();
        ComponentWeights weights = new ComponentWeights(prior, logJoint);
        List<Inference.Component> components = weights.list(k -> found.get(k).estimate(), true);
        Inference best =
                found.stream()
                        .filter(one -> one.estimate().equals(components.get(0).estimate()))
                        .findFirst()
                        .orElseThrow();
        RandomGenerator random = row.random(settings.seed());
        List<float[]> draws = new ArrayList<>();
        for (int n = 0; n < settings.draws(); n++) {
            int k = weights.pick(n, random);
            draws.add(parts.get(k).network.latent.toLatent(found.get(k).draws().get(n)));
        }
        Convergence own = best.convergence();
        return new Inference(
                        ComponentWeights.merge(components, true).estimate(),
                        best.noise(),
                        new Convergence(
                                own.iterations(),
                                found.stream().mapToInt(one -> one.convergence().steps()).sum(),
                                own.converged(),
                                own.rough()),
                        components,
                        draws)
                .withTrace(best.trace());
    }
}
