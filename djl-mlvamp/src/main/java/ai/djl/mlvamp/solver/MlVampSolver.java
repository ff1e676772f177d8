package ai.djl.mlvamp.solver;

import static ai.djl.mlvamp.internal.inference.refine.RefinedTuning.CURVED_WARM_START;
import static ai.djl.mlvamp.internal.inference.refine.RefinedTuning.DEEP_WARM_START;
import static ai.djl.mlvamp.internal.inference.refine.RefinedTuning.DEFAULT_REFINE_STEPS;
import static ai.djl.mlvamp.internal.inference.refine.RefinedTuning.MAX_LAYERS_FOR_SHORT_START;
import static ai.djl.mlvamp.internal.inference.refine.RefinedTuning.REFINE_TOLERANCE;
import static ai.djl.mlvamp.internal.inference.refine.RefinedTuning.SHALLOW_TOLERANCE;
import static ai.djl.mlvamp.internal.inference.refine.RefinedTuning.SHORT_WARM_START;
import static ai.djl.mlvamp.internal.inference.vamp.VampTuning.PLAIN_ITERATIONS;
import static ai.djl.mlvamp.internal.inference.vamp.VampTuning.PLAIN_TOLERANCE;

import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.network.DenseLayer;
import ai.djl.mlvamp.internal.inference.network.IdleLatents;
import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.internal.inference.problem.Chain;
import ai.djl.mlvamp.internal.inference.problem.Ending;
import ai.djl.mlvamp.internal.inference.problem.Estimate;
import ai.djl.mlvamp.internal.inference.problem.Fit;
import ai.djl.mlvamp.internal.inference.problem.Mode;
import ai.djl.mlvamp.internal.inference.problem.Outcome;
import ai.djl.mlvamp.internal.inference.problem.Problem;
import ai.djl.mlvamp.internal.inference.refine.Decoding;
import ai.djl.mlvamp.internal.inference.refine.Refinement;
import ai.djl.mlvamp.internal.inference.sampled.Starts;
import ai.djl.mlvamp.internal.inference.vamp.MessagePassing;
import ai.djl.mlvamp.internal.inference.vamp.Messages;
import ai.djl.mlvamp.internal.linear.Workspace;
import ai.djl.mlvamp.internal.math.Lazy;
import java.util.List;
import java.util.Objects;
import java.util.function.BiFunction;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** ML-VAMP on a dense chain, and then the refinement if the route has it. */
final class MlVampSolver implements Solver {

    private final Problem problem;
    private final Network network;
    private final Chain chain;
    private final MessagePassing messagePassing;
    private final Decoding decoding;
    private final ModeSearch search;
    private final @Nullable Refinement refinement;

    MlVampSolver(Problem problem, Starts starts, Workspace workspace, boolean refines) {
        this.problem = problem;
        network = problem.network;
        chain = Objects.requireNonNull(problem.chain);
        messagePassing =
                new MessagePassing(
                        chain,
                        workspace,
                        refines
                                && chain.measuredLayers.size() <= MAX_LAYERS_FOR_SHORT_START
                                && !chain.output.isEven());
        decoding = new Decoding(network, workspace);
        search = new ModeSearch(problem, starts, workspace, decoding, null);
        refinement = refines ? new Refinement(chain, idleLatents(), workspace) : null;
    }

    @Override
    public List<Outcome> solve(List<Observation> rows, SolverOptions options) {
        List<Messages> states =
                messagePassing.run(
                        rows,
                        new MessagePassing.Schedule(
                                options.iterations()
                                        .orElse(
                                                refinement == null
                                                        ? PLAIN_ITERATIONS
                                                        : warmStartIterations()),
                                options.tolerance().orElse(PLAIN_TOLERANCE),
                                options.damping(),
                                options.seed(),
                                options.trace()));
        List<Outcome> outcomes =
                refinement == null
                        ? plain(rows, states, options)
                        : refined(refinement, rows, states, options);
        return IntStream.range(0, rows.size())
                .mapToObj(r -> outcomes.get(r).withTrace(states.get(r).trace))
                .toList();
    }

    private List<Outcome> plain(
            List<Observation> rows, List<Messages> states, SolverOptions options) {
        List<Mode> modes =
                states.stream()
                        .map(
                                state ->
                                        network.isNoisy()
                                                ? new Mode(
                                                        state.fit(),
                                                        () ->
                                                                Estimate.of(
                                                                        network,
                                                                        state.fit().belief(),
                                                                        state.stageEstimates(
                                                                                network.layers)))
                                                : mode(state.row, state.fit()))
                        .toList();
        List<Outcome> outcomes = search.single(rows, modes, options);
        String note = "Not refined, since " + Routing.reasonToSkip(problem);
        return options.refineSteps().isPresent()
                ? outcomes
                : outcomes.stream().map(outcome -> outcome.withNote(note)).toList();
    }

    private List<Outcome> refined(
            Refinement refiner,
            List<Observation> rows,
            List<Messages> states,
            SolverOptions options) {
        int steps = options.refineSteps().orElse(DEFAULT_REFINE_STEPS);
        double tolerance =
                options.tolerance()
                        .orElse(
                                chain.measuredLayers.size() <= 2
                                        ? SHALLOW_TOLERANCE
                                        : REFINE_TOLERANCE);
        BiFunction<Observation, Fit, Mode> refine =
                (row, start) -> {
                    Fit fit = refiner.run(row, start, steps, tolerance);
                    // Summarised at once, while the weights that this row uses are in cache.
                    Estimate estimate = decoding.summarise(fit.belief(), row.condition);
                    return new Mode(fit, () -> estimate);
                };
        return search.complete(
                rows,
                states.stream().map(state -> refine.apply(state.row, state.fit())).toList(),
                0,
                starts ->
                        starts.stream()
                                .map(
                                        start ->
                                                refine.apply(
                                                        start.row(),
                                                        new Fit(
                                                                start.belief(),
                                                                start.row().output.startingNoise(),
                                                                new Ending(0, 0, false))))
                                .toList(),
                options);
    }

    /** A linear problem is to be exact, and an operator may bring out what the signal hides. */
    private IdleLatents idleLatents() {
        return chain.isLinear() || problem.sensor.operator != null
                ? IdleLatents.none(chain.latent.size())
                : network.idleLatents.get();
    }

    private Mode mode(Observation row, Fit fit) {
        return new Mode(fit, new Lazy<>(() -> decoding.summarise(fit.belief(), row.condition)));
    }

    /** Deep or sign-blind problems have more local optima, and so gain from a better start. */
    private int warmStartIterations() {
        if (chain.output.isEven() || network.layers.size() > MAX_LAYERS_FOR_SHORT_START) {
            return PLAIN_ITERATIONS;
        }
        List<DenseLayer> hidden = chain.measuredLayers.subList(0, chain.measuredLayers.size() - 1);
        if (hidden.stream().allMatch(layer -> layer.activation.isPiecewiseLinear())) {
            return hidden.size() < 2 ? SHORT_WARM_START : DEEP_WARM_START;
        }
        boolean onlyOutputIsCurved =
                hidden.stream()
                        .limit(network.layers.size() - 1L)
                        .allMatch(layer -> layer.activation.isPiecewiseLinear());
        return onlyOutputIsCurved ? 1 : CURVED_WARM_START;
    }
}
