package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Interrupts;
import ai.djl.mlvamp.internal.linalg.Svd;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.mixture.GappedRows;
import ai.djl.mlvamp.internal.mixture.LinearModel;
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

    /** Up to so many pictures, a full model learns from two copies of each too. */
    private static final int MOST_COPIED = 700;

    /** The pictures keep this share of the weight, and their copies get the rest. */
    private static final double OWN_SHARE = 2.0 / 3;

    // A copy is multiplied by a wave of this amplitude and mean square 1, which turns by about so
    // many radians across it.
    private static final double AMPLITUDE = 0.85;
    private static final double RADIANS = 5;

    private static final int MOST_ROWS = 1500;
    private static final int FILLING_ROUNDS = 3;
    private static final int MEMBERS = 3;
    private static final int ROUNDS = 8;

    // The noise, beyond what the components leave, is a share of the variance that moves by steps.
    private static final double FIRST_NOISE = 0.3;
    private static final double MOST_NOISE = 3;
    private static final double LEAST_NOISE = 1e-9;
    private static final double NOISE_STEP = 4;

    /** Keeps a component's covariance positive, as a share of the whole one. */
    private static final double RIDGE = 0.02;

    private static final double CLEARLY_LESS = 0.98;

    private final RowTraining split;
    private final Rows rows;

    private final float[] units;
    private final boolean full;
    private final boolean copies;

    /** The error on held-out values of the one Gaussian. */
    private double least;

    private double noiseShare = FIRST_NOISE;
    private final boolean mixed;
    private final Generator tested;

    /** The scores of some rows, each with unit variance, and the numbers' weights on them. */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    private record Basis(GappedRows scores, float[][] weights, double[] leftover) {}

    /** Fits the rows, with the given unit for each value. */
    SubspaceMixture(RowTraining split, float[] units) {
        this(split, units, false, false);
    }

    private SubspaceMixture(RowTraining split, float[] units, boolean full, boolean copies) {
        this.copies = copies;
        this.split = split;
        this.units = units;
        this.full = full;
        rows = split.rows;
        Basis basis = basis(split.ordered.subList(0, split.training));
        GaussianMixturePrior single = prior(basis, false);
        least = error(decoder(basis, single, noiseShare));
        double step = full ? Math.sqrt(NOISE_STEP) : NOISE_STEP;
        for (double factor : new double[] {1 / step, step}) {
            double share = FIRST_NOISE;
            while (share == noiseShare
                    && share * factor > LEAST_NOISE
                    && share * factor < MOST_NOISE) {
                share *= factor;
                double error = error(decoder(basis, single, share));
                noiseShare = error < 0.998 * least ? share : noiseShare;
                least = Math.min(least, error);
            }
        }
        Generator mixture = decoder(basis, prior(basis, !full), noiseShare);
        // Labels depend on the numbers through the components alone.
        mixed = rows.classes.length > 0 || (!full && error(mixture) < CLEARLY_LESS * least);
        tested = mixed ? mixture : decoder(basis, single, noiseShare);
    }

    /**
     * Returns one Gaussian of pictures, at full rank. Its mean in a gap is a ridge regression's,
     * unless {@linkplain #copy copies} of the pictures do about as well or better, as they do where
     * details are not aligned to the pixel.
     */
    static SubspaceMixture gaussian(RowTraining split, float[] units) {
        SubspaceMixture plain = new SubspaceMixture(split, units, true, false);
        if (split.ordered.size() > MOST_COPIED) {
            return plain;
        }
        SubspaceMixture copied = new SubspaceMixture(split, units, true, true);
        return plain.least < CLEARLY_LESS * copied.least ? plain : copied;
    }

    @Override
    public Generator tested() {
        return tested;
    }

    @Override
    public Generator finish() {
        return fit(split.ordered);
    }

    /** Returns the decoder of some rows, with the noise that was chosen. */
    Generator fit(List<Measurement> some) {
        Basis basis = basis(some);
        return decoder(basis, prior(basis, mixed), noiseShare);
    }

    private double error(Generator decoder) {
        return split.error(split.test(decoder, split.trials));
    }

    /** Gaps are filled by the model itself, a few times over. */
    private Basis basis(List<Measurement> all) {
        List<Measurement> some = all.subList(0, Math.min(all.size(), MOST_ROWS));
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

        float[][] standard = (copies ? withCopies(deviations) : deviations).toArray(float[][]::new);
        Svd svd = new Svd(standard);
        float[] singular = svd.values();
        if (singular.length == 0) {
            throw new IllegalArgumentException(
                    "Every row is the same, so there is nothing to learn; check the file");
        }
        int most = full ? MOST_FULL_RANK : Math.min(MOST_RANK, standard.length / 2);
        int rank = Math.min(singular.length, most);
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

    private List<float[]> withCopies(List<float[]> deviations) {
        Random random = new Random(split.trainer.options.seed());
        List<float[]> all = new ArrayList<>();
        for (float[] picture : deviations) {
            all.add(Vectors.times((float) Math.sqrt(3 * OWN_SHARE), picture));
            for (int n = 0; n < 2; n++) {
                all.add(
                        Vectors.times(
                                (float) Math.sqrt(3 * (1 - OWN_SHARE) / 2), copy(picture, random)));
            }
        }
        return all;
    }

    /**
     * Shifts a picture by a pixel, which blends the covariance with that of nearby places. A random
     * long wave then multiplies it, which tapers the covariance of far places, where it is mostly
     * chance.
     */
    private float[] copy(float[] picture, Random random) {
        ImageShape shape = rows.grid.orElseThrow();
        double angle = random.nextDouble(2 * Math.PI);
        int down = (int) Math.round(Math.sin(angle));
        int right = (int) Math.round(Math.cos(angle));
        double perRow = RADIANS * random.nextGaussian() / shape.height();
        double perColumn = RADIANS * random.nextGaussian() / shape.width();
        double phase = random.nextDouble(2 * Math.PI);
        double level = Math.sqrt(1 - AMPLITUDE * AMPLITUDE / 2);
        float[] copy = new float[picture.length];
        for (int i = 0; i < copy.length; i++) {
            int line = i / shape.width();
            int y = Math.max(0, Math.min(shape.height() - 1, line % shape.height() - down));
            int x = Math.max(0, Math.min(shape.width() - 1, i % shape.width() - right));
            double wave = level + AMPLITUDE * Math.cos(perRow * y + perColumn * x + phase);
            copy[i] = (float) wave * picture[shape.index(y, x, line / shape.height())];
        }
        return copy;
    }

    private GaussianMixturePrior prior(Basis basis, boolean mixture) {
        MixtureFit single = new MixtureFit(basis.scores());
        // The scores are standard already, and at full rank their own covariance would be singular.
        single.iterate(full ? 0 : 1);
        if (!mixture) {
            return single.prior();
        }
        int count = single.rowCount();
        double[] ridge = Doubles.filled(basis.weights()[0].length, RIDGE);
        return new Ensemble(single, count, ridge, MEMBERS, split.trainer).fit(count, ROUNDS);
    }

    private Generator decoder(Basis basis, GaussianMixturePrior prior, double share) {
        float[] noise = units.clone();
        for (int n = 0; n < rows.numbers.length; n++) {
            int i = rows.numbers[n];
            noise[i] = (float) Math.sqrt(basis.leftover()[n] + share * units[i] * units[i]);
        }
        Generator decoder = rows.decoder(prior, basis.weights(), Map.of(), noise);
        Map<String, String> mark = Map.of(LinearModel.RIDGE_KEY, String.valueOf(share));
        return full ? decoder.toBuilder().optMetadata(mark).build() : decoder;
    }
}
