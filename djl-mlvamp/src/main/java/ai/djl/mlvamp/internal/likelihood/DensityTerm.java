package ai.djl.mlvamp.internal.likelihood;

import ai.djl.mlvamp.internal.calibration.PriorDraws;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Density;
import java.util.List;
import java.util.Locale;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/** The likelihood of a {@link Density}, at the row's temperature. */
final class DensityTerm implements Term {

    private static final int PROBES = 64;
    private static final double TOLERANCE = 1e-2;

    private static final int SCORING_STEPS = 8;

    /**
     * A row's values are not the typical ones. Counts, for one, have a mean deviance of up to 1.16.
     */
    private static final double MARGIN = 1.2;

    /** About the most that the density's own draws give as the deviance of a value, on average. */
    final double usualDeviance;

    private final Density density;

    // The line x = intercept + gain·mean(x) through two typical values.
    private final double intercept;
    private final double gain;

    /** Checks a density's derivatives at typical values. */
    DensityTerm(Density density, PriorDraws typical) {
        this.density = density;
        double low = typical.mean();
        gain = typical.spread() / (density.mean(low + typical.spread()) - density.mean(low));
        intercept = low - gain * density.mean(low);
        RandomGenerator random = new SplittableRandom(0);
        double sum = 0;
        for (float[] row : typical.draws()) {
            for (int n = 0; n < PROBES; n++) {
                double x = row[random.nextInt(row.length)];
                double y = density.draw(x, random);
                checkAt(y, x, typical.spread());
                sum += 2 * shortfall(y, x);
            }
        }
        usualDeviance = MARGIN * Math.max(1, sum / (PROBES * typical.draws().length));
    }

    /** Either side's difference may match, so that a kink does no harm. */
    private void checkAt(double y, double x, double spread) {
        double value = density.logDensity(y, x);
        double slope = density.slope(y, x);
        double curvature = density.curvature(y, x);

        if (!Double.isFinite(value + slope + curvature) || curvature < 0) {
            throw Faults.of(
                    "%s log, slope and curvature are %s; all must be finite at every x that the"
                            + " model gives, and the curvature not negative",
                    place(y, x), List.of(value, slope, curvature));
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
            throw Faults.of(
                    "%s slope is %.5g, but finite differences of logDensity give %.5g; slope must"
                            + " be its derivative in x",
                    place(y, x), slope, above);
        }
    }

    private static String place(double y, double x) {
        return String.format(Locale.ROOT, "At y = %.5g and x = %.5g, the density's", y, x);
    }

    @Override
    public void encode(Observation row) {
        float[] values = row.values;
        for (int i : row.observed) {
            String objection = density.objection(values[i]);
            if (!objection.isEmpty()) {
                throw new IllegalArgumentException(
                        "Value " + i + " is " + values[i] + ", but " + objection);
            }
        }
    }

    @Override
    public void predict(Noise noise, float[] mean, float[] variance) {
        for (int i = 0; i < mean.length; i++) {
            mean[i] = (float) density.mean(mean[i]);
        }
    }

    @Override
    public double energy(Observation row, Noise noise, float[] u) {
        double sum = 0;
        for (int i : row.observed) {
            sum -= density.logDensity(row.values[i], u[i]);
        }
        return sum / noise.dispersion();
    }

    @Override
    public void differentiate(
            Observation row, Noise noise, float[] u, float[] gradient, float @Nullable [] root) {
        for (int i : row.observed) {
            gradient[i] = Vectors.flushed(density.slope(row.values[i], u[i]) / noise.dispersion());
            if (root != null) {
                double curvature = density.curvature(row.values[i], u[i]);
                root[i] = Vectors.flushed(Math.sqrt(curvature / noise.dispersion()));
            }
        }
    }

    @Override
    public double deviance(Observation row, Noise noise, float[] clean) {
        double sum = 0;
        for (int i : row.observed) {
            sum += shortfall(row.values[i], clean[i]);
        }
        return 2 * sum / noise.dispersion();
    }

    @Override
    public double logPeak(Observation row, Noise noise, float[] clean) {
        double sum = -row.observed.length * Math.log(noise.dispersion()) / 2;
        for (int i : row.observed) {
            double y = row.values[i];
            sum +=
                    density.logNormaliser(y)
                            + density.logDensity(y, clean[i])
                            + shortfall(y, clean[i]);
        }
        return sum;
    }

    /**
     * Returns how far a log density lies below its peak over x, which Fisher scoring finds. It
     * starts where y is the mean, since under heavy tails the slope at a far x leads nowhere.
     */
    private double shortfall(double y, double clean) {
        double own = density.logDensity(y, clean);
        double x = intercept + gain * y;
        double best = Double.isFinite(x) ? density.logDensity(y, x) : Double.NaN;
        if (!(best > own && Double.isFinite(best))) {
            x = clean;
            best = own;
        }
        double share = 1;
        for (int step = 0; step < SCORING_STEPS; step++) {
            double slope = density.slope(y, x);
            double move = share * slope / density.curvature(y, x);
            if (!(move * slope > TOLERANCE && Double.isFinite(move))) {
                break;
            }
            double next = density.logDensity(y, x + move);
            if (next > best && Double.isFinite(next)) {
                best = next;
                x += move;
            } else {
                share /= 4;
            }
        }
        return best - own;
    }

    @Override
    public void draw(Noise noise, float[] values, RandomGenerator random) {
        for (int i = 0; i < values.length; i++) {
            values[i] = (float) density.draw(values[i], random);
        }
    }
}
