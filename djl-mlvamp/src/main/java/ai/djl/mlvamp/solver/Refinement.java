package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.math.NativeFloats;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.ndarray.NDManager;
import java.util.Arrays;
import java.util.List;

/**
 * Natural-gradient steps on a full-covariance Gaussian over the latent, started from ML-VAMP's
 * answer. This is not in the paper. One object serves one thread.
 *
 * <p>Everything is computed in coordinates that the current covariance RᵀR whitens. There the
 * curvature is near the identity, so float Jacobians stay accurate however sharp the posterior is.
 */
final class Refinement {

    /** The skipped outputs together hold under this share of the data's influence. */
    private static final double DROPPED_SHARE = 0.02;

    /** Caps the average, so that a few very sharp outputs cannot crowd out the rest. */
    private static final double STRONG_INFLUENCE = 0.1;

    // Between these distances from the answer, steps go from exact to as rough as they get.
    private static final double NEAR = 0.075;
    private static final double FAR = 0.225;
    private static final double ROUGH_SDS = 1.2;
    private static final double ROUGH_SHARE = 0.5;

    private final Prepared prepared;
    private final OutputNode output;
    private final Propagation propagation;
    private final int size;
    private final boolean tempered;
    private final NaturalGradient update;
    private final OutputNode.Scratch scratch = new OutputNode.Scratch();
    private final NativeFloats weighted;
    private final NativeFloats product;
    private final float[] pull;
    private final float[] weight;
    private final float[] local;
    private final float[] buffer;
    private final float[][] spread;

    Refinement(Prepared prepared, Propagation propagation, NDManager manager) {
        this.prepared = prepared;
        this.propagation = propagation;
        output = prepared.chain.output;
        size = prepared.chain.latent.size();
        // A linear problem has a single optimum.
        tempered = output.hasGivenNoise() && !prepared.chain.isLinear();
        update = new NaturalGradient(size);
        int widest = prepared.chain.widest();
        weighted = new NativeFloats(manager, (size + 1L) * widest);
        product = new NativeFloats(manager, 0);
        pull = new float[widest];
        weight = new float[widest];
        local = new float[widest];
        buffer = new float[widest];
        spread = new float[size][widest];
    }

    /** Improves a belief in place, until a step is short against its spread. */
    void run(Row row, LatentBelief belief, int steps, double tolerance) {
        Tempering tempering = new Tempering(row.noiseVariance, tempered);
        update.start(belief);
        row.converged = false;
        double distance = Double.POSITIVE_INFINITY;
        while (row.refineSteps < steps && !row.converged) {
            Interrupts.check();
            // Far from the answer, a rougher gradient does as well and skips far more units.
            double roughness =
                    row.refineSteps + 1 == steps
                            ? 0
                            : Math.min(1, Math.max(0, (distance - NEAR) / (FAR - NEAR)));
            differentiate(row, belief, roughness, tempering);
            distance = update.step(belief);
            row.converged = distance < tolerance && !tempering.isWarm();
            if (tempering.isWarm()) {
                tempering.afterStep(row, distance);
            }
            row.refineSteps++;
            if (!Double.isFinite(distance)) {
                Arrays.fill(belief.mean, Float.NaN);
                return;
            }
        }
    }

