package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.HiddenGaps;
import ai.djl.mlvamp.solver.Validation;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;

/**
 * Fits models to most of the rows, and has the solver test them on gaps in the others. The best is
 * then fitted to all the rows, and keeps the calibration that its test found.
 */
final class RowTraining {

    private static final double HELD_OUT_SHARE = 0.15;

    /** Held-out rows are used again, with other values hidden, until there are this many. */
    private static final int TESTS = 300;

    private static final int MOST_REPEATS = 5;
    private static final int LEAST_TESTS = 100;
    private static final int TESTED_VALUES = 100_000;

    /** With fewer held-out rows, one odd row sets both the error bars and their score. */
    private static final int FEW_HELD_OUT = 15;

    /** So few pictures get one Gaussian, and no mixture is tried. */
    private static final int FEW_PICTURES = 400;

    /**
     * Its settings are chosen on this share of them, since a few odd ones hold most of the error.
     */
    private static final double FEW_SHARE = 1.0 / 3;

    // Those are tested in folds, since a few odd pictures would set the error bars of one. The
    // folds are small, so that their fits are nearly as good as the last.
    private static final int FOLDS = 6;
    private static final double FOLD_SHARE = 0.1;

    // A mask costs far more than a picture under it, so pictures share each.
    private static final int MASKS_FOR_A_FOLD = 24;
    private static final int MASKS_FOR_TRIALS = 40;
    private static final int SHARERS = 4;

    /** A way to model rows. */
    interface Model {

        /** Returns the decoder of the rows that are not held out. */
        Generator tested();

        /** Returns the decoder of all the rows. */
        Generator finish();
    }

    final DecoderTrainer trainer;
    final Rows rows;

    /** The rows in a random order, of which the last are held out. */
    final List<Measurement> ordered;

    /** The number of rows that are not held out. */
    final int training;

    final HiddenGaps gaps;

    /** The gaps that a model's settings are chosen on. */
    final HiddenGaps trials;

    private final Random random;

    private RowTraining(DecoderTrainer trainer, Rows rows) {
        this.trainer = trainer;
        this.rows = rows;
        random = new Random(trainer.options.seed());
        ordered = new ArrayList<>(rows.all);
        Collections.shuffle(ordered, random);
        int affordable = Math.max(LEAST_TESTS, TESTED_VALUES / rows.categories.length);
        int tests = rows.grid.isPresent() ? TESTS : Math.min(TESTS, affordable);
        double share = isFew() ? FEW_SHARE : HELD_OUT_SHARE;
        int held = (int) Math.min(tests, Math.ceil(share * ordered.size()));
        training = ordered.size() - held;
        List<Measurement> unseen = ordered.subList(training, ordered.size());
        int count = Math.min(tests, MOST_REPEATS * held);
        gaps = HiddenGaps.in(unseen, count, rows.grid, rows.categories, random);
        trials = rows.isPicture() ? sharedGaps(unseen, MASKS_FOR_TRIALS) : gaps;
    }

    static TrainedDecoder run(DecoderTrainer trainer, Rows rows) {
        RowTraining run = new RowTraining(trainer, rows);
        List<Model> models = run.candidates();
        List<Validation> tests = models.stream().map(run::test).toList();
        int chosen = Indices.best(tests.size(), n -> -run.error(tests.get(n)));
        Validation best = tests.get(chosen);
        Generator decoder = best.calibrate(models.get(chosen).finish());

        String recipe = describe(decoder) + ", on " + rows.all.size() + " rows";
        int held = run.isFew() ? FOLDS * run.foldSize() : rows.all.size() - run.training;
        String report =
                "Trained %s. On values hidden from %s held-out rows: %s"
                        .formatted(recipe, held, best);
        if (held < FEW_HELD_OUT) {
            report +=
                    ". With so few rows these figures are rough, and the error bars may be too"
                            + " narrow";
        }
        return new TrainedDecoder(trainer.withRecipe(decoder, recipe), report, Optional.of(best));
    }

    /** Returns what a decoder is, in words. */
    static String describe(Generator decoder) {
        GaussianMixturePrior prior = (GaussianMixturePrior) decoder.prior();
        return prior.componentCount() == 1
                ? "a linear Gaussian"
                : "an average of " + prior.memberCount() + " Gaussian mixtures";
    }

    Validation test(Generator decoder, HiddenGaps hidden) {
        return Validation.of(decoder, rows.all, hidden, trainer.options);
    }

    /** Returns what models are ranked by. */
    double error(Validation test) {
        return rows.isPicture() ? test.balancedRmse() : test.score().rmse();
    }

    private int foldSize() {
        return (int) Math.ceil(FOLD_SHARE * ordered.size());
    }

    private boolean isFew() {
        return rows.isPicture() && rows.all.size() <= FEW_PICTURES;
    }

    private Validation test(Model model) {
        if (!isFew() || !(model instanceof SubspaceMixture gaussian)) {
            return test(model.tested(), gaps);
        }
        Map<Generator, HiddenGaps> folds = new LinkedHashMap<>();
        List<Measurement> turned = new ArrayList<>(ordered);
        int kept = turned.size() - foldSize();
        for (int fold = 0; fold < FOLDS; fold++) {
            Generator fit = gaussian.fit(turned.subList(0, kept));
            folds.put(fit, sharedGaps(turned.subList(kept, turned.size()), MASKS_FOR_A_FOLD));
            Collections.rotate(turned, foldSize());
        }
        return Validation.of(folds, rows.all, trainer.options);
    }

    /** Hides each of some masks in several pictures. */
    private HiddenGaps sharedGaps(List<Measurement> unseen, int masks) {
        List<Measurement> truths = new ArrayList<>();
        List<Measurement> masked = new ArrayList<>();
        for (long seed : random.longs(masks).toArray()) {
            for (int n = 0; n < SHARERS; n++) {
                List<Measurement> one = List.of(unseen.get(truths.size() % unseen.size()));
                truths.addAll(one);
                masked.addAll(
                        HiddenGaps.in(one, 1, rows.grid, rows.categories, new Random(seed))
                                .masked());
            }
        }
        return new HiddenGaps(truths, masked);
    }

    /**
     * Each column may have its own unit, but one for all the values suits a picture, and may suit a
     * curve.
     */
    private List<Model> candidates() {
        if (!rows.isPicture() && rows.numbers.length <= FullMixture.MOST_NUMBERS) {
            return FullMixture.candidates(this);
        }
        List<Model> models = new ArrayList<>();
        float[] common = Vectors.filled(rows.units.length, (float) rows.moments.usualStd);
        if (!isFew()) {
            models.add(new SubspaceMixture(this, rows.isPicture() ? common : rows.units));
        }
        if (rows.isPicture()) {
            models.add(SubspaceMixture.gaussian(this, common));
        } else if (rows.grid.isPresent()) {
            models.add(new SubspaceMixture(this, common));
        }
        return models;
    }
}
