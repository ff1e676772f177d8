package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.network.LatentBelief;
import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.internal.inference.network.Spread;
import ai.djl.mlvamp.internal.inference.problem.Mode;
import ai.djl.mlvamp.internal.inference.problem.Outcome;
import ai.djl.mlvamp.internal.inference.problem.Problem;
import ai.djl.mlvamp.internal.inference.problem.Start;
import ai.djl.mlvamp.internal.inference.refine.Decoding;
import ai.djl.mlvamp.internal.inference.sampled.Reweighting;
import ai.djl.mlvamp.internal.inference.sampled.SampledGradient;
import ai.djl.mlvamp.internal.inference.sampled.Starts;
import ai.djl.mlvamp.internal.linear.Workspace;
import ai.djl.mlvamp.internal.math.Lazy;
import java.util.List;
import java.util.function.Function;
import java.util.stream.IntStream;

/** The sampled route, from each row's nearest prior draws. */
final class SampledSolver implements Solver {
    private static final int DEFAULT_STEPS = 300;
    private static final double DEFAULT_TOLERANCE = 0.15;

    private final Network network;
    private final SampledGradient gradient;
    private final Decoding decoding;
    private final ModeSearch search;

    SampledSolver(Problem problem, Starts starts, Workspace workspace) {
        network = problem.network;
        gradient = new SampledGradient(problem, workspace);
        decoding = new Decoding(network, workspace);
        search =
                new ModeSearch(
                        problem,
                        starts,
                        workspace,
                        decoding,
                        Reweighting.suits(problem) ? new Reweighting(problem, workspace) : null);
    }

    @Override
    public List<Outcome> solve(List<Observation> rows, SolverOptions options) {
        SampledGradient.Schedule schedule =
                new SampledGradient.Schedule(
                        options.refineSteps().orElse(options.iterations().orElse(DEFAULT_STEPS)),
                        options.tolerance().orElse(DEFAULT_TOLERANCE),
                        options.seed());
        Function<List<Start>, List<Mode>> climber =
                starts -> {
                    List<Mode> modes = gradient.run(starts, schedule);
                    return IntStream.range(0, modes.size())
                            .mapToObj(n -> withHiddenStages(modes.get(n), starts.get(n).row()))
                            .toList();
                };
        return search.complete(rows, climber.apply(search.firstStarts(rows)), 1, climber, options);
    }

    /** A dense chain has hidden stages to report. They are carried from the latent's variances. */
    private Mode withHiddenStages(Mode mode, Observation row) {
        if (network.layers.isEmpty()) {
            return mode;
        }
        LatentBelief belief = mode.fit().belief();
        return new Mode(
                mode.fit(),
                new Lazy<>(
                        () ->
                                mode.estimate()
                                        .get()
                                        .withHidden(
                                                decoding.summarise(
                                                                new LatentBelief(
                                                                        belief.mean,
                                                                        Spread.independent(
                                                                                belief.spread
                                                                                        .variances())),
                                                                row.condition)
                                                        .hidden)));
    }
}
