package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.linalg.Parallel;
import ai.djl.mlvamp.internal.mixture.MixtureFit;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.util.Progress;
import java.util.Arrays;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;

/**
 * An average of Gaussian mixtures of several sizes. Each is fitted to the rows under random
 * weights, as in Rubin's Bayesian bootstrap, so that their differences carry the uncertainty of the
 * fit.
 */
final class Ensemble {

    /** Members have these multiples of the usual number of components. */
    private static final double[] SIZES = {1, 0.5, 1.5, 0.25};

    /** The usual component has this many rows for each value of a row. */
    private static final int ROWS_FOR_EACH_VALUE = 4;

    private static final int MOST_USUAL = 40;

    /** A member learns from at most so many rows. */
    private static final int MOST_ROWS = 5000;

    private final MixtureFit[] members;
    private final double[][] rowWeights;
    private final DecoderTrainer trainer;

    /** Starts the members from one Gaussian, on the rows before those that are held out. */
    Ensemble(
            MixtureFit single,
            int rows,
            int training,
            double[] ridge,
            int count,
            DecoderTrainer trainer) {
        this.trainer = trainer;
        members = new MixtureFit[count];
        rowWeights = new double[count][rows];
        int supported =
                Math.min(rows, MOST_ROWS) / (ROWS_FOR_EACH_VALUE * Math.max(ridge.length, 1));
        int usual = Math.max(2, Math.min(MOST_USUAL, supported));
        Parallel.forEach(
                count,
                trainer.options.threads(),
                m -> {
                    RandomGenerator random = new SplittableRandom(31 * trainer.options.seed() + m);
                    for (int r = 0; r < rows; r++) {
                        boolean used = random.nextDouble() * rows < MOST_ROWS;
                        rowWeights[m][r] = used ? random.nextExponential() : 0;
                    }
                    int size = (int) Math.max(1, usual * SIZES[m % SIZES.length]);
                    members[m] = single.split(size, weights(m, training), ridge, random);
                });
    }

    /** Takes some rounds of EM on the first so many rows, and returns the prior. */
    GaussianMixturePrior fit(int rows, int rounds) {
        Progress progress = trainer.progress;
        progress.reset("Training", members.length);
        Parallel.forEach(
                members.length,
                trainer.options.threads(),
                m -> {
                    double[] weights = weights(m, rows);
                    for (int round = 0; round < rounds; round++) {
                        members[m].iterate(weights);
                    }
                    synchronized (progress) {
                        progress.increment(1);
                    }
                });
        progress.end();
        return GaussianMixturePrior.average(Arrays.stream(members).map(MixtureFit::prior).toList());
    }

    private double[] weights(int member, int rows) {
        return Arrays.copyOf(Arrays.copyOf(rowWeights[member], rows), rowWeights[member].length);
    }
}
