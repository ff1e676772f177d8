package ai.djl.mlvamp.internal.inference.likelihood;

import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.internal.inference.network.Calibration;
import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.internal.math.Cholesky;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.model.Graph;
import java.util.Arrays;
import java.util.List;
import java.util.function.IntToDoubleFunction;
import java.util.random.RandomGenerator;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A likelihood by column, for the sampled route. Numbers have Gaussian noise, with a level for each
 * column, times any that a log-variance head gives, and with a correlation if it was fitted.
 * Sigmoid columns are Bernoulli, and softmax groups are categories.
 *
 * <p>A number's noise has the standard deviation √variance·level, where the variance is the row's
 * {@link Noise}. For a category with some entries hidden, these count as one more class.
 */
public final class TableOutput extends OutputModel {
    private static final double LEAST_PROBABILITY = 1e-30;
    private static final double MOST_LOG_VARIANCE = 60;
    private static final double TOLERANCE = 1e-3;

    /** Where the columns' noise levels come from, and so how far they are trusted. */
    public enum Source {
        /** They hold for every row, as those that the user gives do. */
        STATED,
        /** They hold for most rows. Real rows have heavy tails, so a far one gets more noise. */
        FITTED,
        /** Only their ratios hold, and each row learns its own scale. */
        GUESSED
    }

    private final Network network;
    private final int[] kinds;
    private final List<int[]> categories;
    private final float[] levels;

    /** Each column's noise, with a head's at the centre of the prior. */
    private final float[] usualStds;

    private final float[] correlation;
    private final double variance;
    private final Source source;
    private final boolean headed;

    /**
     * Describes the columns.
     *
     * @param stds each column's noise
     * @param correlation row by row, or empty
     */
    public TableOutput(Network network, float[] stds, Source source, float[] correlation) {
        this.network = network;
        this.source = source;
        this.correlation = correlation;
        kinds = network.heads();
        headed = network.hasLogVariance();
        categories =
                IntStream.range(0, kinds.length)
                        .filter(i -> kinds[i] >= 0)
                        .boxed()
                        .collect(Collectors.groupingBy(i -> kinds[i]))
                        .values()
                        .stream()
                        .map(group -> group.stream().mapToInt(Integer::intValue).toArray())
                        .toList();
        variance =
                IntStream.range(0, kinds.length)
                        .filter(this::isNumber)
                        .mapToDouble(i -> (double) stds[i] * stds[i])
                        .average()
                        .orElse(1);
        levels = new float[stds.length];
        Vectors.addScaled(levels, (float) (1 / Math.sqrt(variance)), stds, levels.length);
        factor(IntStream.range(0, kinds.length).filter(this::isNumber).toArray());
        usualStds = stds.clone();
        if (headed) {
            Graph graph = network.generator.graph().orElseThrow();
            float[] centre =
                    graph.apply(new float[graph.latentSize()], new float[graph.conditionSize()]);
            Vectors.multiply(
                    usualStds, stds, Vectors.sqrt(network.headVariance(centre)), stds.length);
        }
    }

    @Override
    public boolean isNumber(int unit) {
        return kinds[unit] == Heads.NUMBER;
    }

    /** Returns the correlation between two columns' noise. */
    public double correlation(int one, int other) {
        return correlation.length == 0
                ? (one == other ? 1 : 0)
                : correlation[one * kinds.length + other];
    }

    @Override
    public void conditionClasses(Observation row, float[] signal, float[] result) {
        for (int i = 0; i < kinds.length; i++) {
            result[i] = isNumber(i) || row.seen[i] ? result[i] : signal[i];
        }
        for (int[] group : categories) {
            int[] hidden = hidden(row, group);
            double share =
                    Math.max(1 - Vectors.sum(Vectors.picked(row.values, group)), 0)
                            / (Vectors.sum(Vectors.picked(signal, hidden)) + LEAST_PROBABILITY);
            for (int i : hidden) {
                result[i] = (float) (share * signal[i]);
            }
        }
    }

    @Override
    public void drawClasses(Observation row, float[] values, RandomGenerator random) {
        drawClasses(row.seen, values, random);
    }

