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

    /** One row of forces, and then J·diag(weight), at the layer that has been reached. */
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

    /**
     * Returns the derivatives of the expected log-likelihood.
     *
     * @param rough whether to leave out how a hidden unit's mean moves the variances further on,
     *     which takes a whole Jacobian back
     */
    Derivatives differentiate(List<Hidden> hidden, Tangents last, Scores scores, boolean rough) {
        int size = last.directions();
        int rows = rough ? 1 : size + 1;
        Derivatives sum = new Derivatives(size, latentSize);
        accumulate(last, scores, sum);
        Tangents above = last;
        for (int l = hidden.size() - 1; l >= 0; l--) {
            Hidden layer = hidden.get(l);
            int count = layer.tangents().kept().count();
            above.block().backward(weighted, product, rows);
            for (int k = 0; k < rows; k++) {
                product.getRow(k, below[k], count);
            }
            accumulate(layer.tangents(), bendScores(layer, rows), sum);
            for (int k = 0; k < (l > 0 ? rows : 1); k++) {
                Vectors.multiply(buffer, below[k], layer.smoothed().slope, count);
                weighted.putRow(k, buffer, count);
            }
            above = layer.tangents();
        }
        if (size < latentSize) {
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
            weighted.putRow(k + 1, buffer, count);
        }
        weighted.putRow(0, scores.gradient(), count);
        MatrixProduct.multiply(weighted, tangents.jacobian(), true, product, size + 1, size, count);
        product.getRow(0, term, size * (size + 1));
        for (int i = 0; i < size; i++) {
            for (int j = 0; j <= i; j++) {
                sum.curvature[j][i] += term[(i + 1) * size + j];
            }
            sum.gradient[i] += term[i];
        }
    }

    /**
     * Returns a hidden activation's own curvature. A unit's mean moves its slope, and so the
     * variance further on; without these terms the steps settle at a worse point.
     */
    private Scores bendScores(Hidden layer, int rows) {
        int count = layer.tangents().kept().count();
        Arrays.fill(force, 0, count, 0);
        for (int k = 1; k < rows; k++) {
            Vectors.addProducts(force, below[k], layer.tangents().rows()[k - 1], count);
        }
        float[] bend = layer.smoothed().bend;
        float[] gradient = below[0];
        for (int n = 0; n < count; n++) {
            force[n] *= -bend[n];
            weight[n] = Math.max(-gradient[n] * bend[n], 0);
        }
        return new Scores(force, weight);
    }
}
