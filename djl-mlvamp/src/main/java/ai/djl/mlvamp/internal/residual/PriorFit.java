package ai.djl.mlvamp.internal.residual;

import ai.djl.mlvamp.internal.linalg.Cholesky;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import java.util.Arrays;
import java.util.List;

/** One EM step on a Gaussian prior, from draws of the examples' latents. */
public final class PriorFit {
    private final double[] mean;
    private final double[][] covariance;

    /**
     * Fits some draws, from so many examples. With few examples, the covariance is nearly diagonal.
     */
    public PriorFit(List<float[]> draws, int examples) {
        int size = draws.get(0).length;
        mean = new double[size];
        for (float[] draw : draws) {
            Arrays.setAll(mean, i -> mean[i] + (double) draw[i] / draws.size());
        }
        covariance = new double[size][size];
        double kept = (double) examples / (examples + size);
        for (float[] draw : draws) {
            for (int i = 0; i < size; i++) {
                for (int j = 0; j < size; j++) {
                    double product = (draw[i] - mean[i]) * (draw[j] - mean[j]);
                    covariance[i][j] += (i == j ? 1 : kept) * product / draws.size();
                }
            }
        }
    }

    /** Returns the Kullback-Leibler divergence from N(0, I), for each latent value. */
    public double divergence() {
        double[][] upper = Arrays.stream(covariance).map(double[]::clone).toArray(double[][]::new);
        if (!Cholesky.factorise(upper, mean.length)) {
            return Double.POSITIVE_INFINITY;
        }
        double sum = 0;
        for (int i = 0; i < mean.length; i++) {
            sum += (covariance[i][i] + mean[i] * mean[i] - 1) / 2 - Math.log(upper[i][i]);
        }
        return sum / mean.length;
    }

    /** Returns a generator with this prior, its covariance times a factor. */
    public Generator storeIn(Generator generator, double factor) {
        double[][] scaled = new double[mean.length][];
        Arrays.setAll(scaled, i -> Arrays.stream(covariance[i]).map(x -> factor * x).toArray());
        return generator.toBuilder().optPrior(Prior.gaussian(mean, scaled)).build();
    }
}
