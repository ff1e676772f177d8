package ai.djl.mlvamp.measure;

import java.util.random.RandomGenerator;
import org.apache.commons.numbers.gamma.LogGamma;

/** Counts with the mean λ = exposure·x. */
record Poisson(double exposure) implements Density {

    /** The mean bends smoothly to about this many counts at x = 0, and stays positive below it. */
    private static final double DARK_COUNT = 1e-4;

    @Override
    public double logDensity(double y, double x) {
        double mean = mean(x);
        return y * Math.log(mean) - mean;
    }

    @Override
    public double logNormaliser(double y) {
        return -LogGamma.value(y + 1);
    }

    @Override
    public double slope(double y, double x) {
        return exposure * (y - mean(x)) / root(x);
    }

    @Override
    public double curvature(double y, double x) {
        double gain = exposure / root(x);
        return gain * gain * mean(x);
    }

    @Override
    public double draw(double x, RandomGenerator random) {
        double mean = mean(x);
        if (mean > 1000) {
            // Cornish and Fisher's expansion, whose error is about 1 / λ.
            double normal = random.nextGaussian();
            return Math.rint(mean + Math.sqrt(mean) * normal + (normal * normal - 1) / 6);
        }
        int count = 0;
        for (double time = random.nextExponential(); time < mean; count++) {
            time += random.nextExponential();
        }
        return count;
    }

    /** The positive root of λ·(λ − exposure·x) = dark², whose slope is exposure·λ / root. */
    @Override
    public double mean(double x) {
        double linear = exposure * x;
        return linear > 0
                ? (root(x) + linear) / 2
                : 2 * DARK_COUNT * DARK_COUNT / (root(x) - linear);
    }

    @Override
    public String objection(double y) {
        return y >= 0 && y == Math.rint(y)
                ? ""
                : "counts are whole numbers from 0; give the raw counts, and their scale as"
                        + " exposure";
    }

    private double root(double x) {
        return Math.sqrt(exposure * x * exposure * x + 4 * DARK_COUNT * DARK_COUNT);
    }
}
