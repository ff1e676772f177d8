package ai.djl.mlvamp.internal.linalg;

import org.apache.commons.numbers.gamma.Erfcx;

/**
 * The standard normal, by way of the inverse Mills ratio λ(t) = φ(t) / Φ(t), which stays
 * representable where φ and Φ underflow.
 */
public final class Normal {

    /** √(2π). */
    public static final double ROOT_TWO_PI = Math.sqrt(2 * Math.PI);

    private static final int REACH = 16;
    private static final int NODES_PER_UNIT = 32;
    private static final int TERMS = 5;
    private static final double[] TAYLOR = tabulate();

    private Normal() {}

    /** Returns φ(t). */
    public static double density(double t) {
        return Math.exp(-0.5 * t * t) * (1 / ROOT_TWO_PI);
    }

    /** Returns Φ(t), with small relative error in the lower tail. */
    public static double cdf(double t) {
        if (Math.abs(t) > 40) {
            return t > 0 ? 1 : 0;
        }
        double tail = density(t) / inverseMills(-Math.abs(t));
        return t > 0 ? 1 - tail : tail;
    }

    /** Returns λ(t). The relative error is under 1e-7 below t = 5, and under 1e-5 above. */
    public static double inverseMills(double t) {
        if (!(Math.abs(t) < REACH)) {
            return t > 0 ? density(t) : tailMean(t) - t;
        }
        double position = Math.rint(t * NODES_PER_UNIT);
        double d = t - position * (1.0 / NODES_PER_UNIT);
        int at = ((int) position + REACH * NODES_PER_UNIT) * TERMS;
        double square = d * d;
        return TAYLOR[at]
                + d * TAYLOR[at + 1]
                + square * (TAYLOR[at + 2] + d * TAYLOR[at + 3] + square * TAYLOR[at + 4]);
    }

    /** Returns the mean of N(t, 1) given that it is positive: t + λ. */
    public static double positiveMean(double t, double lambda) {
        return t > -REACH ? t + lambda : tailMean(t);
    }

    /** Returns the variance of N(t, 1) given that it is positive: 1 − λ·(t + λ). */
    public static double positiveVariance(double t, double lambda) {
        if (t > -REACH) {
            return 1 - lambda * (t + lambda);
        }
        double x = 1 / (t * t);
        return x * (1 + x * (-6 + x * (50 + x * (-518 + x * 6354))));
    }

    /** Far below zero t + λ cancels, so use its asymptotic series. */
    private static double tailMean(double t) {
        double x = 1 / (t * t);
        return -t * x * (1 + x * (-2 + x * (10 + x * (-74 + x * (706 - x * 8162)))));
    }

    /** Taylor coefficients at each node, from the equation λ' = −λ·(t + λ). */
    private static double[] tabulate() {
        double[] table = new double[(2 * REACH * NODES_PER_UNIT + 1) * TERMS];
        for (int at = 0; at < table.length; at += TERMS) {
            double t = (double) at / (TERMS * NODES_PER_UNIT) - REACH;
            table[at] = 2 / (ROOT_TWO_PI * Erfcx.value(-t / Math.sqrt(2)));
            for (int n = 0; n + 1 < TERMS; n++) {
                double sum = t * table[at + n] + (n > 0 ? table[at + n - 1] : 0);
                for (int i = 0; i <= n; i++) {
                    sum += table[at + i] * table[at + n - i];
                }
                table[at + n + 1] = -sum / (n + 1);
            }
        }
        return table;
    }
}
