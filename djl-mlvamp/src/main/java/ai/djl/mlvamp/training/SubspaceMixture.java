package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.linalg.Interrupts;
import ai.djl.mlvamp.internal.linalg.Svd;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.mixture.MixtureFit;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * A model of wide rows: their principal components, a Gaussian or mixtures on those, and noise on
 * each value. The noise and the prior are those that best restore the held-out values.
 */
final class SubspaceMixture implements RowTraining.Model {

    private static final int MOST_RANK = 96;
    private static final int MOST_ROWS = 1500;
    private static final int FILLING_ROUNDS = 3;
    private static final int MEMBERS = 3;
    private static final int ROUNDS = 8;

    // The noise, beyond what the components leave, is a share of the variance that falls by steps.
    private static final double FIRST_NOISE = 0.3;
    private static final double LEAST_NOISE = 1e-9;
    private static final double NOISE_STEP = 4;

    /** Keeps a component's covariance positive, as a share of the whole one. */
    private static final double RIDGE = 0.02;

    private final RowTraining split;
    private final Rows rows;

    private final float[] units;
    private double noiseShare = FIRST_NOISE;
    private final boolean mixed;
    private final Generator tested;

    /** The scores of some rows, each with unit variance, and the numbers' weights on them. */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    private record Basis(
            List<Measurement> rows, List<double[]> scores, float[][] weights, double[] leftover) {}

    /** Fits the rows, with the given unit for each value. */
    SubspaceMixture(RowTraining split, float[] units) {
        this.split = split;
        this.units = units;

        rows = split.rows;
        Basis basis = basis(split.training);
        GaussianMixturePrior single = prior(basis, false);
        double least = Double.POSITIVE_INFINITY;
        for (double share = FIRST_NOISE;
                share > LEAST_NOISE && share >= noiseShare / NOISE_STEP;
                share /= NOISE_STEP) {
            double error = error(decoder(basis, single, share));
            noiseShare = error < 0.998 * least ? share : noiseShare;
            least = Math.min(least, error);
        }
        Generator mixture = decoder(basis, prior(basis, true), noiseShare);
        // Labels depend on the numbers through the components alone.
        mixed = rows.classes.length > 0 || error(mixture) < 0.98 * least;
        tested = mixed ? mixture : decoder(basis, single, noiseShare);
    }

    @Override
    public Generator tested() {
        return tested;
    }

    @Override
    public Generator finish() {
        Basis basis = basis(rows.all.size());
        return decoder(basis, prior(basis, mixed), noiseShare);
    }

    private double error(Generator decoder) {
        return split.test(decoder).score().rmse();
    }

    /** Gaps are filled by the model itself, a few times over. */
    private Basis basis(int count) {
        List<Measurement> some = split.ordered.subList(0, Math.min(count, MOST_ROWS));
        Basis basis = decompose(some, some);
        for (int round = 0;
                round < FILLING_ROUNDS && some.stream().anyMatch(this::hasGaps);
                round++) {
            double share = Math.min(noiseShare, Math.pow(0.1, round + 1));
            Generator filler = decoder(basis, prior(basis, false), share);
            try (InverseProblem problem = InverseProblem.builder(filler).build()) {
                Stream<float[]> filled =
                        problem.solve(some, split.trainer.options).stream()
                                .map(Posterior::restored);
                basis = decompose(some, filled.map(Measurement::of).toList());
            }
        }
        return basis;
    }

    private boolean hasGaps(Measurement row) {
        boolean[] seen = row.observed();
        return Arrays.stream(rows.numbers).anyMatch(i -> !seen[i]);
    }

    private Basis decompose(List<Measurement> given, List<Measurement> filled) {
        Interrupts.check();
        float[][] standard = new float[filled.size()][];
        Arrays.setAll(
                standard,
                r -> Vectors.picked(rows.moments.standardise(filled.get(r), units), rows.numbers));
        Svd svd = new Svd(standard);
        float[] singular = svd.values();
        if (singular.length == 0) {
            throw new IllegalArgumentException(
                    "Every row is the same, so there is nothing to learn; check the file");
        }
        int rank = Math.min(singular.length, Math.min(MOST_RANK, standard.length / 2));
        double root = Math.sqrt(standard.length);
        float[] part = new float[singular.length];
        float[][] weights = new float[rows.numbers.length][rank];
        double[] leftover = new double[weights.length];
        for (int n = 0; n < weights.length; n++) {
            svd.left().getRow(n, part, part.length);
            for (int j = 0; j < part.length; j++) {
                double weight = units[rows.numbers[n]] * (part[j] * singular[j] / root);
                if (j < rank) {
                    weights[n][j] = (float) weight;
                } else {
                    leftover[n] +=
                            weight * weight * rows.all.size() / rows.moments.count[rows.numbers[n]];
                }
            }
        }
        List<double[]> scores = new ArrayList<>();
        for (int r = 0; r < standard.length; r++) {
            svd.right().getRow(r, part, part.length);
            scores.add(IntStream.range(0, rank).mapToDouble(j -> root * part[j]).toArray());
        }
        return new Basis(given, scores, weights, leftover);
    }

    private GaussianMixturePrior prior(Basis basis, boolean mixture) {
        int count = basis.rows().size();
        MixtureFit single = new MixtureFit(rows.withLabels(basis.scores(), basis.rows()));
        single.iterate(DoubleStream.generate(() -> 1).limit(count).toArray());
        if (!mixture) {
            return single.prior();
        }
        double[] ridge =
                DoubleStream.generate(() -> RIDGE).limit(basis.weights()[0].length).toArray();
        return new Ensemble(single, count, count, ridge, MEMBERS, split.trainer).fit(count, ROUNDS);
    }

    private Generator decoder(Basis basis, GaussianMixturePrior prior, double share) {
        float[] noise = units.clone();
        for (int n = 0; n < rows.numbers.length; n++) {
            int i = rows.numbers[n];
            noise[i] = (float) Math.sqrt(basis.leftover()[n] + share * units[i] * units[i]);
        }
        return rows.decoder(prior, basis.weights(), Map.of(), noise);
    }
}
