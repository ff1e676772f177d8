package ai.djl.mlvamp.internal.likelihood;

import ai.djl.mlvamp.internal.calibration.Columns;
import ai.djl.mlvamp.internal.linalg.Normal;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Link;
import java.util.Arrays;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Gaussian noise on a table's numbers. A column's variance is the dispersion, times its own share,
 * times what any log-variance head gives. The columns' noise may be correlated.
 */
final class ColumnsTerm implements Term {

    final Columns columns;

    /** The mean of the columns' variances, at which the dispersion starts. */
    final double meanVariance;

    private final Link link;

    ColumnsTerm(Columns columns, Link link) {
        this.columns = columns;
        this.link = link;
        meanVariance =
                Arrays.stream(columns.numbers)
                        .mapToDouble(i -> Math.pow(columns.noiseStds[i], 2))
                        .average()
                        .orElse(1);
    }

    @Override
    public double energy(Observation row, Noise noise, float[] u) {
        Noise here = noise.withHeadVariance(link.headVariance(u));
        double sum =
                deviance(row, here, link.apply(u))
                        + row.numbers.length * Math.log(noise.dispersion());
        for (int n = 0; link.hasLogVariance && n < row.numbers.length; n++) {
            sum += Math.log(here.headVariance(row.numbers[n]));
        }
        return sum / 2;
    }

    @Override
    public void differentiate(
            Observation row, Noise noise, float[] u, float[] gradient, float @Nullable [] root) {
        Noise here = noise.withHeadVariance(link.headVariance(u));
        float[] clean = link.apply(u);
        float[] slopes = link.slopes(u);
        float[] weighted = whitenedResiduals(row, here, clean);
        row.whitening.get().whitenTransposed(weighted);
        for (int i : row.numbers) {
            double inverseStd = 1 / std(here, i);
            gradient[i] = (float) (weighted[i] * inverseStd * slopes[i]);
            if (root != null) {
                root[i] = (float) (slopes[i] * inverseStd);
            }
            if (link.hasLogVariance) {
                int head = link.size() + i;
                gradient[head] =
                        (float) (weighted[i] * inverseStd * (row.values[i] - clean[i]) - 1) / 2;
                if (root != null) {
                    root[head] = (float) Math.sqrt(0.5 + Math.max(gradient[head], 0));
                }
            }
        }
    }

    @Override
    public double deviance(Observation row, Noise noise, float[] clean) {
        float[] residuals = whitenedResiduals(row, noise, clean);
        return Vectors.dot(residuals, residuals);
    }

    @Override
    public double logPeak(Observation row, Noise noise, float[] clean) {
        double sum = 0;
        for (int i : row.numbers) {
            sum -= Math.log(Normal.ROOT_TWO_PI * std(noise, i));
        }
        double[][] upper = row.whitening.get().upper();
        for (int n = 0; n < upper.length; n++) {
            sum -= Math.log(upper[n][n]);
        }
        return sum;
    }

    @Override
    public void draw(Noise noise, float[] values, RandomGenerator random) {
        if (link.hasLogVariance) {
            throw new IllegalArgumentException(
                    "The noise of a model with a log-variance head depends on the latent, so a"
                        + " signal alone cannot be simulated; import it without logVariance, and"
                        + " set noiseStd");
        }
        float[] standard = Vectors.normal(values.length, random);
        columns.factor(columns.numbers).colour(standard);
        for (int i : columns.numbers) {
            values[i] += (float) (std(noise, i) * standard[i]);
        }
    }

    @Override
    public void predict(Noise noise, float[] mean, float[] variance) {
        for (int i : columns.numbers) {
            variance[i] += (float) Math.pow(std(noise, i), 2);
        }
    }

    private double std(Noise noise, int unit) {
        return Math.sqrt(noise.dispersion() * noise.headVariance(unit) / meanVariance)
                * columns.noiseStds[unit];
    }

    private float[] whitenedResiduals(Observation row, Noise noise, float[] clean) {
        float[] residuals = new float[link.size()];
        for (int i : row.numbers) {
            residuals[i] = (float) ((row.values[i] - clean[i]) / std(noise, i));
        }
        row.whitening.get().whiten(residuals);
        return residuals;
    }
}
