package ai.djl.mlvamp.internal.inference.residual;

import ai.djl.mlvamp.internal.inference.likelihood.Noise;
import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.likelihood.TableOutput;
import ai.djl.mlvamp.internal.inference.problem.Estimate;
import ai.djl.mlvamp.internal.linear.Workspace;
import ai.djl.mlvamp.internal.math.Cholesky;
import ai.djl.mlvamp.internal.math.Lazy;
import ai.djl.mlvamp.internal.math.NativeFloats;
import ai.djl.mlvamp.internal.math.Vectors;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.IntStream;

/**
 * The best estimate of a row's own data: the signal, plus what the observed residuals say of the
 * hidden ones. This is not in the paper. One object serves one thread.
 *
 * <p>Each hidden residual is guessed from its nearest observed ones, so the cost is linear in the
 * pixels. The weights depend on the mask alone, and are kept while the mask stays the same.
 */
public final class Restoration {
    private static final int HIDDEN_NEIGHBOURS = 8;
    private static final int OBSERVED_NEIGHBOURS = 4;

    /** A row's own residuals set its level and its correlation, against this many assumed ones. */
    private static final double ASSUMED_VALUES = 200;

    /** The correlation's strength comes in this many steps, so that rows can share weights. */
    private static final int STRENGTHS = 3;

    /**
     * Cross-entropy allows far more noise than pictures have, and so leaves some of the data
     * unused. The residuals move the signal again, within this share of its posterior covariance.
     */
    private static final double REFITTED_SHARE = 0.5;

    /** The estimate and its variance. */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    public record Restored(float[] mean, float[] variance) {}

    private record Plan(Kriging hidden, Supplier<Kriging> observed) {}

    private final Residual residual;
    private final Workspace workspace;
    private final NativeFloats operand;
    private final Map<Integer, Plan> plans = new HashMap<>();
    private boolean[] planned = new boolean[0];
    private int[] adjacentPairs = new int[0];

    // Rows of standardised values: the signal's factors, and then the residual.
    private float[][] standard = new float[0][];
    private float[][] surprises = new float[0][];
    private float[][] product = new float[0][];

    /** Prepares to restore a problem's rows. */
    public Restoration(Residual residual, Workspace workspace) {
        this.residual = residual;
        this.workspace = workspace;
        operand = new NativeFloats();
    }

    /** Returns the observed values as given, and the best guess of the rest. */
    public Restored restore(Observation row, Noise noise, Estimate estimate) {
        boolean direct = residual.problem.isDirect();
        float[] mean = direct ? residual.expected(noise, estimate.signal) : estimate.signal.clone();
        float[] scale = residual.scale(noise, mean);
        float[] variance = estimate.signalVariance.clone();
        if (!direct) {
            Vectors.addScaledSquares(variance, (float) residual.level, scale, scale.length);
            return new Restored(mean, variance);
        }

        if (row.observed.length < mean.length && estimate.isFinite()) {
            guess(row, estimate.factors, scale, new Restored(mean, variance));
        }
        for (int i = 0; i < mean.length; i++) {
            if (row.seen[i]) {
                mean[i] = row.given[i];
                variance[i] = 0;
            } else if (residual.problem.output instanceof TableOutput table && !table.isNumber(i)) {
                mean[i] = table.hiddenProbability(row, estimate.signal, i);
                variance[i] = Math.max(mean[i] * (1 - mean[i]), 0);
            }
        }
        return new Restored(mean, variance);
    }

    private void guess(Observation row, List<float[]> factors, float[] scale, Restored result) {
        boolean[] seen = row.seen;
        int rank = factors.size();
        int size = scale.length;
        standard = Vectors.grown(standard, rank + 1, size);
        surprises = Vectors.grown(surprises, rank + 1, size);
        float[] inverse = new float[size];
        float[] unspanned = result.variance().clone();
        for (int i = 0; i < size; i++) {
            inverse[i] = scale[i] > 0 ? 1 / scale[i] : 0;
            standard[rank][i] = seen[i] ? (row.given[i] - result.mean()[i]) * inverse[i] : 0;
        }
        for (int k = 0; k < rank; k++) {
            Vectors.multiply(standard[k], factors.get(k), inverse, size);
            Vectors.addScaledSquares(unspanned, -1, factors.get(k), size);
        }
        double level = level(row, standard[rank], scale);
        if (!Arrays.equals(seen, planned)) {
            plans.clear();
            planned = seen;
            adjacentPairs =
                    residual.neighbours == null
                            ? new int[0]
                            : residual.neighbours.adjacentPairs(row.observed, seen);
        }
        Plan plan = plan(seen, strength(standard[rank], scale));
        double share = residual.logistic ? REFITTED_SHARE : 1;
        double[][] upper =
                residual.logistic && rank > 0
                        ? refit(plan.observed().get(), rank, share / level)
                        : new double[0][];

        Kriging hidden = plan.hidden();
        int count = hidden.targets.length;
        hidden.surprises(standard, surprises, rank + 1);
        float[] spanned = new float[count];
        for (int k = 0; k < rank; k++) {
            // Forward substitution on all the targets at once; the last row gathers the mean's
            // move.
            for (int j = 0; upper.length > 0 && j < k; j++) {
                Vectors.addScaled(surprises[k], (float) -upper[j][k], surprises[j], count);
            }
            if (upper.length > 0) {
                Vectors.scale(surprises[k], (float) (1 / upper[k][k]), surprises[k], count);
                Vectors.addScaled(surprises[rank], (float) -upper[k][rank], surprises[k], count);
            }
            Vectors.addProducts(spanned, surprises[k], surprises[k], count);
        }
        for (int t = 0; t < count; t++) {
            int i = hidden.targets[t];
            result.mean()[i] = residual.clamp(i, result.mean()[i] - scale[i] * surprises[rank][t]);
            result.variance()[i] =
                    (float)
                            (scale[i] * scale[i] * (level * hidden.variance[t] + share * spanned[t])
                                    + share * Math.max(unspanned[i], 0));
        }
    }

