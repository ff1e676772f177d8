package ai.djl.mlvamp.internal.vamp;

import static ai.djl.mlvamp.internal.vamp.VampTuning.PLAIN_TOLERANCE;
import static ai.djl.mlvamp.internal.vamp.VampTuning.SYMMETRY_BREAKING;

import ai.djl.mlvamp.internal.belief.Estimator;
import ai.djl.mlvamp.internal.belief.MixtureBelief;
import ai.djl.mlvamp.internal.belief.Moments;
import ai.djl.mlvamp.internal.likelihood.GaussianIntegrals;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Interrupts;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.LinearMaps;
import ai.djl.mlvamp.internal.linalg.Spectrum;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.DenseLayer;
import ai.djl.mlvamp.internal.problem.Chain;
import ai.djl.mlvamp.internal.problem.Settings;
import ai.djl.mlvamp.model.MixturePrior;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.OptionalDouble;
import java.util.function.Function;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Algorithm 1 of Fletcher and Rangan, on a batch. Rows share the matrix products and nothing else.
 * One object serves one thread.
 *
 * <p>In the singular vectors of W, the belief at a linear stage splits into scalar ones: with a =
 * Vᵀ·r⁺ and c = Uᵀ·(r⁻ − b), each input coordinate has precision γ⁺ + γ⁻·s² and mean a + γ⁻·s·(c −
 * s·a) / (γ⁺ + γ⁻·s²).
 */
public final class MessagePassing {
    /** Returns the schedule of a warm start, of at most so many iterations. */
    public static Schedule warmStart(int iterations, long seed) {
        return new Schedule(iterations, PLAIN_TOLERANCE, OptionalDouble.empty(), seed, false);
    }

    /** Returns the schedule that the settings ask for, given the default number of iterations. */
    public static Schedule schedule(Settings settings, int iterations) {
        return new Schedule(
                settings.iterations().orElse(iterations),
                settings.tolerance().orElse(PLAIN_TOLERANCE),
                settings.damping(),
                settings.seed(),
                settings.trace());
    }

    /**
     * How long to iterate.
     *
     * @param damping a fixed step, or nothing for one that adapts to each row
     */
    public record Schedule(
            int iterations, double tolerance, OptionalDouble damping, long seed, boolean trace) {}

    private final Chain chain;
    private final Workspace workspace;
    private final List<Spectrum> spectra;
    private final List<DenseLayer> layers;
    private final List<Estimator[]> estimators;

    private final @Nullable MixtureBelief prior;
    private final Lazy<float[][]> rightSquares = new Lazy<>(this::squareRight);
    private final GaussianIntegrals.Scratch scratch = new GaussianIntegrals.Scratch();
    private final float[] belief;
    private final float[] coordinates;
    private final float[] variances;

    /** The messages after a first forward pass. */
    private @Nullable Messages blind;

    // The operand and the result of a product, with a row for each problem in the batch.
    private float[][] packed = new float[0][];
    private float[][] product = new float[0][];

    /**
     * Takes each layer's SVD, unless another thread has.
     *
     * @param rough whether a hinge or a few chords may stand for a curved activation, as in a warm
     *     start
     */
    public MessagePassing(Chain chain, Workspace workspace, boolean rough) {
        estimators =
                chain.measuredLayers.stream()
                        .map(
                                layer ->
                                        Arrays.stream(layer.estimators)
                                                .map(unit -> rough ? unit.rough() : unit)
                                                .toArray(Estimator[]::new))
                        .toList();
        this.chain = chain;
        this.workspace = workspace;
        spectra = chain.measuredLayers.stream().map(DenseLayer::spectrum).toList();
        layers = chain.measuredLayers;

        MixturePrior mixture = chain.latent.mixture();
        prior = mixture == null ? null : new MixtureBelief(mixture);

        int widest = chain.widest();
        belief = new float[widest];
        coordinates = new float[widest];
        variances = new float[widest];
    }

    /** Iterates each row until it settles, and returns the final states in the rows' order. */
    public List<Messages> run(List<Observation> rows, Schedule schedule) {
        List<Messages> all =
                rows.stream()
                        .map(row -> new Messages(row, chain, spectra, schedule.damping()))
                        .toList();
        start(all, schedule.seed());
        List<Messages> active = all.stream().filter(state -> !state.converged).toList();
        for (int k = 0; k < schedule.iterations() && !active.isEmpty(); k++) {
            Interrupts.check();
            if (k > 0) {
                forward(active, prior != null);
            }
            record(active, schedule);
            reverse(active);
            List<Messages> unsettled = new ArrayList<>();
            for (int r = 0; r < active.size(); r++) {
                if (updateLatent(active.get(r), r, schedule.tolerance())) {
                    unsettled.add(active.get(r));
                }
            }
            record(active, schedule);
            active = unsettled;
        }
        if (prior == null) {
            all.forEach(this::setLatentVariances);
        }
        return all;
    }

