package ai.djl.mlvamp.internal.inference.likelihood;

import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.measure.Density;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/** The likelihood of a {@link Density}, at the row's temperature. */
public final class DensityOutput extends OutputModel {

    private static final int PROBES = 64;
    private static final double TOLERANCE = 1e-2;

    /** A fit is poor past this many standard deviations of the misses of simulated rows. */
    private static final double POOR_SDS = 8;

    private static final int SIMULATED_ROWS = 16;

    private static final int SPREAD_ROUNDS = 9;

    private final Density density;

    /** Checks a density's derivatives at typical values. */
    public DensityOutput(Density density, Typical typical) {
        this.density = density;
        RandomGenerator random = new SplittableRandom(0);
        for (float[] row : typical.draws()) {
            for (int n = 0; n < PROBES; n++) {
                double x = row[random.nextInt(row.length)];
                checkAt(density.draw(x, random), x, typical.spread());
            }
        }
    }

    /** Either side's difference may match, so that a kink does no harm. */
    private void checkAt(double y, double x, double spread) {
        double value = density.logDensity(y, x);
        double slope = density.slope(y, x);
        double curvature = density.curvature(y, x);
        String place = String.format(Locale.ROOT, "At y = %.5g and x = %.5g, the density's ", y, x);
        if (!Double.isFinite(value + slope + curvature) || curvature < 0) {
            throw new IllegalArgumentException(
                    place
                            + "log, slope and curvature are "
                            + List.of(value, slope, curvature)
                            + "; all must be finite at every x that the model gives, and the"
                            + " curvature not negative");
        }
        double step =
                1e-5
                        * Math.min(
                                spread,
                                Math.min(Math.abs(x) + 1e-4 * spread, 1 / Math.sqrt(curvature)));
        double above = (density.logDensity(y, x + step) - value) / step;
        double below = (value - density.logDensity(y, x - step)) / step;
        double allowed =
                TOLERANCE * (Math.abs(slope) + Math.sqrt(curvature)) + 8 * Math.ulp(value) / step;
        if (!(Math.min(Math.abs(above - slope), Math.abs(below - slope)) <= allowed)) {
            throw new IllegalArgumentException(
                    place
                            + String.format(
                                    Locale.ROOT,
                                    "slope is %.5g, but finite differences of logDensity give %.5g;"
                                            + " slope must be its derivative in x",
                                    slope,
                                    above));
        }
    }

    @Override
    public void encode(float[] values, int[] observed) {
        for (int i : observed) {
            String objection = density.objection(values[i]);
            if (!objection.isEmpty()) {
                throw new IllegalArgumentException(
                        "Value " + i + " is " + values[i] + ", but " + objection);
            }
        }
    }

    @Override
    public Noise startingNoise() {
        return new Noise(Double.NaN);
    }

    @Override
    public NoiseLevel noiseLevel() {
        return NoiseLevel.GIVEN;
    }

    @Override
    public double expected(Noise noise, int unit, double clean) {
        return density.mean(clean);
    }

    @Override
    public double energy(Observation row, Noise noise, float[] u) {
        double sum = 0;
        for (int i : row.observed) {
            sum -= density.logDensity(row.values[i], u[i]);
        }
        return sum / noise.temperature();
    }

    @Override
    public void differentiate(
            Observation row, Noise noise, float[] u, float[] pull, float @Nullable [] root) {
        for (int i : row.observed) {
            pull[i] = Vectors.flushed(density.slope(row.values[i], u[i]) / noise.temperature());
            if (root != null) {
                root[i] =
                        Vectors.flushed(
                                Math.sqrt(
                                        density.curvature(row.values[i], u[i])
                                                / noise.temperature()));
            }
        }
    }

    /**
     * A count of zero at a rate near zero is no exact measurement. So the spread is taken one of
     * its own standard deviations above the larger of the value and its miss's end.
     */
    @Override
    public void linearise(
            Observation row, Noise noise, float[] clean, float[] misses, float[] root) {
        for (int i : row.observed) {
            double y = row.values[i];
            double miss = density.slope(y, clean[i]) / density.curvature(y, clean[i]);
            double spread = 0;
            for (int round = 0; round < SPREAD_ROUNDS && Double.isFinite(miss + spread); round++) {
                spread = 1 / Math.sqrt(density.curvature(y, clean[i] + Math.max(miss, 0) + spread));
            }
            if (spread > 0 && Double.isFinite(miss + spread)) {
                root[i] = (float) (1 / spread);
                misses[i] = (float) (miss / spread);
            }
        }
    }

    /** Newton's step on each value is its miss, and the inverse curvature is its variance. */
    @Override
    public double overdispersion(Observation row, float[] u) {
        double squares = 0;
        double variances = Double.MIN_NORMAL;
        for (int i : row.observed) {
            double variance = 1 / density.curvature(row.values[i], u[i]);
            if (Double.isFinite(variance)) {
                squares += Math.pow(density.slope(row.values[i], u[i]) * variance, 2);
                variances += variance;
            }
        }
        return squares / variances;
    }

    /** The row's absolute miss, against those of rows that are simulated from the same values. */
    @Override
    public double excess(Observation row, Noise noise, float[] clean) {
        RandomGenerator random = row.random(0);
        double own = 0;
        double[] simulated = new double[SIMULATED_ROWS];
        for (int i : row.observed) {
            double mean = density.mean(clean[i]);
            own += Math.abs(row.values[i] - mean);
            for (int n = 0; n < simulated.length; n++) {
                simulated[n] += Math.abs(density.draw(clean[i], random) - mean);
            }
        }
        double mean = Arrays.stream(simulated).average().orElseThrow();
        double variance =
                Arrays.stream(simulated)
                        .map(miss -> (miss - mean) * (miss - mean))
                        .average()
                        .orElseThrow();
        return own / (mean + POOR_SDS * Math.sqrt(variance) + Double.MIN_NORMAL);
    }

    @Override
    public String warningOfMisfit() {
        return "The result misses the data by more than the likelihood explains, so do not trust"
                + " its spread; check the data's scale, such as the exposure of counts";
    }

    @Override
    public float[] draw(float[] clean, RandomGenerator random) {
        float[] values = new float[clean.length];
        for (int i = 0; i < values.length; i++) {
            values[i] = (float) density.draw(clean[i], random);
        }
        return values;
    }
}
