package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Interrupts;
import ai.djl.mlvamp.internal.linalg.Svd;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.mixture.GappedRows;
import ai.djl.mlvamp.internal.mixture.MixtureFit;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.HiddenGaps;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Stream;

/**
 * A model of wide rows: their principal components, a Gaussian or mixtures on those, and noise on
 * each value. The noise and the prior are those that best restore the held-out values.
 */
final class SubspaceMixture implements RowTraining.Model {

    private static final int MOST_RANK = 96;

    /** One Gaussian can afford more. */
    private static final int MOST_FULL_RANK = 400;

    /** Each picture has so many shifted copies, which together have this share of its weight. */
    private static final int COPIES = 2;

    private static final double COPIED_SHARE = 0.3;

    /**
     * The noise is chosen on at most so many tests of a full model, since each of those costs much.
     */
    private static final int FULL_TESTS = 90;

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
    private record Basis(GappedRows scores, float[][] weights, double[] leftover) {}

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
        double first = full ? step * FIRST_NOISE : FIRST_NOISE;
        for (double share = first;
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
        if (!full) {
            return split.test(decoder, split.gaps).score().rmse();
        }
        int count = Math.min(FULL_TESTS, split.gaps.truths().size());
        List<Measurement> truths = split.gaps.truths().subList(0, count);
        return split.test(decoder, new HiddenGaps(truths, split.gaps.masked().subList(0, count)))
                .balancedRmse();
    }

    /** Gaps are filled by the model itself, a few times over. */
    private Basis basis(int count) {
        List<Measurement> some = split.ordered.subList(0, Math.min(count, MOST_ROWS));
        Basis basis = decompose(some, some);
        int rounds = some.stream().anyMatch(this::hasGaps) ? FILLING_ROUNDS : 0;
        for (int round = 0; round < rounds; round++) {
            double share = Math.min(noiseShare, Math.pow(0.1, round + 1));
            Generator filler = decoder(basis, prior(basis, false), share);
            try (InverseProblem problem = InverseProblem.builder(filler).build()) {
                Stream<Posterior> found = problem.solve(some, split.trainer.options).stream();
                basis = decompose(some, found.map(row -> Measurement.of(row.restored())).toList());
            }
        }
        return basis;
    }

    private boolean hasGaps(Measurement row) {
        return !Arrays.stream(rows.numbers).allMatch(row::isObserved);
    }

    private Basis decompose(List<Measurement> given, List<Measurement> filled) {
        Interrupts.check();
        Stream<float[]> whole = filled.stream().map(row -> rows.moments.standardise(row, units));
        List<float[]> deviations = whole.map(row -> Vectors.picked(row, rows.numbers)).toList();
        boolean copies = full && filled.size() * (1 + COPIES) <= MOST_ROWS;
        float[][] standard = (copies ? withCopies(deviations) : deviations).toArray(float[][]::new);
        Svd svd = new Svd(standard);
        float[] singular = svd.values();
        if (singular.length == 0) {
            throw new IllegalArgumentException(
                    "Every row is the same, so there is nothing to learn; check the file");
        }
        int most = full ? MOST_FULL_RANK : MOST_RANK;
        int rank = Math.min(singular.length, Math.min(most, standard.length / 2));
        double root = Math.sqrt(standard.length);
        float[] part = new float[singular.length];
        float[][] weights = new float[rows.numbers.length][rank];
        double[] leftover = new double[weights.length];
        for (int n = 0; n < weights.length; n++) {
            int i = rows.numbers[n];
            svd.left().getRow(n, part, part.length);
            for (int j = 0; j < part.length; j++) {
                double weight = units[i] * (part[j] * singular[j] / root);
                if (j < rank) {
                    weights[n][j] = (float) weight;
                } else {
                    leftover[n] += weight * weight * rows.all.size() / rows.moments.count[i];
                }
            }
        }
        List<double[]> scores = new ArrayList<>();
        for (int r = 0; r < standard.length; r++) {
            svd.right().getRow(r, part, part.length);
            scores.add(Doubles.of(rank, j -> root * part[j]));
        }
        GappedRows labelled = copies ? new GappedRows(scores) : rows.withLabels(scores, given);
        return new Basis(labelled, weights, leftover);
    }

    /**
     * Adds copies that are shifted by a pixel or two, which blends the covariance with that of
     * nearby places.
     */
    private List<float[]> withCopies(List<float[]> deviations) {
        Random random = new Random(split.trainer.options.seed());
        float ofPicture = (float) Math.sqrt((1 + COPIES) * (1 - COPIED_SHARE));
        float ofCopy = (float) Math.sqrt((1 + COPIES) * COPIED_SHARE / COPIES);
        List<float[]> all = new ArrayList<>();
        for (float[] picture : deviations) {
            all.add(Vectors.times(ofPicture, picture));
            for (int reach = 1; reach <= COPIES; reach++) {
                double angle = random.nextDouble(2 * Math.PI);
                long down = Math.round(reach * Math.sin(angle));
                long right = Math.round(reach * Math.cos(angle));
                all.add(Vectors.times(ofCopy, shifted(picture, (int) down, (int) right)));
            }
        }
        return all;
    }

    /** Moves a picture, and repeats its edge. */
    private float[] shifted(float[] picture, int down, int right) {
        ImageShape shape = rows.grid.orElseThrow();
        float[] moved = new float[picture.length];
        for (int i = 0; i < moved.length; i++) {
            int line = i / shape.width();
            int y = Math.max(0, Math.min(shape.height() - 1, line % shape.height() - down));
            int x = Math.max(0, Math.min(shape.width() - 1, i % shape.width() - right));
            moved[i] = picture[shape.index(y, x, line / shape.height())];
        }
        return moved;
    }

    private GaussianMixturePrior prior(Basis basis, boolean mixture) {
        MixtureFit single = new MixtureFit(basis.scores());
        single.iterate(1);
        if (!mixture) {
            return single.prior();
        }
        int count = basis.scores().count();
        Ensemble ensemble = new Ensemble(MEMBERS, count, split.trainer);
        ensemble.start(single, count, Doubles.filled(basis.weights()[0].length, RIDGE));
        return ensemble.fit(count, ROUNDS);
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