    /** The first forward pass has seen no data, so without labels one serves every row. */
    private void start(List<Messages> all, long seed) {
        packed = Vectors.grown(packed, all.size(), belief.length);
        product = Vectors.grown(product, all.size(), belief.length);
        for (Messages state : all) {
            state.converged = state.row.observed.length == 0;
            if (prior == null) {
                state.stages[0].inputForward.precision = 1;
            } else {
                sendFromPrior(state, prior);
                System.arraycopy(
                        state.stages[0].inputForward.mean,
                        0,
                        state.latentMean,
                        0,
                        state.latentMean.length);
            }
        }
        if (all.get(0).row.condition.length > 0) {
            forward(all, true);
        } else {
            if (blind == null) {
                blind = new Messages(all.get(0).row, chain, spectra, OptionalDouble.empty());
                blind.stages[0].inputForward.copyFrom(all.get(0).stages[0].inputForward);
                forward(List.of(blind), true);
            }
            for (Messages state : all) {
                for (int l = 0; l < layers.size(); l++) {
                    state.stages[l].copyForwardFrom(blind.stages[l]);
                }
            }
        }
        if (chain.likelihood.hasSignAmbiguity()) {
            for (Messages state : all) {
                Message last = state.stages[layers.size() - 1].outputForward;
                RandomGenerator random = state.row.random(seed);
                for (int i : state.row.observed) {
                    last.mean[i] +=
                            (float)
                                    (SYMMETRY_BREAKING
                                            * random.nextGaussian()
                                            / Math.sqrt(last.precision));
                }
            }
        }
    }

    private void forward(List<Messages> rows, boolean priorChanged) {
        for (int l = 0; l < layers.size(); l++) {
            if (l > 0 || priorChanged) {
                projectInputs(rows, l);
            }
            linearForward(rows, l);
            if (l + 1 < layers.size()) {
                for (Messages state : rows) {
                    activation(state, l, true);
                }
            }
        }
    }

    /** Ends with the first stage's input shifts in {@code product}, one row each. */
    private void reverse(List<Messages> rows) {
        for (Messages state : rows) {
            likelihood(state);
        }
        for (int l = layers.size() - 1; l >= 0; l--) {
            linearReverse(rows, l);
            for (int r = 0; l > 0 && r < rows.size(); r++) {
                Messages state = rows.get(r);
                Messages.Stage stage = readInputBelief(state, l, r);
                stage.inputReverse.send(
                        belief, state.pendingVariance, stage.inputForward, state.step);
                activation(state, l - 1, false);
            }
        }
    }

    private void projectInputs(List<Messages> rows, int l) {
        spectra.get(l)
                .right()
                .adjoint(
                        each(rows, l, stage -> stage.inputForward.mean),
                        each(rows, l, stage -> stage.inputCoordinates),
                        rows.size(),
                        workspace);
    }

    private void linearForward(List<Messages> rows, int l) {
        int outputs = layers.get(l).outputs();
        float[] s = spectra.get(l).values();
        for (int r = 0; r < rows.size(); r++) {
            Messages.Stage stage = rows.get(r).stages[l];
            solveCoordinates(stage, s, packed[r]);
            double sum = 0;
            for (int k = 0; k < s.length; k++) {
                packed[r][k] = s[k] * (stage.inputCoordinates[k] + packed[r][k]);
                sum += variances[k] * s[k] * s[k];
            }
            rows.get(r).pendingVariance = sum / (stage.inputForward.precision * outputs);
        }
        spectra.get(l).left().apply(packed, product, rows.size(), workspace);
        for (int r = 0; r < rows.size(); r++) {
            Messages state = rows.get(r);
            Messages.Stage stage = state.stages[l];
            Vectors.combine(belief, 1, product[r], 1, stage.bias, outputs);
            stage.outputForward.send(
                    belief, state.pendingVariance, stage.outputReverse, state.step);
        }
    }

    private void linearReverse(List<Messages> rows, int l) {
        int inputs = layers.get(l).inputs();
        float[] s = spectra.get(l).values();
        for (int r = 0; r < rows.size(); r++) {
            Messages.Stage stage = rows.get(r).stages[l];
            Vectors.combine(
                    packed[r], 1, stage.outputReverse.mean, -1, stage.bias, stage.bias.length);
        }
        spectra.get(l)
                .left()
                .adjoint(
                        packed,
                        each(rows, l, stage -> stage.outputCoordinates),
                        rows.size(),
                        workspace);
        for (int r = 0; r < rows.size(); r++) {
            Messages.Stage stage = rows.get(r).stages[l];
            solveCoordinates(stage, s, packed[r]);
            double sum = inputs - s.length;
            for (int k = 0; k < s.length; k++) {
                sum += variances[k];
            }
            rows.get(r).pendingVariance = sum / (stage.inputForward.precision * inputs);
        }
        spectra.get(l).right().apply(packed, product, rows.size(), workspace);
    }

    private static float[][] each(
            List<Messages> rows, int l, Function<Messages.Stage, float[]> part) {
        return rows.stream().map(state -> part.apply(state.stages[l])).toArray(float[][]::new);
    }

