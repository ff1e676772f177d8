package ai.djl.mlvamp.internal.sampled;

import static ai.djl.mlvamp.internal.sampled.SampledTuning.DIFFERENCE_SDS;

import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Cholesky;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.network.Spread;
import java.util.Arrays;

/**
 * The Gaussian that a whole Jacobian gives, about one point. The Jacobian is taken by central
 * differences across an earlier Gaussian RᵀR, in the coordinates that it whitens. There the
 * curvature UᵀU is near the identity, so floats suffice however sharp the posterior is.
 */
final class Laplace {

    /** Float products can leave the curvature indefinite by about this share of its diagonal. */
    private static final double JITTER = 1e-5;

    /** The Gauss-Newton step from the point. */
    final float[] move;

    private final Observation row;
    private final float[] weight;

    /** The Jacobian's columns, whitened by the likelihood too. */
    private final float[][] slopes;

    private final double[][] upper;

    /** The new covariance's root, U⁻ᵀ·R. */
    private final double[][] root;

    /** Linearises at a belief's mean. If the arithmetic fails, the move is not finite. */
    Laplace(
            Observation row,
            Noise noise,
            float[] point,
            Spread.Full earlier,
            Pipeline pipeline,
            Workspace workspace) {
        this.row = row;
        double[][] old = earlier.root();
        int size = old.length;
        float[] u = pipeline.forward(new float[][] {point}, row.condition)[0];
        float[] outputGradient = new float[u.length];
        weight = new float[u.length];
        row.differentiate(noise, u, outputGradient, weight);
        slopes = differences(point, old, pipeline);

        double[] gradient = new double[size];
        float[][] rows = Arrays.stream(old).map(Vectors::toFloats).toArray(float[][]::new);
        for (int k = 0; k < size; k++) {
            gradient[k] = Vectors.dot(slopes[k], outputGradient) - Vectors.dot(rows[k], point);
            row.whiten(weight, slopes[k]);
        }
        float[][] ofData = workspace.gram(slopes, size, weight.length);
        float[][] ofPrior = workspace.gram(rows, size, size);
        upper = new double[size][size];
        for (int k = 0; k < size; k++) {
            for (int j = k; j < size; j++) {
                upper[k][j] = (j == k ? 1 + JITTER : 1) * ((double) ofData[k][j] + ofPrior[k][j]);
            }
        }
        boolean positive = Cholesky.factorise(upper, size);
        root = new double[size][];
        for (int k = 0; k < size; k++) {
            root[k] = old[k].clone();
            for (int j = 0; j < k; j++) {
                for (int i = 0; i <= j; i++) {
                    root[k][i] -= upper[j][k] * root[j][i];
                }
            }
            for (int i = 0; i <= k; i++) {
                root[k][i] /= upper[k][k];
            }
        }
        move = positive ? step(gradient) : Vectors.filled(size, Float.NaN);
    }

    Spread.Full spread() {
        return new Spread.Full(root);
    }

    /** Returns the move of the latent that best undoes a change of u, which it uses up. */
    float[] undo(float[] change) {
        row.whiten(weight, change);
        return step(
                Arrays.stream(slopes).mapToDouble(slope -> -Vectors.dot(slope, change)).toArray());
    }

    /** Returns the covariance times a gradient that is in the whitened coordinates. */
    private float[] step(double[] gradient) {
        double[] half = Cholesky.solveLower(upper, gradient);
        double[] step = new double[half.length];
        for (int k = 0; k < half.length; k++) {
            for (int i = 0; i <= k; i++) {
                step[i] += half[k] * root[k][i];
            }
        }
        return Vectors.toFloats(step);
    }

    private float[][] differences(float[] point, double[][] directions, Pipeline pipeline) {
        float[][] found = new float[directions.length][weight.length];
        float a = (float) Math.min(DIFFERENCE_SDS, Math.sqrt(point.length));
        int each = Math.max(1, pipeline.rowsPerPass() / 2);
        for (int first = 0; first < found.length; first += each) {
            float[][] points = new float[2 * Math.min(each, found.length - first)][point.length];
            for (int n = 0; n < points.length; n++) {
                Vectors.combine(
                        points[n],
                        1,
                        point,
                        n % 2 == 0 ? a : -a,
                        Vectors.toFloats(directions[first + n / 2]),
                        point.length);
            }
            float[][] outputs = pipeline.forward(points, row.condition);
            for (int n = 0; n < points.length; n += 2) {
                Vectors.combine(
                        found[first + n / 2],
                        0.5f / a,
                        outputs[n],
                        -0.5f / a,
                        outputs[n + 1],
                        weight.length);
            }
        }
        return found;
    }
}