    private void drawClasses(boolean[] seen, float[] values, RandomGenerator random) {
        for (int i = 0; i < kinds.length; i++) {
            if (kinds[i] == Heads.SIGMOID && !seen[i]) {
                values[i] = random.nextDouble() < values[i] ? 1 : 0;
            }
        }
        for (int[] group : categories) {
            int[] hidden = Arrays.stream(group).filter(i -> !seen[i]).toArray();
            double left = random.nextDouble() * Vectors.sum(Vectors.picked(values, hidden));
            for (int i : hidden) {
                float chance = values[i];
                values[i] = left >= 0 && left < chance ? 1 : 0;
                left -= chance;
            }
        }
    }

    @Override
    public boolean isCorrelated() {
        return correlation.length > 0;
    }

    @Override
    public String warningOfMisfit() {
        return "The row is unlike the model's data, so do not trust the result; check its units and"
                + " the order of its columns, or calibrate the model on such rows";
    }

    @Override
    public NoiseLevel noiseLevel() {
        return source == Source.GUESSED ? NoiseLevel.LEARNED : NoiseLevel.GIVEN;
    }

    @Override
    public float comparable(int unit, float value) {
        return isNumber(unit) ? value / usualStds[unit] : 2 * value;
    }

    @Override
    public void encode(float[] values, int[] observed) {
        for (int i : observed) {
            if (!isNumber(i) && (values[i] < -TOLERANCE || values[i] > 1 + TOLERANCE)) {
                throw new IllegalArgumentException(
                        "Value "
                                + i
                                + " is "
                                + values[i]
                                + ", but the model gives a probability there; use 0 or 1, with one"
                                + " column for each class");
            }
        }
        for (int[] group : categories) {
            double sum = Vectors.sum(Vectors.picked(values, group));
            boolean whole =
                    Arrays.stream(group).allMatch(i -> Arrays.binarySearch(observed, i) >= 0);
            if (sum > 1 + 0.01 * group.length || (whole && sum < 1 - 0.01 * group.length)) {
                throw new IllegalArgumentException(
                        "The values "
                                + Arrays.toString(group)
                                + " are the classes of one category, but sum to "
                                + (float) sum
                                + "; mark one class with 1, or hide them all");
            }
        }
    }

    @Override
    public Noise startingNoise() {
        return new Noise(variance);
    }

    @Override
    public double noiseStd(Noise noise, int unit) {
        return Math.sqrt(noise.variance() * noise.headVariance(unit)) * levels[unit];
    }

    @Override
    public double predictiveVariance(Noise noise, int unit, double mean, double spread) {
        return isNumber(unit)
                ? spread + Math.pow(noiseStd(noise, unit), 2)
                : Math.max(mean * (1 - mean), 0);
    }

    @Override
    public double squaredMiss(Observation row, Noise noise, float[] clean) {
        Columns columns = columns(row);
        return meanSquare(
                whitened(
                        row,
                        columns,
                        clean,
                        i -> noiseStd(noise, i) / Math.sqrt(noise.variance())));
    }

    @Override
    public double overdispersion(Observation row, float[] u) {
        return learnsNoise() ? 1 : squaredMissAt(row, u) / variance;
    }

    private double squaredMissAt(Observation row, float[] u) {
        return meanSquare(whitened(row, columns(row), network.signal(u), i -> level(u, i)));
    }

    /** The deviance, over the most that noise alone would give. */
    @Override
    public double excess(Observation row, Noise noise, float[] clean) {
        int numbers = columns(row).numbers().length;
        double deviance =
                numbers * squaredMiss(row, noise, clean) / variance
                        + 2 * crossEntropy(row, clean, null);
        return deviance / chiSquareBound(row.observed.length);
    }

