package ai.djl.mlvamp.internal.residual;

import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.likelihood.StatedNoise;
import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.measure.Density;
import ai.djl.mlvamp.measure.Likelihood;
import java.util.Arrays;
import java.util.function.DoubleSupplier;
import java.util.random.RandomGenerator;

/**
 * A sensor's Jacobian A at one signal and a row's misses r, both whitened by the likelihood's
 * curvature. Signs say nothing of them. It is valid until its pipeline runs forwards again.
 */
final class Linearised {

    private static final int SPREAD_ROUNDS = 9;

    /** With this, digits under 10 photons have a fifth less error, and true error bars. */
    private static final double LEAST_VARIANCE_SHARE = 0.5;

    final float[] misses;

    /** The deviance of the data, of which the squared misses are the Gaussian approximation. */
    final double deviance;

    /** The number of values that say something. */
    final int count;

    private final Pipeline sensor;
    private final float[] root;

    Linearised(Pipeline sensor, Problem problem, Observation row, Noise noise, float[] signal) {
        this.sensor = sensor;
        Likelihood stated = problem.stated;
        float[] clean = sensor.forward(new float[][] {signal}, new float[0])[0];
        misses = new float[clean.length];
        root = new float[clean.length];
        if (stated.density().isPresent()) {
            Arrays.stream(row.observed)
                    .forEach(i -> approximate(stated.density().get(), i, row.values[i], clean[i]));
            if (stated.kind() == Likelihood.Kind.POISSON && problem.data.image.isPresent()) {
                limitPrecision(row.observed);
            }
        } else if (stated.kind() != Likelihood.Kind.PROBIT) {
            StatedNoise levels = row.likelihood.stated();
            float[] fitted = row.likelihood.mean(noise, clean);
            // Where the noise is not stated, the misses' own level is a start for it.
            double variance = row.learnsNoise() ? noise.dispersion() : meanSquare(row, fitted);
            float learned = (float) Math.sqrt(variance);
            for (int i : row.numbers) {
                float precision = 1 / (levels == null ? learned : levels.std[i]);
                root[i] =
                        stated.kind() == Likelihood.Kind.MAGNITUDE
                                ? Math.copySign(precision, clean[i])
                                : precision;
                misses[i] = precision * (row.given[i] - fitted[i]);
            }
        }
        count = (int) Arrays.stream(row.observed).filter(i -> root[i] != 0).count();
        deviance =
                stated.density().isPresent()
                        ? row.deviance(row.startingNoise(), clean)
                        : Vectors.dot(misses, misses);
    }

    private static double meanSquare(Observation row, float[] fitted) {
        double sum = Float.MIN_NORMAL;
        for (int i : row.observed) {
            sum += Math.pow(row.given[i] - fitted[i], 2);
        }
        return sum / row.observed.length;
    }

    /**
     * A count of zero at a rate near zero is no exact measurement. So the spread is taken a little
     * above the value. It must not depend on the count, which would favour low ones.
     */
    private void approximate(Density density, int unit, double y, double clean) {
        double miss = density.slope(y, clean) / density.curvature(y, clean);
        double spread = 0;
        for (int round = 0; round < SPREAD_ROUNDS && Double.isFinite(miss + spread); round++) {
            spread = 1 / Math.sqrt(density.curvature(y, clean + spread / 8));
        }
        if (spread > 0 && Double.isFinite(miss + spread)) {
            root[unit] = (float) (1 / spread);
            misses[unit] = (float) (miss / spread);
        }
    }

    /**
     * A picture's dark pixels are so precise that they would decide the residual's level, and they
     * show almost none. So no pixel counts as much more precise than the row's usual one.
     */
    private void limitPrecision(int[] observed) {
        int[] informative = Indices.where(observed, i -> root[i] != 0);
        double variances = 0;
        for (int i : informative) {
            variances += Math.pow(root[i], -2);
        }
        float most = (float) (1 / Math.sqrt(LEAST_VARIANCE_SHARE * variances / informative.length));
        for (int i : informative) {
            if (root[i] > most) {
                misses[i] *= most / root[i];
                root[i] = most;
            }
        }
    }

    /**
     * Returns the negative log marginal likelihood, with what the Gaussian approximation leaves out
     * of the deviance. Under heavy tails, a worse fit can have smaller misses.
     */
    double cost(VarianceComponents levels) {
        return levels.cost() + (deviance - Vectors.dot(misses, misses)) / 2;
    }

    /** Where A is the identity, takes each value as it was measured if that is the more precise. */
    void keepPreciseValues(float[] signal, Restored restored, RandomGenerator random) {
        for (int i = 0; i < root.length; i++) {
            float std = 1 / root[i];
            if (std * std < restored.variance()[i]) {
                restored.mean()[i] = signal[i] + misses[i] * std;
                restored.variance()[i] = std * std;
                for (float[] draw : restored.draws()) {
                    draw[i] = restored.mean()[i] + std * (float) random.nextGaussian();
                }
            }
        }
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
