package ai.djl.mlvamp.internal.residual;

import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.RowLikelihood;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.mlvamp.model.Generator;
import java.util.Objects;

/** Fits an image's residual to examples: its covariance by offset, and its size. */
public final class ImageFit {
    /** Tapers the estimate, which is noisy far out, over this many pixels. */
    private static final double TAPER = 8;

    private static final double NUGGET = 1.04;

    private final Residual residual;
    private final Neighbours neighbours;
    private final double[] products = new double[Calibration.OFFSETS];
    private final double[] weights = new double[products.length];
    private double squares;
    private long count;

    /** Starts from no examples, for a problem whose signal is an image. */
    public ImageFit(Problem problem) {
        residual = new Residual(problem);
        neighbours = Objects.requireNonNull(residual.neighbours);
    }

    /** Adds an example, and the signal that was fitted to it. */
    public void add(Measurement example, Noise noise, float[] signal) {
        RowLikelihood likelihood = residual.problem.likelihood;
        float[] mean = likelihood.mean(noise, signal);
        float[] scale =
                residual.isLogistic(likelihood)
                        ? residual.scale(likelihood, noise, mean)
                        : Vectors.filled(mean.length, 1);
        float[] miss = example.values();
        boolean[] seen = example.observed();
        Vectors.addScaled(miss, -1, mean, miss.length);
        for (int i = 0; i < miss.length; i++) {
            if (!seen[i]) {
                continue;
            }
            squares += miss[i] * miss[i];
            count++;
            for (int k = 0; k < products.length; k++) {
                int j = neighbours.shifted(i, Neighbours.rowOffset(k), Neighbours.columnOffset(k));
                if (j >= 0 && seen[j]) {
                    double weight = (double) scale[i] * scale[j];
                    products[k] += weight * miss[i] * miss[j];
                    weights[k] += weight * weight;
                }
            }
        }
    }

    /** Returns a generator with the fit in its calibration. */
    public Generator storeIn(Generator generator) {
        float[] table = new float[products.length];
        for (int k = 0; k < table.length; k++) {
            double distance =
                    Math.hypot(Neighbours.rowOffset(k), Neighbours.columnOffset(k)) / TAPER;
            table[k] =
                    (float)
                            (products[k]
                                    / (weights[k] + Double.MIN_NORMAL)
                                    * Math.exp(-distance * distance));
        }
        table[0] = (float) Math.max(NUGGET * table[0], 1e-12);
        float std = (float) Math.max(Math.sqrt(squares / count), 1e-12);
        return generator.calibrated(own -> own.withNeighbours(table).withNoise(std));
    }
}
