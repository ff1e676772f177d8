package ai.djl.mlvamp.testing;

import ai.djl.mlvamp.measure.Density;
import java.util.random.RandomGenerator;

/** Noise with very heavy tails, as a user would write it. */
public record Cauchy(double scale) implements Density {

    @Override
    public double logDensity(double y, double x) {
        return -Math.log1p(Math.pow((y - x) / scale, 2));
    }

    @Override
    public double slope(double y, double x) {
        return 2 * (y - x) / (scale * scale + (y - x) * (y - x));
    }

    @Override
    public double curvature(double y, double x) {
        return 0.5 / (scale * scale);
    }

    @Override
    public double draw(double x, RandomGenerator random) {
        return x + scale * Math.tan(Math.PI * (random.nextDouble() - 0.5));
    }
}
