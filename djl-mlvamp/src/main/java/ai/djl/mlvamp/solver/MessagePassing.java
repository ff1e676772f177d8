package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.estimate.Estimator;
import ai.djl.mlvamp.internal.estimate.MixtureBelief;
import ai.djl.mlvamp.internal.estimate.Moments;
import ai.djl.mlvamp.internal.math.NativeFloats;
import ai.djl.mlvamp.internal.math.Svd;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.model.MixturePrior;
import ai.djl.ndarray.NDManager;
import java.util.ArrayList;
import java.util.List;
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
final class MessagePassing {

    private static final double SYMMETRY_BREAKING = 0.1;

    private final Prepared prepared;
    private final List<DenseLayer> layers;
    private final OutputNode output;
    private final @Nullable MixtureBelief prior;
    private final NativeFloats packed;
    private final NativeFloats product;
    private final OutputNode.Scratch scratch = new OutputNode.Scratch();
    private final float[] belief;
    private final float[] coordinates;
    private final float[] variances;

    MessagePassing(Prepared prepared, NDManager manager) {
        this.prepared = prepared;
        layers = prepared.chain.measuredLayers;
        output = prepared.chain.output;
        MixturePrior mixture = prepared.chain.latent.mixture();
        prior = mixture == null ? null : new MixtureBelief(mixture);
        packed = new NativeFloats(manager, 0);
        product = new NativeFloats(manager, 0);
        int widest = prepared.chain.widest();
        belief = new float[widest];
        coordinates = new float[widest];
        variances = new float[widest];
    }

    /** Iterates each row until it settles, and returns the final states in the rows' order. */
    List<Messages> run(List<Row> rows, int iterations, double tolerance, SolverOptions options) {
        List<Messages> all =
                rows.stream().map(row -> new Messages(row, prepared, options.damping())).toList();
        List<Messages> active = new ArrayList<>(all);
        packed.reserve((long) rows.size() * belief.length);
        start(all, options.seed());
        for (Messages state : all) {
            if (state.row.observed.length == 0) {
                state.row.converged = true;
                active.remove(state);
            }
        }
        for (int k = 0; k < iterations && !active.isEmpty(); k++) {
            Interrupts.check();
            if (k > 0) {
                forward(active, prior != null);
            }
            record(active, options);
            reverse(active);
            int kept = 0;
            for (int r = 0; r < active.size(); r++) {
                Messages state = active.get(r);
                boolean goesOn = updateLatent(state, r, tolerance);
                record(List.of(state), options);
                if (goesOn) {
                    active.set(kept++, state);
                }
            }
            active.subList(kept, active.size()).clear();
        }
        if (prior == null) {
            all.forEach(this::setLatentVariances);
        }
        return all;
    }

