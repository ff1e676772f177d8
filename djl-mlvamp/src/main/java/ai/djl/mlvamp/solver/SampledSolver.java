package ai.djl.mlvamp.solver;

import static ai.djl.mlvamp.internal.inference.sampled.SampledTuning.DEFAULT_STEPS;
import static ai.djl.mlvamp.internal.inference.sampled.SampledTuning.DEFAULT_TOLERANCE;
import static ai.djl.mlvamp.internal.inference.sampled.SampledTuning.WARM_START_ITERATIONS;

import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.network.LatentBelief;
import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.internal.inference.network.Spread;
import ai.djl.mlvamp.internal.inference.problem.Mode;
import ai.djl.mlvamp.internal.inference.problem.Outcome;
import ai.djl.mlvamp.internal.inference.problem.Problem;
import ai.djl.mlvamp.internal.inference.problem.Start;
import ai.djl.mlvamp.internal.inference.refine.Decoding;
import ai.djl.mlvamp.internal.inference.sampled.GaussNewton;
import ai.djl.mlvamp.internal.inference.sampled.Reweighting;
import ai.djl.mlvamp.internal.inference.sampled.SampledGradient;
import ai.djl.mlvamp.internal.inference.sampled.Starts;
import ai.djl.mlvamp.internal.inference.vamp.MessagePassing;
import ai.djl.mlvamp.internal.inference.vamp.Messages;
import ai.djl.mlvamp.internal.inference.vamp.VampTuning;
import ai.djl.mlvamp.internal.linear.Workspace;
import ai.djl.mlvamp.internal.math.Lazy;
import java.util.List;
import java.util.OptionalDouble;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** The sampled route, from ML-VAMP's answer where there is a chain, and else from the bank. */
final class SampledSolver implements Solver {

    private static final String ROUGH =
            "The spread is rough, and may be several times too narrow, since ";

    private final boolean tooLarge;
    private final Network network;
    private final SampledGradient gradient;

    private final Decoding decoding;
    private final ModeSearch search;
    private final @Nullable MessagePassing warmStart;

    SampledSolver(Problem problem, Starts starts, Workspace workspace) {
        network = problem.network;
        tooLarge = !GaussNewton.isAffordable(problem);
        warmStart =
                problem.exactChain()
                        .filter(chain -> !Routing.hasLargeOperator(problem, chain))
                        .map(chain -> new MessagePassing(chain, workspace, false))
                        .orElse(null);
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
        return climb(rows, options).stream().map(this::withCaveat).toList();
    }

    private Outcome withCaveat(Outcome outcome) {
        if (tooLarge) {
            return outcome.withNote(
                    ROUGH + "the model is too large for its whole Jacobian to be taken");
        }
        return outcome.ending().rough()
                ? outcome.withNote(
                        ROUGH
                                + "the posterior is far from a Gaussian, as it can be when few"
                                + " values are measured")
                : outcome;
    }

    private List<Outcome> climb(List<Observation> rows, SolverOptions options) {
        SampledGradient.Schedule schedule =
                new SampledGradient.Schedule(
                        options.refineSteps().orElse(options.iterations().orElse(DEFAULT_STEPS)),
                        options.tolerance().orElse(DEFAULT_TOLERANCE),
                        options.samples(),
                        options.seed());
        Function<List<Start>, List<Mode>> climber =
                starts -> {
                    List<Mode> modes = gradient.run(starts, schedule);
                    return IntStream.range(0, modes.size())
                            .mapToObj(n -> withHiddenStages(modes.get(n), starts.get(n).row()))
                            .toList();
                };
        if (warmStart == null) {
            return search.complete(
                    rows, climber.apply(search.firstStarts(rows)), 1, climber, options);
        }
        List<Messages> states =
                warmStart.run(
                        rows,
                        new MessagePassing.Schedule(
                                WARM_START_ITERATIONS,
                                VampTuning.PLAIN_TOLERANCE,
                                OptionalDouble.empty(),
                                options.seed(),
                                false));
        return search.complete(
                rows,
                climber.apply(
                        states.stream()
                                .map(state -> new Start(state.row, state.fit().belief(), 0))
                                .toList()),
                0,
                climber,
                options);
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
                                                        .hidden)),
                mode.draws());
    }
}
