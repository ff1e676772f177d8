package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.data.Calibration;
import ai.djl.mlvamp.internal.math.Cholesky;
import ai.djl.mlvamp.internal.math.Interrupts;
import ai.djl.mlvamp.internal.math.Svd;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * A linear Gaussian decoder: principal components, and noise of one level in some units. The number
 * of components and the noise are those that best restore the hidden values of held-out rows. Gaps
 * in the training rows are filled by the model itself, a few times over.
 */
final class PrincipalComponents {
    private static final int[] RANKS = {1, 2, 3, 4, 6, 8, 10, 12, 16, 24, 32, 48, 64};
    private static final double[] NOISE_VARIANCES =
            DoubleStream.iterate(1, variance -> variance / 3).limit(19).toArray();
    private static final int MOST_ROWS = 2000;
    private static final int FILLING_ROUNDS = 6;

    /** More components must gain this much in squared error, as they make each solve slower. */
    private static final double LEAST_GAIN = 0.02;

    private final Rows rows;
    private final float[] units;

    /** For each value, its weight on each component. */
    private double[][] weights = new double[0][];

    private double[][] gram = new double[0][];
    private int rank;
    private double noiseVariance;
    private double error;

    private PrincipalComponents(
            Rows rows,
            float[] units,
            List<Measurement> training,
            List<Measurement> truths,
            List<Measurement> masked) {
        this.rows = rows;
        this.units = units;
        fit(training, () -> choose(truths, masked));
    }

    /**
     * Returns the better fit of two: with a unit for each column, or with one for all, as suits a
     * curve.
     */
    static PrincipalComponents of(
            Rows rows,
            List<Measurement> training,
            List<Measurement> truths,
            List<Measurement> masked) {
        return Stream.of(
                        rows.units,
                        Vectors.filled(rows.units.length, (float) rows.moments.usualStd))
                .map(units -> new PrincipalComponents(rows, units, training, truths, masked))
                .min(Comparator.comparingDouble(fit -> fit.error))
                .orElseThrow();
    }

    /**
     * Returns the decoder after a fit to all the rows, with the rank and the noise as they were
     * chosen.
     */
    Generator finish() {
        fit(rows.all, () -> rank = Math.min(rank, gram.length));
        return generator();
    }

    Generator generator() {
        float[] matrix = new float[units.length * rank];
        for (int i = 0; i < matrix.length; i++) {
            matrix[i] = (float) (units[i / rank] * weights[i / rank][i % rank]);
        }
        float[] noise = new float[units.length];
        Vectors.scale(noise, (float) Math.sqrt(noiseVariance), units, noise.length);
        Layer layer =
                new Layer(
                        LinearStage.of(matrix, Vectors.toFloats(rows.moments.mean)),
                        Activations.IDENTITY);
        return Calibration.with(
                Generator.builder().addLayer(layer).build(), Calibration.Part.NOISE, noise);
    }

    private void fit(List<Measurement> examples, Runnable choice) {
        int count = Math.min(examples.size(), MOST_ROWS);
        List<Measurement> some =
                IntStream.range(0, count)
                        .mapToObj(r -> examples.get((int) ((long) r * examples.size() / count)))
                        .toList();
        float[][] filled =
                some.stream()
                        .map(row -> rows.moments.standardise(row, units))
                        .toArray(float[][]::new);
        boolean complete = some.stream().allMatch(row -> gaps(row).length == 0);
        for (int round = 0; round <= (complete ? 0 : FILLING_ROUNDS); round++) {
            for (int r = 0; round > 0 && r < count; r++) {
                Evidence evidence = new Evidence(some.get(r), rank);
                double[] latent =
                        Cholesky.solve(evidence.factor(noiseVariance), evidence.projection);
                for (int i : gaps(some.get(r))) {
                    filled[r][i] = (float) value(i, latent);
                }
            }
            decompose(filled);
            choice.run();
        }
    }