    @Override
    public void learn(Observation row, Noise noise, float[] u, float[] opposite) {
        int count = columns(row).numbers().length;
        if (source == Source.STATED || count == 0) {
            return;
        }
        if (source == Source.GUESSED) {
            noise.learnVariance(
                    (squaredMissAt(row, u) + squaredMissAt(row, opposite)) / 2, 1e-5 * variance);
            return;
        }
        // The least noise that could give the miss. More would blunt the ordinary rows too.
        float[] middle = new float[u.length];
        Vectors.combine(middle, 0.5f, u, 0.5f, opposite, middle.length);
        noise.learnVariance(count * squaredMissAt(row, middle) / chiSquareBound(count), variance);
    }

    @Override
    public double energy(Observation row, Noise noise, float[] u) {
        Columns columns = columns(row);
        float[] signal = network.signal(u);
        double sum =
                columns.numbers().length
                        * (meanSquare(whitened(row, columns, signal, i -> level(u, i)))
                                        / noise.variance()
                                + Math.log(noise.variance()))
                        / 2;
        for (int i : columns.numbers()) {
            sum += headed ? logVariance(u, i) / 2 : 0;
        }
        return sum + crossEntropy(row, signal, null);
    }

    @Override
    public void differentiate(
            Observation row, Noise noise, float[] u, float[] pull, float @Nullable [] root) {
        int size = kinds.length;
        Columns columns = columns(row);
        float[] signal = network.signal(u);
        double[] forces = columns.solveUpper(whitened(row, columns, signal, i -> level(u, i)));
        for (int n = 0; n < forces.length; n++) {
            int i = columns.numbers()[n];
            pull[i] = (float) (forces[n] / (level(u, i) * noise.variance()));
            if (headed) {
                pull[size + i] = 0.5f * (pull[i] * (row.values[i] - signal[i]) - 1);
            }
        }
        crossEntropy(row, signal, pull);
        float[] slopes = network.slopes(u);
        Vectors.multiply(pull, pull, slopes, size);
        if (root == null) {
            return;
        }
        for (int i : row.observed) {
            double spread =
                    isNumber(i)
                            ? noise.variance() * level(u, i) * level(u, i)
                            : signal[i] * (kinds[i] == Heads.SIGMOID ? complement(signal[i]) : 1)
                                    + LEAST_PROBABILITY;
            root[i] = (float) (slopes[i] / Math.sqrt(spread));
            if (headed && isNumber(i)) {
                root[size + i] = (float) Math.sqrt(0.5 + Math.max(pull[size + i], 0));
            }
        }
    }

    /** With the correlation UᵀU, the numbers' curvature is root·U⁻¹·U⁻ᵀ·root. */
    @Override
    public void sketch(Observation row, float[] root, RandomGenerator random) {
        int[] numbers = columns(row).numbers();
        float[] sizes = Vectors.picked(root, numbers);
        Vectors.scatter(root, Vectors.filled(numbers.length, 1), numbers, numbers.length);
        super.sketch(row, root, random);
        float[] jolts =
                Vectors.toFloats(
                        columns(row).solveUpper(Vectors.toDoubles(Vectors.picked(root, numbers))));
        Vectors.multiply(jolts, jolts, sizes, jolts.length);
        Vectors.scatter(root, jolts, numbers, numbers.length);
    }

    @Override
    public void whiten(Observation row, float[] root, float[] change) {
        super.whiten(row, root, change);
        int[] numbers = columns(row).numbers();
        if (isCorrelated()) {
            double[] white =
                    Cholesky.solveLower(
                            columns(row).upper(),
                            Vectors.toDoubles(Vectors.picked(change, numbers)));
            Vectors.scatter(change, Vectors.toFloats(white), numbers, numbers.length);
        }
    }

    @Override
    public float[] draw(float[] clean, RandomGenerator random) {
        if (learnsNoise() || headed) {
            throw new IllegalArgumentException(
                    headed
                            ? "The noise of a model with a log-variance head depends on the latent,"
                                    + " so a signal alone cannot be simulated; import it without"
                                    + " logVariance, and set noiseStd"
                            : "Simulation needs a known noise level; set noiseStd");
        }
        float[] values = clean.clone();
        Columns columns = factor(IntStream.range(0, kinds.length).filter(this::isNumber).toArray());
        for (int n = 0; n < columns.numbers().length; n++) {
            double white = Math.sqrt(variance) * random.nextGaussian();
            for (int j = n;
                    j < (columns.upper().length == 0 ? n + 1 : columns.numbers().length);
                    j++) {
                values[columns.numbers()[j]] +=
                        (float)
                                (white
                                        * levels[columns.numbers()[j]]
                                        * (columns.upper().length == 0
                                                ? 1
                                                : columns.upper()[n][j]));
            }
        }
        drawClasses(new boolean[values.length], values, random);
        return values;
    }