    /** Hands the gradient and curvature of the expected log-likelihood to the update. */
    private void differentiate(
            Row row, LatentBelief belief, double roughness, Tempering tempering) {
        List<MomentLayer> layers = propagation.measured;
        // Skipping hidden units compounds with depth, so only one hidden layer is ever made rough.
        double flatSds = MomentLayer.FLAT_SDS - (layers.size() == 2 ? roughness * ROUGH_SDS : 0);
        Activity input = propagation.throughHidden(layers, belief, row.condition, flatSds);
        MomentLayer last = layers.get(layers.size() - 1);
        if (tempering.isWarm()) {
            tempering.apply(row, output.squaredMissAt(row, last.preMean));
        }
        keepInformative(row, last, input, DROPPED_SHARE + roughness * ROUGH_SHARE);
        last.passJacobian(input, size);
        int count = last.output.keptCount;
        if (output.learnsNoise()) {
            double sum = 0;
            for (int n = 0; n < count; n++) {
                sum += last.linearVariance[n] + last.restVariance[n];
            }
            output.learnNoise(row, last.preMean, sum / count);
        }
        for (int n = 0; n < count; n++) {
            int unit = last.output.kept[n];
            output.score(
                    row,
                    unit,
                    last.preMean[unit],
                    last.linearVariance[n],
                    last.restVariance[n],
                    scratch);
            pull[n] = Vectors.flushed(scratch.pull);
            weight[n] = Vectors.flushed(scratch.weight);
        }
        accumulate(last, pull);
        for (int l = layers.size() - 2; l >= 0; l--) {
            MomentLayer above = layers.get(l + 1);
            MomentLayer layer = layers.get(l);
            prepared.products.multiplyTransposed(
                    weighted,
                    above.block,
                    product,
                    size + 1,
                    layer.output.keptCount,
                    above.output.keptCount);
            bend(layer);
            if (l > 0) {
                passDown(layer);
            }
        }
    }

    /** Keeps the observed outputs, less those too saturated to move the belief. */
    private void keepInformative(Row row, MomentLayer last, Activity input, double droppedShare) {
        Activity kept = last.output;
        int[] observed = row.observed;
        if (!output.saturates()) {
            System.arraycopy(observed, 0, kept.kept, 0, observed.length);
            kept.keptCount = observed.length;
            return;
        }
        last.passRoughVariance(input);
        double total = 0;
        for (int n = 0; n < observed.length; n++) {
            double variance = last.roughVariance[observed[n]] + 1e-30;
            output.score(row, observed[n], last.preMean[observed[n]], variance, 0, scratch);
            buffer[n] =
                    (float)
                            (scratch.weight * variance
                                    + Math.abs(scratch.pull) * Math.sqrt(variance));
            total += buffer[n];
        }
        double least = droppedShare * Math.min(total / observed.length, STRONG_INFLUENCE);
        int count = 0;
        for (int n = 0; n < observed.length; n++) {
            kept.kept[count] = observed[n];
            count += buffer[n] < least ? 0 : 1;
        }
        kept.keptCount = count;
    }

    /** Adds J·diag(weight)·Jᵀ and J·force, in one product, leaving its left factor in place. */
    private void accumulate(MomentLayer layer, float[] force) {
        int count = layer.output.keptCount;
        for (int k = 0; k < size; k++) {
            Vectors.multiply(buffer, layer.rows[k], weight, count);
            weighted.putRow(k, buffer, count);
        }
        weighted.putRow(size, force, count);
        prepared.products.multiplyTransposed(
                weighted, layer.preJacobian, product, size + 1, size, count);
        update.add(product);
    }

    /**
     * Adds a hidden activation's own curvature. A unit's mean moves its slope, and so the variance
     * further on; without these terms the steps settle at a worse point.
     */
    private void bend(MomentLayer layer) {
        int count = layer.output.keptCount;
        Arrays.fill(local, 0, count, 0);
        for (int k = 0; k < size; k++) {
            product.getRow(k, spread[k], count);
            Vectors.addProducts(local, spread[k], layer.rows[k], count);
        }
        product.getRow(size, pull, count);
        for (int n = 0; n < count; n++) {
            local[n] *= -layer.bend[n];
            weight[n] = Math.max(-pull[n] * layer.bend[n], 0);
        }
        accumulate(layer, local);
    }

    private void passDown(MomentLayer layer) {
        int count = layer.output.keptCount;
        for (int k = 0; k <= size; k++) {
            Vectors.multiply(buffer, k < size ? spread[k] : pull, layer.slope, count);
            weighted.putRow(k, buffer, count);
        }
    }
}