    private void decompose(float[][] filled) {
        Interrupts.check();
        Svd svd = new Svd(filled);
        float[] singular = svd.values();
        if (singular.length == 0) {
            throw new IllegalArgumentException(
                    "Every row is the same, so there is nothing to learn; check the file");
        }
        int size = Math.min(singular.length, RANKS[RANKS.length - 1]);
        weights = new double[units.length][size];
        gram = new double[size][size];
        float[] direction = new float[singular.length];
        for (int i = 0; i < units.length; i++) {
            svd.left().getRow(i, direction, direction.length);
            Arrays.setAll(
                    weights[i],
                    k -> (double) direction[k] * singular[k] / Math.sqrt(filled.length));
            addOuter(gram, 1, weights[i]);
        }
    }

    /** The factor of a leading block is the factor's leading block, so all ranks share one. */
    private void choose(List<Measurement> truths, List<Measurement> masked) {
        int[] ranks = IntStream.of(RANKS).map(k -> Math.min(k, gram.length)).distinct().toArray();
        double[][] squares = new double[ranks.length][NOISE_VARIANCES.length];
        for (int r = 0; r < truths.size(); r++) {
            Evidence evidence = new Evidence(masked.get(r), gram.length);
            float[] truth = rows.moments.standardise(truths.get(r), units);
            boolean[] known = truths.get(r).observed();
            int[] hidden = IntStream.of(gaps(masked.get(r))).filter(i -> known[i]).toArray();
            for (int v = 0; v < NOISE_VARIANCES.length; v++) {
                double[][] upper = evidence.factor(NOISE_VARIANCES[v]);
                for (int k = 0; k < ranks.length; k++) {
                    double[] latent =
                            Cholesky.solve(upper, Arrays.copyOf(evidence.projection, ranks[k]));
                    for (int i : hidden) {
                        squares[k][v] +=
                                Math.pow(
                                        (value(i, latent) - truth[i]) * units[i] / rows.units[i],
                                        2);
                    }
                }
            }
        }
        error = Double.POSITIVE_INFINITY;
        for (int k = 0; k < ranks.length; k++) {
            double[] own = squares[k];
            double least = Arrays.stream(own).min().orElseThrow();
            if (least < (1 - LEAST_GAIN) * error) {
                // Too little noise hardly shows in the error, but it does in the intervals.
                int v =
                        IntStream.range(0, own.length)
                                .filter(n -> own[n] <= (1 + LEAST_GAIN / 2) * least)
                                .findFirst()
                                .orElseThrow();
                error = least;
                rank = ranks[k];
                noiseVariance = NOISE_VARIANCES[v];
            }
        }
    }

    private double value(int output, double[] latent) {
        double sum = 0;
        for (int k = 0; k < latent.length; k++) {
            sum += weights[output][k] * latent[k];
        }
        return sum;
    }

    private static int[] gaps(Measurement row) {
        boolean[] seen = row.observed();
        return IntStream.range(0, seen.length).filter(i -> !seen[i]).toArray();
    }

    /** Adds sign·x·xᵀ to an upper triangle. */
    private static void addOuter(double[][] upper, int sign, double[] x) {
        for (int a = 0; a < upper.length; a++) {
            for (int b = a; b < upper.length; b++) {
                upper[a][b] += sign * x[a] * x[b];
            }
        }
    }

    /** WᵀW and Wᵀy over a row's observed values. The latent's mean is (WᵀW + σ²·I)⁻¹·Wᵀy. */
    private final class Evidence {
        final double[][] precision;
        final double[] projection;

        Evidence(Measurement row, int size) {
            precision =
                    IntStream.range(0, size)
                            .mapToObj(k -> Arrays.copyOf(gram[k], size))
                            .toArray(double[][]::new);
            IntStream.of(gaps(row)).forEach(i -> addOuter(precision, -1, weights[i]));
            float[] values = rows.moments.standardise(row, units);
            projection = new double[size];
            for (int i = 0; i < values.length; i++) {
                for (int k = 0; k < size; k++) {
                    projection[k] += weights[i][k] * values[i];
                }
            }
        }

        double[][] factor(double variance) {
            double[][] upper =
                    Arrays.stream(precision).map(double[]::clone).toArray(double[][]::new);
            IntStream.range(0, upper.length).forEach(k -> upper[k][k] += variance);
            // The least variance is far above the rounding in WᵀW, so this cannot fail.
            Cholesky.factorise(upper, upper.length);
            return upper;
        }
    }
}