    /**
     * Returns the Cholesky factor of I + gain·W·Wᵀ, where the rows of W are the whitened factors
     * and then the whitened residual. Its last column is so the regression's right side, half
     * solved.
     */
    private double[][] refit(Kriging observed, int rank, double gain) {
        int count = observed.targets.length;
        observed.surprises(standard, surprises, rank + 1);
        float[] weight = new float[count];
        for (int t = 0; t < count; t++) {
            weight[t] = (float) Math.sqrt(gain / observed.variance[t]);
        }
        operand.reserve((rank + 1L) * count);
        for (int k = 0; k <= rank; k++) {
            Vectors.multiply(surprises[k], surprises[k], weight, count);
            operand.putRow(k, surprises[k], count);
        }
        product = Vectors.grown(product, rank + 1, rank + 1);
        workspace.multiply(surprises, operand, true, product, rank + 1, rank + 1, count);
        double[][] upper = new double[rank + 1][];
        for (int k = 0; k <= rank; k++) {
            upper[k] = Vectors.toDoubles(product[k]);
            upper[k][k] += 1 + 1e-5 * upper[k][k];
        }
        return Cholesky.factorise(upper, rank + 1) ? upper : new double[0][];
    }

    /** Values weigh by their scale, since saturated ones say little and have heavy tails. */
    private double level(Observation row, float[] w, float[] scale) {
        if (residual.problem.output instanceof TableOutput) {
            return 1;
        }
        double sum = 0;
        double total = Double.MIN_NORMAL;
        for (int i : row.observed) {
            double weight = (double) scale[i] * scale[i];
            sum += weight * weight * w[i] * w[i];
            total += weight * weight;
        }
        double own = sum / total;
        return residual.logistic
                ? residual.level
                        + (own - residual.level)
                                * row.observed.length
                                / (row.observed.length + ASSUMED_VALUES)
                : Math.max(own, 1);
    }

    /** Returns how much of the assumed correlation the row's adjacent residuals bear out. */
    private int strength(float[] w, float[] scale) {
        Neighbours neighbours = residual.neighbours;
        if (neighbours == null || neighbours.adjacent() <= 0) {
            return STRENGTHS;
        }
        double products = 0;
        double squares = Double.MIN_NORMAL;
        int pairs = adjacentPairs.length / 2;
        for (int n = 0; n < adjacentPairs.length; n += 2) {
            int i = adjacentPairs[n];
            int j = adjacentPairs[n + 1];
            double weight = (double) scale[i] * scale[j];
            products += weight * w[i] * w[j];
            squares += weight * (w[i] * w[i] + w[j] * w[j]) / 2;
        }
        double share =
                (pairs * products / squares / neighbours.adjacent() + ASSUMED_VALUES)
                        / (pairs + ASSUMED_VALUES);
        return (int) Math.max(0, Math.min(STRENGTHS, Math.round(STRENGTHS * share)));
    }

    private Plan plan(boolean[] seen, int strength) {
        return plans.computeIfAbsent(
                strength,
                key -> {
                    int[] hidden = IntStream.range(0, seen.length).filter(i -> !seen[i]).toArray();
                    int[] observed = IntStream.range(0, seen.length).filter(i -> seen[i]).toArray();
                    int[] none = new int[0];
                    Neighbours near = residual.neighbours;
                    if (near != null && strength > 0) {
                        Kriging.Correlation correlation =
                                near.weakened((double) strength / STRENGTHS);
                        // Each observed value is whitened by those before it, as Vecchia proposed.
                        return new Plan(
                                new Kriging(
                                        hidden,
                                        i -> near.nearest(i, seen, seen.length, HIDDEN_NEIGHBOURS),
                                        correlation),
                                new Lazy<>(
                                        () ->
                                                new Kriging(
                                                        observed,
                                                        i ->
                                                                near.nearest(
                                                                        i,
                                                                        seen,
                                                                        i,
                                                                        OBSERVED_NEIGHBOURS),
                                                        correlation)));
                    }
                    Supplier<Kriging> independent =
                            new Lazy<>(() -> new Kriging(observed, i -> none, (a, b) -> 1));
                    if (residual.problem.output instanceof TableOutput table
                            && table.isCorrelated()) {
                        int[] numbers = Arrays.stream(observed).filter(table::isNumber).toArray();
                        return new Plan(
                                new Kriging(hidden, i -> numbers, table::correlation), independent);
                    }
                    return new Plan(new Kriging(hidden, i -> none, (a, b) -> 1), independent);
                });
    }
}