    /** The first forward pass has seen no data, so without labels one serves every row. */
    private void start(List<Messages> all, long seed) {
        for (Messages state : all) {
            if (prior == null) {
                state.stages[0].inputForward.precision = 1;
            } else {
                sendFromPrior(state, prior);
                System.arraycopy(
                        state.stages[0].inputForward.mean,
                        0,
                        state.latent.mean,
                        0,
                        state.latent.mean.length);
            }
        }
        boolean shared = prepared.chain.generator.conditionSize() == 0;
        forward(shared ? all.subList(0, 1) : all, true);
        for (int r = 1; shared && r < all.size(); r++) {
            for (int l = 0; l < layers.size(); l++) {
                all.get(r).stages[l].copyForwardFrom(all.get(0).stages[l]);
            }
        }
        if (output.isEven()) {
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
        int inputs = layers.get(l).inputs();
        int rank = prepared.svd(l).values().length;
        for (int r = 0; r < rows.size(); r++) {
            packed.putRow(r, rows.get(r).stages[l].inputForward.mean, inputs);
        }
        prepared.products.multiply(
                packed, prepared.svd(l).right(), product, rows.size(), rank, inputs);
        for (int r = 0; r < rows.size(); r++) {
            product.getRow(r, rows.get(r).stages[l].inputCoordinates, rank);
        }
    }

    private void linearForward(List<Messages> rows, int l) {
        int outputs = layers.get(l).outputs();
        float[] s = prepared.svd(l).values();
        for (int r = 0; r < rows.size(); r++) {
            Messages.Stage stage = rows.get(r).stages[l];
            solveCoordinates(stage, s);
            double sum = 0;
            for (int k = 0; k < s.length; k++) {
                coordinates[k] = s[k] * (stage.inputCoordinates[k] + coordinates[k]);
                sum += variances[k] * s[k] * s[k];
            }
            rows.get(r).pendingVariance = sum / (stage.inputForward.precision * outputs);
            packed.putRow(r, coordinates, s.length);
        }
        prepared.products.multiplyTransposed(
                packed, prepared.svd(l).left(), product, rows.size(), outputs, s.length);
        for (int r = 0; r < rows.size(); r++) {
            Messages state = rows.get(r);
            Messages.Stage stage = state.stages[l];
            product.getRow(r, belief, outputs);
            Vectors.addScaled(belief, 1, stage.bias, outputs);
            stage.outputForward.send(
                    belief, state.pendingVariance, stage.outputReverse, state.step);
        }
    }

    private void linearReverse(List<Messages> rows, int l) {
        int inputs = layers.get(l).inputs();
        int outputs = layers.get(l).outputs();
        float[] s = prepared.svd(l).values();
        for (int r = 0; r < rows.size(); r++) {
            Messages.Stage stage = rows.get(r).stages[l];
            Vectors.combine(belief, 1, stage.outputReverse.mean, -1, stage.bias, outputs);
            packed.putRow(r, belief, outputs);
        }
        prepared.products.multiply(
                packed, prepared.svd(l).left(), product, rows.size(), s.length, outputs);
        for (int r = 0; r < rows.size(); r++) {
            Messages.Stage stage = rows.get(r).stages[l];
            product.getRow(r, stage.outputCoordinates, s.length);
            solveCoordinates(stage, s);
            double sum = inputs - s.length;
            for (int k = 0; k < s.length; k++) {
                sum += variances[k];
            }
            rows.get(r).pendingVariance = sum / (stage.inputForward.precision * inputs);
            packed.putRow(r, coordinates, s.length);
        }
        prepared.products.multiplyTransposed(
                packed, prepared.svd(l).right(), product, rows.size(), inputs, s.length);
    }

    /** Sets each coordinate's shift from a, and its variance as a share of 1/γ⁺. */
    private void solveCoordinates(Messages.Stage stage, float[] s) {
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
            coordinates[k] = ratio * variances[k] * s[k] * (c[k] - s[k] * a[k]);
        }
    }

    private Messages.Stage readInputBelief(Messages state, int l, int position) {
        Messages.Stage stage = state.stages[l];
        int inputs = layers.get(l).inputs();
        product.getRow(position, belief, inputs);
        Vectors.addScaled(belief, 1, stage.inputForward.mean, inputs);
        return stage;
    }

    private void activation(Messages state, int l, boolean forwards) {
        Estimator[] units = layers.get(l).estimators;
        Message before = state.stages[l].outputForward;
        Message after = state.stages[l + 1].inputReverse;
        Moments moments = scratch.moments;
        double sum = 0;
        for (int i = 0; i < units.length; i++) {
            units[i].belief(
                    before.mean[i], before.precision, after.mean[i], after.precision, moments);
            belief[i] = Vectors.flushed(forwards ? moments.outputMean : moments.inputMean);
            sum += forwards ? moments.outputVariance : moments.inputVariance;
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
                output.estimate(state.row, incoming.mean, 1 / incoming.precision, belief, scratch);
        output.learnNoise(state.row, belief, sum / observed);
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
            belief[i] = Vectors.flushed(scratch.moments.inputMean);
            state.latent.variance[i] = Vectors.flushed(scratch.moments.inputVariance);
            sum += scratch.moments.inputVariance;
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
        Svd svd = prepared.svd(0);
        int rank = svd.values().length;
        solveCoordinates(state.stages[0], svd.values());
        for (int i = 0; i < state.latent.variance.length; i++) {
            svd.right().getRow(i, belief, rank);
            double inside = 0;
            double sum = 0;
            for (int k = 0; k < rank; k++) {
                inside += belief[k] * belief[k];
                sum += belief[k] * belief[k] * variances[k];
            }
            state.latent.variance[i] = (float) (sum + (inside < 1 - 1e-6 ? 1 - inside : 0));
        }
    }

    private void record(List<Messages> rows, SolverOptions options) {
        for (int r = 0; options.trace() && r < rows.size(); r++) {
            rows.get(r).row.trace.add(prepared.chain.latent.toLatent(rows.get(r).latent.mean));
        }
    }
}
