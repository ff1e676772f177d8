package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.linalg.Interrupts;
import ai.djl.mlvamp.internal.linalg.Svd;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.mixture.MixtureFit;
import ai.djl.mlvamp.measure.ImageShape;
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

    /** One Gaussian can afford more. */
    private static final int MOST_FULL_RANK = 400;

    /** The weights of a picture and of its two shifted copies, whose mean is 1. */
    private static final double[] COPY_WEIGHTS = {2, 0.5, 0.5};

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
    private final boolean full;
    private double noiseShare = FIRST_NOISE;
    private final boolean mixed;
    private final Generator tested;

    /** The scores of some rows, each with unit variance, and the numbers' weights on them. */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    private record Basis(
            List<Measurement> rows, List<double[]> scores, float[][] weights, double[] leftover) {}

    /**
     * Fits the rows, with the given unit for each value. A full model is one Gaussian of pictures,
     * which also learns from shifted copies of them.
     */
    SubspaceMixture(RowTraining split, float[] units, boolean full) {
        this.split = split;
        this.units = units;
        this.full = full;
        rows = split.rows;
        Basis basis = basis(split.training);
        GaussianMixturePrior single = prior(basis, false);
        double least = Double.POSITIVE_INFINITY;
        double step = full ? Math.sqrt(NOISE_STEP) : NOISE_STEP;
        for (double share = FIRST_NOISE;
                share > LEAST_NOISE && share >= noiseShare / step;
                share /= step) {
            double error = error(decoder(basis, single, share));
            noiseShare = error < 0.998 * least ? share : noiseShare;
            least = Math.min(least, error);
        }
        Generator mixture = decoder(basis, prior(basis, !full), noiseShare);
        // Labels depend on the numbers through the components alone.
        mixed = rows.classes.length > 0 || (!full && error(mixture) < 0.98 * least);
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
        int copies =
                full && filled.size() * COPY_WEIGHTS.length <= MOST_ROWS ? COPY_WEIGHTS.length : 1;
        float[][] standard = new float[copies * filled.size()][];
        List<Measurement> sources = new ArrayList<>();
        for (int r = 0; r < standard.length; r++) {
            int copy = r % copies;
            int step = r / copies % 2 == 0 ? 1 : -1;
            Measurement row = filled.get(r / copies);
            row = copy == 0 ? row : shifted(row, copy == 1 ? step : 0, copy == 2 ? step : 0);
            standard[r] = Vectors.picked(rows.moments.standardise(row, units), rows.numbers);
            for (int n = 0; copies > 1 && n < standard[r].length; n++) {
                standard[r][n] *= (float) Math.sqrt(COPY_WEIGHTS[copy]);
            }
            sources.add(given.get(r / copies));
        }
        Svd svd = new Svd(standard);
        float[] singular = svd.values();
        if (singular.length == 0) {
            throw new IllegalArgumentException(
                    "Every row is the same, so there is nothing to learn; check the file");
        }
        int rank =
                Math.min(
                        singular.length,
                        Math.min(full ? MOST_FULL_RANK : MOST_RANK, standard.length / 2));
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
        return new Basis(sources, scores, weights, leftover);
    }

    /** Moves a picture, and repeats its edge. */
    private Measurement shifted(Measurement picture, int down, int right) {
        ImageShape shape = rows.grid.orElseThrow();
        float[] values = picture.values();
        float[] moved = new float[values.length];
        for (int i = 0; i < moved.length; i++) {
            int y = i / shape.width() % shape.height() - down;
            int x = i % shape.width() - right;
            boolean inside = y >= 0 && y < shape.height() && x >= 0 && x < shape.width();
            moved[i] = values[inside ? i - down * shape.width() - right : i];
        }
        return Measurement.of(moved);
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
