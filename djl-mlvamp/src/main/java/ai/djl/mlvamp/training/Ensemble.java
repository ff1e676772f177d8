package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Parallel;
import ai.djl.mlvamp.internal.linalg.Tasks;
import ai.djl.mlvamp.internal.mixture.MixtureFit;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import java.util.Arrays;
import java.util.SplittableRandom;
import java.util.function.IntConsumer;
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

    /** Starts so many members from one Gaussian, on the rows before those that are held out. */
    Ensemble(MixtureFit single, int training, double[] ridge, int count, DecoderTrainer trainer) {
        this.trainer = trainer;
        members = new MixtureFit[count];
        rowWeights = new double[count][single.rowCount()];
        Parallel.forEach(count, trainer.options.threads(), m -> start(m, single, training, ridge));
    }

    /** Takes some rounds of EM on the first so many rows, and returns the prior. */
    GaussianMixturePrior fit(int rows, int rounds) {
        IntConsumer weigh = m -> members[m].setRowWeights(weights(m, rows));
        IntConsumer task = weigh.andThen(m -> members[m].iterate(rounds));
        Tasks.run("Training", members.length, trainer.options.threads(), trainer.progress, task);
        return GaussianMixturePrior.average(Arrays.stream(members).map(MixtureFit::prior).toList());
    }

    private void start(int m, MixtureFit single, int rows, double[] ridge) {
        RandomGenerator random = new SplittableRandom(31 * trainer.options.seed() + m);
        int all = rowWeights[m].length;
        Arrays.setAll(
                rowWeights[m],
                r -> random.nextDouble() * all < MOST_ROWS ? random.nextExponential() : 0);
        int supported =
                Math.min(all, MOST_ROWS) / (ROWS_FOR_EACH_VALUE * Math.max(ridge.length, 1));
        int usual = Math.max(2, Math.min(MOST_USUAL, supported));
        int size = (int) Math.max(1, usual * SIZES[m % SIZES.length]);
        members[m] = single.split(size, weights(m, rows), ridge, random);
    }

    private double[] weights(int member, int rows) {
        return Doubles.of(rowWeights[member].length, r -> r < rows ? rowWeights[member][r] : 0);
    }
}
