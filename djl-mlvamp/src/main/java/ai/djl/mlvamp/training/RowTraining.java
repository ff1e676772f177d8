package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.HiddenGaps;
import ai.djl.mlvamp.solver.Validation;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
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

    private RowTraining(DecoderTrainer trainer, Rows rows) {
        this.trainer = trainer;
        this.rows = rows;
        Random random = new Random(trainer.options.seed());
        ordered = new ArrayList<>(rows.all);
        Collections.shuffle(ordered, random);
        int affordable = Math.max(LEAST_TESTS, TESTED_VALUES / rows.categories.length);
        int tests = rows.grid.isPresent() ? TESTS : Math.min(TESTS, affordable);
        int held = (int) Math.min(tests, Math.ceil(HELD_OUT_SHARE * ordered.size()));
        training = ordered.size() - held;
        List<Measurement> unseen = ordered.subList(training, ordered.size());
        int count = Math.min(tests, MOST_REPEATS * held);
        gaps = HiddenGaps.in(unseen, count, rows.grid, rows.categories, random);
    }

    static TrainedDecoder run(DecoderTrainer trainer, Rows rows) {
        RowTraining run = new RowTraining(trainer, rows);
        List<Model> models = run.candidates();
        List<Validation> tests =
                models.stream().map(model -> run.test(model.tested(), run.gaps)).toList();
        Validation best =
                Collections.min(tests, Comparator.comparingDouble(test -> test.score().rmse()));
        Generator decoder = best.calibrate(models.get(tests.indexOf(best)).finish());

        String recipe = describe(decoder) + ", on " + rows.all.size() + " rows";
        int held = rows.all.size() - run.training;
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
        if (!rows.isPicture() || rows.all.size() > FEW_PICTURES) {
            models.add(new SubspaceMixture(this, rows.isPicture() ? common : rows.units, false));
        }
        if (rows.grid.isPresent()) {
            models.add(new SubspaceMixture(this, common, rows.isPicture()));
        }
        return models;
    }
}
