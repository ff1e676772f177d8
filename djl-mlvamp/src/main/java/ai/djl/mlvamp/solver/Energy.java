package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.estimate.MixtureBelief;
import ai.djl.mlvamp.internal.estimate.Moments;
import ai.djl.mlvamp.internal.math.NativeFloats;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.model.MixturePrior;
import ai.djl.ndarray.NDManager;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The energy H(z) = −log p(y | z) − log p(z) of a batch, and its gradient by backpropagation, on
 * the same products as ML-VAMP. One object serves one thread.
 */
final class Energy {

    private final Prepared prepared;
    private final List<DenseLayer> layers;
    private final OutputNode output;
    private final @Nullable MixtureBelief prior;
    private final Moments moments = new Moments();
    private final NativeFloats packed;
    private final NativeFloats product;
    private final NativeFloats lastWeights;
    private final float[] buffer;
    private final float[] gradient;
    private final int[] position;
    private List<Row> rows = List.of();
    private float[][][] biases = new float[0][][];
    private float[][][] slopes = new float[0][][];
    private int seen;

    Energy(Prepared prepared, NDManager manager) {
        this.prepared = prepared;
        layers = prepared.chain.measuredLayers;
        output = prepared.chain.output;
        MixturePrior mixture = prepared.chain.latent.mixture();
        prior = mixture == null ? null : new MixtureBelief(mixture);
        packed = new NativeFloats(manager, 0);
        product = new NativeFloats(manager, 0);
        lastWeights = new NativeFloats(manager, 0);
        buffer = new float[prepared.chain.widest()];
        gradient = new float[buffer.length];
        position = new int[prepared.chain.lastMeasured().outputs()];
    }

    /** Refuses a problem whose energy is not a smooth function of the latent alone. */
    static void check(Chain chain, Likelihood likelihood) {
        MixturePrior mixture = chain.latent.mixture();
        String obstacle = "";
        if (chain.isNoisy()) {
            obstacle = "noisy stages; use the mlvamp solver";
        } else if (mixture != null && Arrays.stream(mixture.stds()).anyMatch(std -> std == 0)) {
            obstacle = "a prior with a point mass; use the mlvamp solver";
        } else if (chain.output.learnsNoise() || likelihood.noiseStd().orElse(1) == 0) {
            obstacle = "unknown or zero noise; set noiseStd above 0";
        }
        if (!obstacle.isEmpty()) {
            throw new IllegalArgumentException("Adam and SGLD cannot handle " + obstacle);
        }
    }

    /** Takes a batch. Outputs that none of its rows observes are left out of the products. */
    void bind(List<Row> batch) {
        rows = batch;
        packed.reserve((long) rows.size() * buffer.length);
        int[] units =
                rows.stream()
                        .flatMapToInt(row -> Arrays.stream(row.observed))
                        .distinct()
                        .sorted()
                        .toArray();
        seen = units.length;
        for (int n = 0; n < seen; n++) {
            position[units[n]] = n;
        }
        DenseLayer last = prepared.chain.lastMeasured();
        lastWeights.reserve((long) last.inputs() * seen);
        for (int j = 0; j < last.inputs(); j++) {
            Vectors.gather(buffer, last.columns[j], units, seen);
            lastWeights.putRow(j, buffer, seen);
        }
        biases =
                layers.stream()
                        .map(
                                layer ->
                                        rows.stream()
                                                .map(row -> layer.bias(row.condition))
                                                .toArray(float[][]::new))
                        .toArray(float[][][]::new);
        slopes =
                layers.stream()
                        .limit(layers.size() - 1L)
                        .map(layer -> new float[rows.size()][layer.outputs()])
                        .toArray(float[][][]::new);
    }

    /** Returns each row's energy at its point. */
    double[] values(float[][] points) {
        forward(points);
        double[] energies = new double[rows.size()];
        for (int r = 0; r < energies.length; r++) {
            product.getRow(r, buffer, seen);
            float[] bias = biases[layers.size() - 1][r];
            for (int unit : rows.get(r).observed) {
                energies[r] +=
                        output.energy(rows.get(r), unit, buffer[position[unit]] + bias[unit]);
            }
            for (float z : points[r]) {
                energies[r] += prior == null ? 0.5 * z * z : prior.penalty(z, moments);
            }
        }
        return energies;
    }

    /** Sets each row's gradient at its point. */
    void gradients(float[][] points, float[][] gradients) {
        Interrupts.check();
        forward(points);
        int last = layers.size() - 1;
        for (int r = 0; r < rows.size(); r++) {
            Row row = rows.get(r);
            float[] bias = biases[last][r];
            product.getRow(r, buffer, seen);
            Arrays.fill(gradient, 0, seen, 0);
            for (int unit : row.observed) {
                gradient[position[unit]] =
                        Vectors.flushed(
                                output.gradient(row, unit, buffer[position[unit]] + bias[unit]));
            }
            packed.putRow(r, gradient, seen);
        }
        for (int l = last; l >= 0; l--) {
            int inputs = layers.get(l).inputs();
            prepared.products.multiplyTransposed(
                    packed, weights(l), product, rows.size(), inputs, width(l));
            for (int r = 0; l > 0 && r < rows.size(); r++) {
                product.getRow(r, buffer, inputs);
                Vectors.multiply(buffer, buffer, slopes[l - 1][r], inputs);
                packed.putRow(r, buffer, inputs);
            }
        }
        for (int r = 0; r < rows.size(); r++) {
            product.getRow(r, gradients[r], points[r].length);
            addPriorGradient(points[r], gradients[r]);
        }
    }

    private void addPriorGradient(float[] point, float[] sum) {
        if (prior == null) {
            Vectors.addScaled(sum, 1, point, point.length);
            return;
        }
        for (int i = 0; i < point.length; i++) {
            prior.penalty(point[i], moments);
            sum[i] += (float) moments.slope;
        }
    }

    /** Leaves the last layer's W·x, without its bias, in {@code product}. */
    private void forward(float[][] points) {
        for (int r = 0; r < rows.size(); r++) {
            packed.putRow(r, points[r], points[r].length);
        }
        for (int l = 0; l < layers.size(); l++) {
            DenseLayer layer = layers.get(l);
            prepared.products.multiply(
                    packed, weights(l), product, rows.size(), width(l), layer.inputs());
            for (int r = 0; l + 1 < layers.size() && r < rows.size(); r++) {
                product.getRow(r, buffer, layer.outputs());
                Vectors.addScaled(buffer, 1, biases[l][r], layer.outputs());
                layer.activateWithSlopes(buffer, slopes[l][r]);
                packed.putRow(r, buffer, layer.outputs());
            }
        }
    }

    private NativeFloats weights(int l) {
        return l + 1 == layers.size() ? lastWeights : prepared.transposedWeights(layers.get(l));
    }

    private int width(int l) {
        return l + 1 == layers.size() ? seen : layers.get(l).outputs();
    }
}
