package ai.djl.mlvamp.internal.belief;

import java.util.Arrays;
import java.util.concurrent.atomic.AtomicReferenceArray;

/**
 * The belief about a logit u ~ N(r, v) that is seen through σ(u)^y·σ(−u)^(1−y), for y in [0, 1].
 * One object serves one thread.
 *
 * <p>The belief is ∝ N(u; μ, v)·σ(−u) with μ = r + y·v, and u → −u maps μ to v − μ. So it depends
 * on just v and μ ≤ v/2. All of a sample's units share v, which leaves a short table to read.
 */
public final class LogitBelief {

    private static final double WIDENING = 4;
    private static final double MAX_TABULATED_VARIANCE = 900;
    private static final double ROWS_PER_LOG = 16;
    private static final double NODES_PER_UNIT = 8;
    private static final double LOWEST = -9;
    private static final int NODES = 200;
    private static final AtomicReferenceArray<double[]> ROWS = new AtomicReferenceArray<>(96);

    private final double[] table = new double[2 * NODES];
    private double variance = Double.NaN;
    private double nodesPerLogit;

    /** Sets the input moments to those of u. */
    public void estimate(double mean, double variance, double y, Moments result) {
        double tilted = mean + y * variance;
        boolean mirrored = tilted > 0.5 * variance;
        double centre = mirrored ? (1 - y) * variance - mean : tilted;
        if (variance <= MAX_TABULATED_VARIANCE) {
            if (variance != this.variance) {
                blendRows(variance);
            }
            read(centre, result);
        } else {
            integrate(centre, variance, result);
        }
        if (mirrored) {
            result.inputMean = -result.inputMean;
        }
    }

    /** The table holds p and q, where the mean is μ − v·p and the variance v − v²·q. */
    private void read(double centre, Moments result) {
        double position = centre * nodesPerLogit - LOWEST * NODES_PER_UNIT;
        if (position < 1) {
            result.inputMean = centre;
            result.inputVariance = variance;
            return;
        }
        int node = Math.max((int) position, 1);
        double d = position - node;
        double outer = d * (d - 1) * (1.0 / 6);
        double inner = (d + 1) * (d - 2) * 0.5;
        double a = outer * (2 - d);
        double b = inner * (d - 1);
        double c = -inner * d;
        double e = outer * (d + 1);
        int at = 2 * node;
        double p = a * table[at - 2] + b * table[at] + c * table[at + 2] + e * table[at + 4];
        double q = a * table[at - 1] + b * table[at + 1] + c * table[at + 3] + e * table[at + 5];
        result.inputMean = centre - variance * p;
        result.inputVariance = variance * (1 - variance * q);
    }

    /** Cubic interpolation between rows, which are evenly spaced in log(v + 4). */
    private void blendRows(double newVariance) {
        variance = newVariance;
        nodesPerLogit = NODES_PER_UNIT / Math.sqrt(variance + WIDENING);
        double position = ROWS_PER_LOG * Math.log1p(variance / WIDENING);
        int first = Math.max((int) position - 1, 0);
        Arrays.fill(table, 0);
        for (int i = first; i < first + 4; i++) {
            double weight = 1;
            for (int j = first; j < first + 4; j++) {
                weight *= i == j ? 1 : (position - j) / (i - j);
            }
            double[] row = row(i);
            for (int n = 0; n < table.length; n++) {
                table[n] += weight * row[n];
            }
        }
    }

    private static double[] row(int index) {
        double[] row = ROWS.get(index);
        if (row == null) {
            row = new double[2 * NODES];
            double v = Math.max(WIDENING * Math.expm1(index / ROWS_PER_LOG), 1e-6);
            Moments moments = new Moments();
            for (int n = 0; n < NODES; n++) {
                double centre = (LOWEST + n / NODES_PER_UNIT) * Math.sqrt(v + WIDENING);
                boolean mirrored = centre > 0.5 * v;
                integrate(mirrored ? v - centre : centre, v, moments);
                row[2 * n] = (centre - (mirrored ? -moments.inputMean : moments.inputMean)) / v;
                row[2 * n + 1] = (1 - moments.inputVariance / v) / v;
            }
            ROWS.set(index, row);
        }
        return row;
    }

    /** The trapezoid rule for μ ≤ v/2. Wide beliefs use u = 3·sinh w, dense where σ turns. */
    private static void integrate(double centre, double variance, Moments result) {
        double sd = Math.sqrt(variance);
        if (centre < -9 * sd - 20) {
            result.inputMean = centre;
            result.inputVariance = variance;
            return;
        }
        boolean wide = sd > 6;
        double origin = Math.min(centre, 0);
        double step = wide ? 0.07 : Math.min(0.7, 0.6 * sd);
        int half = (int) Math.ceil((wide ? Math.log(12 * sd + 14) : 8 * sd) / step);
        double mass = 0;
        double first = 0;
        double second = 0;
        for (int i = -half; i <= half; i++) {
            double growth = wide ? Math.exp(i * step) : 1;
            double d = wide ? 1.5 * (growth - 1 / growth) - origin : i * step;
            double u = origin + d;
            double exponent = -d * (0.5 * d + (origin - centre)) / variance - Math.max(u, 0);
            if (exponent > -40) {
                double weight =
                        (growth + 1 / growth) * Math.exp(exponent) / (1 + Math.exp(-Math.abs(u)));
                mass += weight;
                first += weight * d;
                second += weight * d * d;
            }
        }
        result.inputMean = origin + first / mass;
        result.inputVariance = (second - first * first / mass) / mass;
    }
}
