package ai.djl.mlvamp.model;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Lapack;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.Arrays;
import java.util.random.RandomGenerator;
import java.util.stream.DoubleStream;

/** A Gaussian prior, kept as z = mean + F·ε with ε ~ N(0, I). Made by {@link Prior}. */
public final class GaussianPrior implements Prior {

    private static final long serialVersionUID = 1L;
    private static final double ROUNDING = 1e-5;

    private final double[] mean;
    private final double[][] covariance;
    private final double[][] factor;

    GaussianPrior(double[] mean, double[][] covariance) {
        this.mean = mean.clone();
        if (!Arrays.stream(mean).allMatch(Double::isFinite)) {
            throw new IllegalArgumentException("The prior's mean holds NaN or infinity");
        }
        Checks.length("prior's covariance", covariance.length, mean.length);
        checkSymmetric(covariance);
        this.covariance = copy(covariance);
        factor = squareRoot(covariance);
    }

    static GaussianPrior fit(float[][] codes) {
        if (codes.length < 2 || codes.length <= codes[0].length) {
            throw new IllegalArgumentException(
                    "Fitting a prior needs more codes than the latent has values, but got "
                            + codes.length
                            + "; encode more examples");
        }
        int size = codes[0].length;
        double[] mean = new double[size];
        for (float[] code : codes) {
            Checks.length("latent code", Checks.finite("latent codes", code).length, size);
            Arrays.setAll(mean, i -> mean[i] + code[i] / (double) codes.length);
        }
        double[][] covariance = new double[size][size];
        double[] centred = new double[size];
        for (float[] code : codes) {
            Arrays.setAll(centred, i -> code[i] - mean[i]);
            for (int i = 0; i < size; i++) {
                double share = centred[i] / (codes.length - 1);
                for (int j = 0; j < size; j++) {
                    covariance[i][j] += share * centred[j];
                }
            }
        }
        return new GaussianPrior(mean, covariance);
    }

    /** Returns the mean. */
    public double[] mean() {
        return mean.clone();
    }

    /** Returns a square matrix F such that F·Fᵀ is the covariance. */
    public double[][] factor() {
        return copy(factor);
    }

    /** Returns the covariance. */
    public double[][] covariance() {
        return copy(covariance);
    }

    static double[][] copy(double[][] rows) {
        return Arrays.stream(rows).map(double[]::clone).toArray(double[][]::new);
    }

    @Override
    public float[] sample(int size, RandomGenerator random) {
        checkSize(size);
        return draw(mean, factor, random);
    }

    /** Draws mean + F·ε, where F may cover only the first values. */
    static float[] draw(double[] mean, double[][] factor, RandomGenerator random) {
        double[] white = DoubleStream.generate(random::nextGaussian).limit(factor.length).toArray();
        double[] latent = mean.clone();
        for (int i = 0; i < white.length; i++) {
            for (int j = 0; j < white.length; j++) {
                latent[i] += factor[i][j] * white[j];
            }
        }
        return Vectors.toFloats(latent);
    }

    @Override
    public void checkSize(int size) {
        Checks.length("prior's mean", mean.length, size);
    }

    static void checkSymmetric(double[][] covariance) {
        int size = covariance.length;
        Arrays.stream(covariance)
                .forEach(row -> Checks.length("row of the prior's covariance", row.length, size));
        for (int i = 0; i < size; i++) {
            for (int j = 0; j < size; j++) {
                double scale = Math.sqrt(Math.abs(covariance[i][i] * covariance[j][j]));
                if (!(Math.abs(covariance[i][j] - covariance[j][i]) <= ROUNDING * scale)) {
                    throw Faults.of(
                            "The prior's covariance must be finite and symmetric; see row %s,"
                                    + " column %s",
                            i, j);
                }
            }
        }
    }

    /** By eigenvalues, not Cholesky: codes with a dead unit have a singular covariance. */
    static double[][] squareRoot(double[][] covariance) {
        int size = covariance.length;
        double[] vectors = Arrays.stream(covariance).flatMapToDouble(Arrays::stream).toArray();
        double[] values = Lapack.eigen(vectors, size);
        if (size == 0 || !(values[0] > 0) || values[size - 1] < -ROUNDING * values[0]) {
            throw new IllegalArgumentException(
                    "The prior's covariance must be positive semidefinite and not zero");
        }
        double[][] root = new double[size][size];
        for (int i = 0; i < size; i++) {
            for (int k = 0; k < size; k++) {
                root[i][k] = vectors[k * size + i] * Math.sqrt(Math.max(values[k], 0));
            }
        }
        return root;
    }
}