    /** Returns −log p of the observed probabilities, and sets its slopes' opposites if asked to. */
    private double crossEntropy(Observation row, float[] p, float @Nullable [] pull) {
        double sum = 0;
        for (int i : row.observed) {
            if (!isNumber(i)) {
                double one = row.values[i];
                double zero = kinds[i] == Heads.SIGMOID ? 1 - one : 0;
                sum -= one * Math.log(p[i] + LEAST_PROBABILITY) + zero * Math.log(complement(p[i]));
                if (pull != null) {
                    pull[i] = (float) (one / (p[i] + LEAST_PROBABILITY) - zero / complement(p[i]));
                }
            }
        }
        for (int[] group : categories) {
            int[] hidden = hidden(row, group);
            if (hidden.length > 0 && hidden.length < group.length) {
                double share = Math.max(1 - Vectors.sum(Vectors.picked(row.values, group)), 0);
                double mass = Vectors.sum(Vectors.picked(p, hidden)) + LEAST_PROBABILITY;
                sum -= share * Math.log(mass);
                for (int n = 0; pull != null && n < hidden.length; n++) {
                    pull[hidden[n]] = (float) (share / mass);
                }
            }
        }
        return sum;
    }

    private static int[] hidden(Observation row, int[] group) {
        return Arrays.stream(group).filter(i -> Arrays.binarySearch(row.observed, i) < 0).toArray();
    }

    /** A float sigmoid rounds to 1 within about this. */
    private static double complement(float p) {
        return Math.max(1 - (double) p, 1e-7);
    }

    private double logVariance(float[] u, int unit) {
        return Math.max(-MOST_LOG_VARIANCE, Math.min(MOST_LOG_VARIANCE, u[kinds.length + unit]));
    }

    private double level(float[] u, int unit) {
        return headed ? levels[unit] * Math.exp(logVariance(u, unit) / 2) : levels[unit];
    }

    private static double[] whitened(
            Observation row, Columns columns, float[] signal, IntToDoubleFunction level) {
        double[] misses = new double[columns.numbers().length];
        for (int n = 0; n < misses.length; n++) {
            int i = columns.numbers()[n];
            misses[n] = (row.values[i] - signal[i]) / level.applyAsDouble(i);
        }
        return columns.upper().length == 0 ? misses : Cholesky.solveLower(columns.upper(), misses);
    }

    private static double meanSquare(double[] values) {
        double sum = 0;
        for (double value : values) {
            sum += value * value;
        }
        return sum / Math.max(values.length, 1);
    }

    private Columns columns(Observation row) {
        if (row.columns == null) {
            row.columns = factor(Arrays.stream(row.observed).filter(this::isNumber).toArray());
        }
        return row.columns;
    }

    private Columns factor(int[] numbers) {
        double[][] upper = new double[isCorrelated() ? numbers.length : 0][numbers.length];
        for (int a = 0; a < upper.length; a++) {
            for (int b = a; b < upper.length; b++) {
                upper[a][b] = correlation(numbers[a], numbers[b]);
            }
        }
        if (!Cholesky.factorise(upper, upper.length)) {
            throw Calibration.damaged(Calibration.Part.CORRELATION);
        }
        return new Columns(numbers, upper);
    }

    /** Some columns of numbers, and the Cholesky factor of their correlation if they have one. */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    record Columns(int[] numbers, double[][] upper) {
        double[] solveUpper(double[] x) {
            return upper.length == 0 ? x : Cholesky.solveUpper(upper, x);
        }
    }
}
