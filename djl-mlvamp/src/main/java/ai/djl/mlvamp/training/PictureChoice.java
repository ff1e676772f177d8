package ai.djl.mlvamp.training;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.Calibrator;
import ai.djl.mlvamp.solver.HiddenGaps;
import ai.djl.mlvamp.solver.Validation;
import java.io.IOException;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.Random;
import java.util.concurrent.CancellationException;

/**
 * Trains a VAE, a linear model or both, tests them on gaps in held-out pictures, and calibrates the
 * better one.
 */
final class PictureChoice {

    private static final int LEAST_TO_CALIBRATE = 100;
    private static final int LEAST_FOR_LINEAR = 50;
    private static final int TESTS = 120;

    /** Under this share in the 90% intervals, the report warns. */
    private static final double POOR_COVERAGE = 0.8;

    private final DecoderTrainer trainer;
    private final Pictures training;
    private final Pictures test;
    private final List<Measurement> examples;

    PictureChoice(DecoderTrainer trainer, Pictures training, Pictures test) {
        if (!test.shape().equals(training.shape())) {
            throw Faults.of("The test pictures must have the training pictures' shape");
        }
        this.trainer = trainer;
        this.training = training;
        this.test = test;
        examples = trainer.examples(training);
    }

    /** Returns whether a VAE would take too few steps to be worth training. */
    static boolean wantsLinearAlone(VaeRecipe recipe, Pictures pictures) {
        int steps = pictures.images().size() / recipe.batchSize * recipe.epochs;
        return allowsLinear(recipe, pictures) && steps < VaeTraining.ENOUGH_STEPS;
    }

    TrainedDecoder run(VaeRecipe recipe) throws IOException, MalformedModelException {
        if (wantsLinearAlone(recipe, training)) {
            Generator linear = linear();
            return reported(linear, "Trained " + RowTraining.describe(linear), test(linear));
        }
        Generator vae = VaeTraining.run(trainer, recipe, training, test);
        recipe.onTrained.accept(vae);
        String elbo = "Test ELBO " + vae.metadata().get("testElbo") + " nats";
        try {
            if (allowsLinear(recipe, training)) {
                Generator linear = linear();
                Validation ofLinear = test(linear);
                double ofVae = test(vae).score().rmse();
                if (ofLinear.score().rmse() < ofVae) {

                    String start =
                            "Trained "
                                    + RowTraining.describe(linear)
                                    + ", which restores gaps better than a VAE";
                    start += String.format(Locale.ROOT, " (RMSE %.3g)", ofVae);
                    return reported(linear, start, ofLinear);
                }
            }
            if (recipe.calibrates && examples.size() >= LEAST_TO_CALIBRATE) {
                Calibrator.Result result =
                        Calibrator.calibrate(vae, examples, trainer.options, trainer.progress);
                return reported(result.generator(), elbo, test(result.generator()));
            }
        } catch (IllegalArgumentException | CancellationException e) {
            trainer.warnings.accept("the decoder is not calibrated. " + e.getMessage());
        }
        return new TrainedDecoder(vae, elbo, Optional.empty());
    }

    private static boolean allowsLinear(VaeRecipe recipe, Pictures pictures) {
        boolean fits =
                pictures.shape().size() <= Rows.MOST_VALUES && !pictures.shape().interleaved();
        return fits && !recipe.needsNetwork && pictures.images().size() >= LEAST_FOR_LINEAR;
    }

    private Generator linear() {
        return RowTraining.run(trainer, Rows.onGrid(examples, training.shape())).generator();
    }

    /** Every decoder gets the same gaps. */
    private Validation test(Generator decoder) {
        List<Measurement> unseen =
                test.images().stream().limit(TESTS).map(Measurement::of).toList();
        int count = Math.min(TESTS, 3 * unseen.size());
        int[] numbers = Rows.allNumbers(test.shape().size());
        Random random = new Random(trainer.options.seed());
        HiddenGaps gaps = HiddenGaps.in(unseen, count, Optional.of(test.shape()), numbers, random);
        return Validation.of(decoder, examples, gaps, trainer.options);
    }

    private TrainedDecoder reported(Generator decoder, String start, Validation found) {
        if (found.score().coverage() < POOR_COVERAGE) {
            trainer.warnings.accept(
                    "even after calibration the error bars are too narrow on the test pictures;"
                            + " train on more pictures, or on more that are like those");
        }
        String report = start + ". On gaps in the test pictures: " + found;
        return new TrainedDecoder(decoder, report, Optional.of(found));
    }
}
