package ai.djl.mlvamp.benchmark;

import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.solver.Posterior;
import java.util.List;
import java.util.function.Function;
import java.util.random.RandomGenerator;

/** Adds noise to images, and scores estimates of them. */
final class Images {

    /** Half the width of a Gaussian's central 90%, in standard deviations. */
    private static final double HALF_WIDTH = 1.645;

    /**
     * How good some estimates are.
     *
     * @param error the mean squared error
     * @param covered the share of the true values that lie in their 90% intervals
     * @param ratio the error over the mean reported variance
     */
    record Score(double error, double covered, double ratio) {}

    private Images() {}

    /** Adds Gaussian noise in place, and returns the values. */
    static float[] addNoise(float[] values, double std, RandomGenerator random) {
        float[] noise = Prior.standardNormal().sample(values.length, random);
        for (int i = 0; i < values.length; i++) {
            values[i] += (float) std * noise[i];
        }
        return values;
    }

    /** Scores the pixels that were not observed. */
    static Score score(
            float[][] images,
            boolean[] observed,
            List<Posterior> results,
            Function<Posterior, float[]> mean,
            Function<Posterior, float[]> std) {
        double squares = 0;
        double variances = 0;
        double inside = 0;
        int count = 0;
        for (int r = 0; r < images.length; r++) {
            float[] means = mean.apply(results.get(r));
            float[] stds = std.apply(results.get(r));
            for (int i = 0; i < observed.length; i++) {
                if (!observed[i]) {
                    double miss = means[i] - images[r][i];
                    squares += miss * miss;
                    variances += stds[i] * stds[i];
                    inside += Math.abs(miss) <= HALF_WIDTH * stds[i] ? 1 : 0;
                    count++;
                }
            }
        }
        return new Score(squares / count, inside / count, squares / variances);
    }
}