    /** Sets each coordinate's shift from a, and its variance as a share of 1/γ⁺. */
    private void solveCoordinates(Messages.Stage stage, float[] s, float[] shifts) {
        float ratio =
                (float)
                        Math.min(
                                stage.outputReverse.precision / stage.inputForward.precision, 1e30);
        float[] a = stage.inputCoordinates;
        float[] c = stage.outputCoordinates;
        for (int k = 0; k < s.length; k++) {
            variances[k] = 1 / (1 + ratio * s[k] * s[k]);
        }
        for (int k = 0; k < s.length; k++) {
            shifts[k] = ratio * variances[k] * s[k] * (c[k] - s[k] * a[k]);
        }
    }

    private Messages.Stage readInputBelief(Messages state, int l, int position) {
        Messages.Stage stage = state.stages[l];
        int inputs = layers.get(l).inputs();
        Vectors.combine(belief, 1, product[position], 1, stage.inputForward.mean, inputs);
        return stage;
    }

    private void activation(Messages state, int l, boolean forwards) {
        Estimator[] units = estimators.get(l);
        Message before = state.stages[l].outputForward;
        Message after = state.stages[l + 1].inputReverse;
        double sum = 0;
        if (layers.get(l).isUniform) {
            sum =
                    units[0].beliefs(
                            before.mean,
                            before.precision,
                            after.mean,
                            after.precision,
                            forwards,
                            belief);
        } else {
            Moments moments = scratch.moments;
            for (int i = 0; i < units.length; i++) {
                units[i].belief(
                        before.mean[i], before.precision, after.mean[i], after.precision, moments);
                sum += moments.store(forwards, belief, i);
            }
        }
        Message outgoing =
                forwards ? state.stages[l + 1].inputForward : state.stages[l].outputReverse;
        outgoing.send(belief, sum / units.length, forwards ? after : before, state.step);
    }

    /** A hidden value's belief is its incoming message, so one SVD serves every mask. */
    private void likelihood(Messages state) {
        Messages.Stage stage = state.stages[layers.size() - 1];
        Message incoming = stage.outputForward;
        int size = incoming.mean.length;
        int observed = state.row.observed.length;
        System.arraycopy(incoming.mean, 0, belief, 0, size);
        double sum =
                state.row
                        .integrals()
                        .estimate(
                                state.row,
                                state.noise,
                                incoming.mean,
                                1 / incoming.precision,
                                belief,
                                scratch);
        state.row.learnNoise(state.noise, belief, sum / observed);
        stage.outputReverse.send(
                belief,
                (sum + (size - observed) / incoming.precision) / size,
                incoming,
                state.step);
    }

    private boolean updateLatent(Messages state, int position, double tolerance) {
        Messages.Stage stage = readInputBelief(state, 0, position);
        if (prior == null) {
            return state.advance(belief, state.pendingVariance, tolerance);
        }
        stage.inputReverse.send(belief, state.pendingVariance, stage.inputForward, state.step);
        double variance = sendFromPrior(state, prior);
        return state.advance(coordinates, variance, tolerance);
    }

    /** Leaves the belief's mean in {@code coordinates}, and returns its average variance. */
    private double sendFromPrior(Messages state, MixtureBelief mixture) {
        Message incoming = state.stages[0].inputReverse;
        int size = incoming.mean.length;
        double sum = 0;
        double power = 0;
        for (int i = 0; i < size; i++) {
            mixture.estimate(incoming.mean[i], incoming.precision, scratch.moments);
            belief[i] = Vectors.flushed(scratch.moments.inputMean());
            state.latentVariance[i] = Vectors.flushed(scratch.moments.inputVariance());
            sum += scratch.moments.inputVariance();
            power += belief[i] * belief[i];
        }
        System.arraycopy(belief, 0, coordinates, 0, size);
        // A sparse belief can claim more precision than its float mean has.
        double variance = Math.max(sum, 1e-13 * power) / size;
        state.stages[0].inputForward.send(belief, variance, incoming, state.step);
        return variance;
    }

    /** The diagonal of V·diag(variances)·Vᵀ, plus the prior's variance outside V's span. */
    private void setLatentVariances(Messages state) {
        solveCoordinates(state.stages[0], spectra.get(0).values(), coordinates);
        float[][] squares = rightSquares.get();
        for (int i = 0; i < squares.length; i++) {
            double inside = Vectors.sum(squares[i]);
            state.latentVariance[i] =
                    (float)
                            (Vectors.dot(squares[i], variances)
                                    + (inside < 1 - 1e-6 ? 1 - inside : 0));
        }
    }

    /** Returns the square of each entry of the first stage's V. */
    private float[][] squareRight() {
        float[][] squares = LinearMaps.columns(spectra.get(0).right().transposed(), workspace);
        for (float[] row : squares) {
            Vectors.multiply(row, row, row, row.length);
        }
        return squares;
    }

    private void record(List<Messages> rows, Schedule schedule) {
        for (int r = 0; schedule.trace() && r < rows.size(); r++) {
            rows.get(r).trace.add(chain.latent.toLatent(rows.get(r).latentMean));
        }
    }
}
