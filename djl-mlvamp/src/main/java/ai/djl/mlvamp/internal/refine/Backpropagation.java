package ai.djl.mlvamp.internal.refine;

import ai.djl.mlvamp.internal.linalg.MatrixProduct;
import ai.djl.mlvamp.internal.linalg.NativeFloats;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Values.Hidden;
import ai.djl.mlvamp.internal.network.Values.Scores;
import ai.djl.mlvamp.internal.network.Values.Tangents;
import java.util.Arrays;
import java.util.List;

/** Takes the outputs' scores back to the latent. One object serves one thread. */
final class Backpropagation {
    private final int latentSize;

    /** J·diag(weight), and then one row of forces, at the layer that has been reached. */
    private final NativeFloats weighted;

    private final NativeFloats product;
    private final float[][] below;
    private final float[] force;
    private final float[] weight;
    private final float[] buffer;
    private final float[] term;

    Backpropagation(int size, int widest) {
        latentSize = size;

        weighted = new NativeFloats((size + 1L) * widest);
        product = new NativeFloats();
        below = new float[size + 1][widest];
        force = new float[widest];
        weight = new float[widest];
        buffer = new float[widest];
        term = new float[size * (size + 1)];
    }

    /** Returns the derivatives of the expected log-likelihood. */
    Derivatives differentiate(List<Hidden> hidden, Tangents last, Scores scores) {
        int size = last.directions();
        Derivatives sum = new Derivatives(size, latentSize);
        accumulate(last, scores, sum);
        Tangents above = last;
        for (int l = hidden.size() - 1; l >= 0; l--) {
            Hidden layer = hidden.get(l);
            int count = layer.tangents().kept().count();
            above.block().backward(weighted, product, size + 1);
            for (int k = 0; k <= size; k++) {
                product.getRow(k, below[k], count);
            }
            accumulate(layer.tangents(), bendScores(layer, below), sum);
            for (int k = l > 0 ? 0 : size; k <= size; k++) {
                Vectors.multiply(buffer, below[k], layer.smoothed().slope, count);
                weighted.putRow(k, buffer, count);
            }
            above = layer.tangents();
        }
        if (size < latentSize) {
            int count = above.kept().count();
            weighted.getRow(size, buffer, count);
            weighted.putRow(0, buffer, count);
            above.block().backward(weighted, product, 1);
            product.getRow(0, sum.plainGradient, latentSize);
        }
        return sum;
    }

    /** Adds J·diag(weight)·Jᵀ and J·gradient, in one product, leaving its left factor in place. */
    private void accumulate(Tangents tangents, Scores scores, Derivatives sum) {
        int size = tangents.directions();
        int count = tangents.kept().count();
        for (int k = 0; k < size; k++) {
            Vectors.multiply(buffer, tangents.rows()[k], scores.weight(), count);
            weighted.putRow(k, buffer, count);
        }
        weighted.putRow(size, scores.gradient(), count);
        MatrixProduct.multiply(weighted, tangents.jacobian(), true, product, size + 1, size, count);
        product.getRow(0, term, size * (size + 1));
        for (int i = 0; i < size; i++) {
            for (int j = 0; j <= i; j++) {
                sum.curvature[j][i] += term[i * size + j];
            }
            sum.gradient[i] += term[size * size + i];
        }
    }

    /**
     * Returns a hidden activation's own curvature. A unit's mean moves its slope, and so the
     * variance further on; without these terms the steps settle at a worse point.
     */
    private Scores bendScores(Hidden layer, float[][] pulled) {
        int size = layer.tangents().directions();
        int count = layer.tangents().kept().count();
        Arrays.fill(force, 0, count, 0);
        for (int k = 0; k < size; k++) {
            Vectors.addProducts(force, pulled[k], layer.tangents().rows()[k], count);
        }
        float[] bend = layer.smoothed().bend;
        float[] gradient = pulled[size];
        for (int n = 0; n < count; n++) {
            force[n] *= -bend[n];
            weight[n] = Math.max(-gradient[n] * bend[n], 0);
        }
        return new Scores(force, weight);
    }
}
