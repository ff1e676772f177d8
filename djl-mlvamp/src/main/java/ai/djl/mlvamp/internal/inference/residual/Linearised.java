package ai.djl.mlvamp.internal.inference.residual;

import ai.djl.mlvamp.internal.inference.likelihood.Noise;
import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.network.Pipeline;
import ai.djl.mlvamp.internal.math.Vectors;
import java.util.Arrays;
import java.util.function.DoubleSupplier;

/**
 * A sensor's Jacobian A at one signal and a row's misses r, both whitened by the likelihood's
 * curvature. It is valid until its pipeline runs forwards again.
 */
final class Linearised {

    final float[] misses;

    /** The number of values that say something. */
    final int count;

    private final Pipeline sensor;
    private final float[] root;

    Linearised(Pipeline sensor, Observation row, Noise noise, float[] signal) {
        this.sensor = sensor;
        float[] clean = sensor.forward(new float[][] {signal}, new float[0])[0];
        misses = new float[clean.length];
        root = new float[clean.length];
        if (row.output.isNearlyGaussian()) {
            row.output.differentiate(row, noise, clean, misses, root);
        }
        int informative = 0;
        for (int i : row.observed) {
            misses[i] = root[i] == 0 ? 0 : misses[i] / root[i];
            informative += root[i] == 0 ? 0 : 1;
        }
        count = informative;
    }

    /** Returns A·x for each x. */
    float[][] apply(float[][] x) {
        return whitened(sensor.pushforward(x, x.length), x.length);
    }

    /** Returns Aᵀ·y for each y, in arrays that the next call overwrites. */
    float[][] adjoint(float[][] y) {
        return Arrays.copyOf(sensor.pullback(whitened(y, y.length), y.length), y.length);
    }

    /** Returns a number from a source at each value that says something, and else zero. */
    float[] fill(DoubleSupplier source) {
        float[] values = new float[root.length];
        for (int i = 0; i < values.length; i++) {
            values[i] = root[i] == 0 ? 0 : (float) source.getAsDouble();
        }
        return values;
    }

    private float[][] whitened(float[][] y, int rows) {
        float[][] result = new float[rows][root.length];
        for (int n = 0; n < rows; n++) {
            Vectors.multiply(result[n], y[n], root, root.length);
        }
        return result;
    }
}
