package ai.djl.mlvamp.internal.likelihood;

import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Link;
import java.util.Arrays;
import java.util.function.IntToDoubleFunction;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * The cross-entropy of one category, whose classes' probabilities a softmax or a sigmoid gives. The
 * classes that are hidden, or that a sigmoid leaves out, count as one more class.
 */
public final class CategoricalTerm implements Term {

    private static final double LEAST_PROBABILITY = 1e-30;

    /** A float sigmoid rounds to 1 within about this. */
    private static final double ROUNDING = 1e-7;

    private static final double TOLERANCE = 1e-3;

    private final int[] classes;
    private final boolean sigmoid;

    /** It has no activation, as the probabilities come from within the network. */
    private final Link link;

    CategoricalTerm(int[] classes, boolean sigmoid, Link link) {
        this.classes = classes;
        this.sigmoid = sigmoid;
        this.link = link;
    }

    @Override
    public void encode(Observation row) {
        double sum = 0;
        boolean whole = !sigmoid;
        for (int i : classes) {
            if (row.values[i] < -TOLERANCE || row.values[i] > 1 + TOLERANCE) {
                throw Faults.of(
                        "Value %s is %s, but the model gives a probability there; use 0 or 1, with"
                                + " one column for each class",
                        i, row.values[i]);
            }
            sum += row.values[i];
            whole &= row.seen[i];
        }
        if (sum > 1 + 0.01 * classes.length || (whole && sum < 1 - 0.01 * classes.length)) {
            throw Faults.of(
                    "The values %s are the classes of one category, but sum to %s; mark one class"
                            + " with 1, or hide them all",
                    Arrays.toString(classes), (float) sum);
        }
    }

    @Override
    public double energy(Observation row, Noise noise, float[] u) {
        return crossEntropy(row, i -> probability(u, i));
    }

    @Override
    public void differentiate(
            Observation row, Noise noise, float[] u, float[] gradient, float @Nullable [] root) {
        double rest = restProbability(row, i -> probability(u, i));
        double ofRest = restShare(row) / rest;
        for (int i : classes) {
            double p = probability(u, i) + LEAST_PROBABILITY;
            double slope = row.seen[i] ? row.values[i] / p - (sigmoid ? ofRest : 0) : ofRest;
            gradient[i] = (float) (link.scale[i] * slope);
            if (root != null && row.seen[i]) {
                root[i] = (float) (link.scale[i] / Math.sqrt(sigmoid ? p * rest : p));
            }
        }
    }

    @Override
    public double deviance(Observation row, Noise noise, float[] clean) {
        return 2 * crossEntropy(row, i -> clean[i]);
    }

    @Override
    public void draw(Noise noise, float[] values, RandomGenerator random) {
        drawHidden(new boolean[values.length], values, random);
    }

    @Override
    public void predict(Noise noise, float[] mean, float[] variance) {
        for (int i : classes) {
            variance[i] = Math.max(mean[i] * (1 - mean[i]), 0);
        }
    }

    /** Sets each hidden class's probability, given a signal and the classes that a row observed. */
    public void condition(Observation row, float[] signal, float[] result) {
        double factor =
                sigmoid
                        ? 1
                        : Math.max(1 - Vectors.sum(row.values, classes), 0)
                                / restProbability(row, i -> signal[i]);
        for (int i : classes) {
            result[i] = row.seen[i] ? result[i] : (float) (factor * signal[i]);
        }
    }

    /** Replaces the probabilities of the hidden classes by a draw of the class. */
    public void drawHidden(boolean[] seen, float[] values, RandomGenerator random) {
        int[] hidden = Arrays.stream(classes).filter(i -> !seen[i]).toArray();
        double left = random.nextDouble() * (sigmoid ? 1 : Vectors.sum(values, hidden));
        for (int i : hidden) {
            float chance = values[i];
            values[i] = left >= 0 && left < chance ? 1 : 0;
            left -= chance;
        }
    }

    private double probability(float[] u, int unit) {
        return link.scale[unit] * u[unit] + link.shift[unit];
    }

    private double crossEntropy(Observation row, IntToDoubleFunction p) {
        double sum = -restShare(row) * Math.log(restProbability(row, p));
        for (int i : classes) {
            sum -=
                    row.values[i] == 0
                            ? 0
                            : row.values[i] * Math.log(p.applyAsDouble(i) + LEAST_PROBABILITY);
        }
        return sum;
    }

    /**
     * Returns how much of the row's label lies in the other classes, if it says anything of them.
     */
    private double restShare(Observation row) {
        int seen = 0;
        for (int i : classes) {
            seen += row.seen[i] ? 1 : 0;
        }
        return seen == 0 || (seen == classes.length && !sigmoid)
                ? 0
                : Math.max(1 - Vectors.sum(row.values, classes), 0);
    }

    private double restProbability(Observation row, IntToDoubleFunction p) {
        if (sigmoid) {
            return Math.max(1 - p.applyAsDouble(classes[0]), ROUNDING);
        }
        double sum = LEAST_PROBABILITY;
        for (int i : classes) {
            sum += row.seen[i] ? 0 : p.applyAsDouble(i);
        }
        return sum;
    }
}
