package ai.djl.mlvamp.training;

import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.Calibrator;
import ai.djl.mlvamp.solver.HiddenGaps;
import ai.djl.mlvamp.solver.Validation;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.Random;
import java.util.concurrent.CancellationException;

/**
 * Tests a trained VAE, and perhaps a linear model, on gaps in held-out pictures, and calibrates the
 * better one.
 */
final class PictureChoice {

    private static final int LEAST_TO_CALIBRATE = 100;
    private static final int LEAST_FOR_LINEAR = 50;
    private static final int TESTS = 120;

    /** Under this share in the 90% intervals, the report warns. */
    private static final double POOR_COVERAGE = 0.8;

    private final DecoderTrainer trainer;
    private final List<Measurement> examples;
    private final ImageShape shape;
    private final HiddenGaps gaps;

    PictureChoice(DecoderTrainer trainer, List<Measurement> examples, Pictures test) {
        this.trainer = trainer;
        this.examples = examples;
        shape = test.shape();
        List<Measurement> unseen =
                test.images().stream().limit(TESTS).map(Measurement::of).toList();
        int tests = Math.min(TESTS, 3 * unseen.size());
        Random random = new Random(trainer.options.seed());
        gaps =
                HiddenGaps.in(
                        unseen, tests, Optional.of(shape), Rows.allNumbers(shape.size()), random);
    }

    static boolean allowsLinear(VaeRecipe recipe, int pictures, ImageShape shape) {
        return !recipe.needsNetwork
                && pictures >= LEAST_FOR_LINEAR
                && shape.size() <= Rows.MOST_VALUES
                && !shape.interleaved();
    }

    TrainedDecoder run(Generator vae, VaeRecipe recipe) {
        String elbo = "Test ELBO " + vae.metadata().get("testElbo") + " nats";
        try {
            if (allowsLinear(recipe, examples.size(), shape)) {
                Generator linear = linear();
                Validation test = test(linear);
                double ofVae = test(vae).score().rmse();
                if (test.score().rmse() < ofVae) {
                    String start =
                            String.format(
                                    Locale.ROOT,
                                    "Trained %s, which restores gaps better than a VAE (RMSE %.3g)",
                                    RowTraining.describe(linear),
                                    ofVae);
                    return reported(linear, start, test);
                }
            }
            if (recipe.calibrates && examples.size() >= LEAST_TO_CALIBRATE) {
                Generator calibrated =
                        Calibrator.calibrate(vae, examples, trainer.options, trainer.progress)
                                .generator();
                return reported(calibrated, elbo, test(calibrated));
            }
        } catch (IllegalArgumentException | CancellationException e) {
            trainer.warnings.accept("the decoder is not calibrated. " + e.getMessage());
        }
        return new TrainedDecoder(vae, elbo, Optional.empty());
    }

    TrainedDecoder linearAlone() {
        Generator linear = linear();
        return reported(linear, "Trained " + RowTraining.describe(linear), test(linear));
    }

    private Generator linear() {
        return RowTraining.run(trainer, Rows.onGrid(examples, shape)).generator();
    }

    private Validation test(Generator decoder) {
        return Validation.of(decoder, examples, gaps, trainer.options);
    }

    private TrainedDecoder reported(Generator decoder, String start, Validation test) {
        if (test.score().coverage() < POOR_COVERAGE) {
            trainer.warnings.accept(
                    "even after calibration the error bars are too narrow on the test pictures;"
                            + " train on more pictures, or on more that are like those");
        }
        return new TrainedDecoder(
                decoder, start + ". On gaps in the test pictures: " + test, Optional.of(test));
    }
}
