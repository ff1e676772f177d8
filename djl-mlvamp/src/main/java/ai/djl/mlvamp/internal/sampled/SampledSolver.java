package ai.djl.mlvamp.internal.sampled;

import static ai.djl.mlvamp.internal.sampled.SampledTuning.DEFAULT_STEPS;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.DEFAULT_TOLERANCE;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.WARM_START_ITERATIONS;

import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.LatentBelief;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.network.Spread;
import ai.djl.mlvamp.internal.problem.Decoding;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Needs;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Settings;
import ai.djl.mlvamp.internal.problem.Solver;
import ai.djl.mlvamp.internal.refine.Mode;
import ai.djl.mlvamp.internal.refine.ModeSearch;
import ai.djl.mlvamp.internal.refine.Start;
import ai.djl.mlvamp.internal.vamp.MessagePassing;
import java.util.List;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Our sampled route, from ML-VAMP's answer where there is a chain, and else from the bank. */
public final class SampledSolver implements Solver {

    private final Network network;
    private final SampledGradient gradient;
    private final Decoding decoding;
    private final ModeSearch search;
    private final @Nullable MessagePassing warmStart;

    /** Prepares to solve a problem that meets the route's needs. */
    public SampledSolver(Problem problem, ModeSearch search, Workspace workspace) {
        this.search = search;
        network = problem.network;
        warmStart =
                problem.exactChain()
                        .filter(chain -> !chain.hasLargeOperator())
                        .map(chain -> new MessagePassing(chain, workspace, false))
                        .orElse(null);
        gradient = new SampledGradient(problem, workspace);
        decoding = new Decoding(network, workspace);
    }

    /** Returns what the route needs. */
    public static Needs needs(Problem problem, Settings settings) {
        return new Needs()
                .require(
                        !problem.network.isNoisy(),
                        "Only plain ML-VAMP handles noisy stages; leave their noise out")
                .require(
                        problem.network.latent.mixture() == null,
                        "The sampled route needs a Gaussian prior; fit one, or use the adam or sgld"
                                + " solver")
                .require(
                        settings.refineSteps().orElse(1) > 0,
                        "The sampled route needs steps; leave refineSteps out, or set it above 0")
                .require(
                        settings.damping().isEmpty() && !settings.trace(),
                        "The sampled route passes no messages; leave damping and trace out");
    }

    @Override
    public List<Inference> infer(List<Observation> rows, Settings settings) {
        SampledGradient.Schedule schedule =
                new SampledGradient.Schedule(
                        settings.refineSteps().orElse(settings.iterations().orElse(DEFAULT_STEPS)),
                        settings.tolerance().orElse(DEFAULT_TOLERANCE),
                        settings.draws(),
                        settings.seed());
        Function<List<Start>, List<Mode>> climber =
                starts -> {
                    List<Mode> modes = gradient.run(starts, schedule);
                    return IntStream.range(0, modes.size())
                            .mapToObj(n -> withHiddenMeans(modes.get(n), starts.get(n).row()))
                            .toList();
                };
        List<Start> firsts =
                warmStart == null
                        ? search.firstStarts(rows)
                        : warmStart
                                .run(
                                        rows,
                                        MessagePassing.warmStart(
                                                WARM_START_ITERATIONS, settings.seed()))
                                .stream()
                                .map(state -> new Start(state.row, state.fit().belief(), 0))
                                .toList();
        return search.complete(
                rows, climber.apply(firsts), warmStart == null ? 1 : 0, climber, settings);
    }

    /**
     * A dense chain always reports its hidden means. They are carried from the latent's variances.
     */
    private Mode withHiddenMeans(Mode mode, Observation row) {
        if (network.layers.isEmpty()) {
            return mode;
        }
        LatentBelief belief = mode.fit().belief();
        Supplier<List<float[]>> means =
                () ->
                        decoding.summarise(
                                        new LatentBelief(
                                                belief.mean,
                                                Spread.independent(belief.spread.variances())),
                                        row.condition)
                                .hidden;
        return new Mode(
                mode.fit(),
                new Lazy<>(() -> mode.estimate().get().withHidden(means.get(), List.of())),
                mode.draws());
    }
}
