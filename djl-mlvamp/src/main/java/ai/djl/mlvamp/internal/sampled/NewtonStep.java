package ai.djl.mlvamp.internal.sampled;

import static ai.djl.mlvamp.internal.sampled.SampledTuning.DIFFERENCE_SDS;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Cholesky;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Pipeline;
import java.util.Arrays;

/**
 * A Gauss-Newton step from a Gaussian's mean. The whole Jacobian is taken by central differences
 * across that Gaussian, in the coordinates that it whitens. There the curvature VᵀV is near the
 * identity, so floats suffice however sharp the posterior is.
 */
final class NewtonStep {
    /** Float products can leave the curvature indefinite by about this share of its diagonal. */
    private static final double JITTER = 1e-5;

    /** The Gaussian of the new curvature, about a copy of the mean. */
    final Gaussian belief;

    /** The step, which is not finite if the arithmetic has failed. */
    final float[] move;

    private final Observation row;
    private final float[] weight;

    /** The Jacobian's columns, whitened by the likelihood too. */
    private final float[][] slopes;

    private final double[][] factor;

    NewtonStep(
            Observation row,
            Noise noise,
            Gaussian earlier,
            Pipeline pipeline,
            Workspace workspace) {
        this.row = row;
        float[] point = earlier.mean;
        int size = point.length;
        float[] u = pipeline.forward(new float[][] {point}, row.condition)[0];
        float[] outputGradient = new float[u.length];
        weight = new float[u.length];
        row.differentiate(noise, u, outputGradient, weight);
        float[][] directions =
                Arrays.stream(earlier.root()).map(Vectors::toFloats).toArray(float[][]::new);
        float reach = (float) Math.min(DIFFERENCE_SDS, Math.sqrt(size));
        slopes = new float[size][];
        double[] gradient = new double[size];
        for (int first = 0; first < size; first += pipeline.rowsPerPass() / 2) {
            float[][] points = new float[2 * Math.min(pipeline.rowsPerPass() / 2, size - first)][];
            for (int n = 0; n < points.length; n += 2) {
                System.arraycopy(earlier.pair(directions[first + n / 2], reach), 0, points, n, 2);
            }
            float[][] outputs = pipeline.forward(points, row.condition);
            for (int n = 0; n < points.length; n += 2) {
                int k = first + n / 2;
                slopes[k] =
                        Vectors.times(0.5f / reach, Vectors.plus(outputs[n], -1, outputs[n + 1]));
                gradient[k] =
                        Vectors.dot(slopes[k], outputGradient) - Vectors.dot(directions[k], point);
                row.whiten(weight, slopes[k]);
            }
        }
        float[][] ofData = workspace.gram(slopes, size, weight.length);
        float[][] ofPrior = workspace.gram(directions, size, size);
        factor = new double[size][size];
        for (int k = 0; k < size; k++) {
            for (int j = k; j < size; j++) {
                factor[k][j] = (j == k ? 1 + JITTER : 1) * ((double) ofData[k][j] + ofPrior[k][j]);
            }
        }
        boolean positive = Cholesky.factorise(factor, size);
        belief = earlier.updated(point, factor);
        move =
                positive
                        ? belief.unwhiten(Cholesky.solveLower(factor, gradient))
                        : Vectors.filled(size, Float.NaN);
    }

    /** Returns the move of the latent that best undoes a change of u, which it uses up. */
    float[] undo(float[] change) {
        row.whiten(weight, change);
        double[] gradient =
                Arrays.stream(slopes).mapToDouble(slope -> -Vectors.dot(slope, change)).toArray();
        return belief.unwhiten(Cholesky.solveLower(factor, gradient));
    }
}
