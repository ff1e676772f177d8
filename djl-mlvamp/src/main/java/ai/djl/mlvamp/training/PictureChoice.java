package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.Calibrator;
import ai.djl.mlvamp.solver.HiddenGaps;
import ai.djl.mlvamp.solver.Validation;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.concurrent.CancellationException;
import java.util.function.Consumer;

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

    private final List<Measurement> examples;
    private final ImageShape shape;
    private final HiddenGaps gaps;
    private final RowFit.Effort effort;
    private final Consumer<String> notes;

    PictureChoice(
            List<Measurement> examples,
            Pictures test,
            RowFit.Effort effort,
            Consumer<String> notes) {
        this.examples = examples;
        this.effort = effort;
        this.notes = notes;
        shape = test.shape();
        List<Measurement> distinct =
                test.images().stream().limit(TESTS).map(Measurement::of).toList();
        gaps =
                HiddenGaps.in(
                        distinct,
                        Math.min(TESTS, 3 * distinct.size()),
                        Optional.of(shape),
                        Heads.numbers(shape.size()),
                        new Random(effort.seed()));
    }

    TrainedDecoder run(Generator vae, boolean triesLinear, boolean calibrates) {
        String elbo = "Test ELBO " + vae.metadata().get("testElbo") + " nats";
        try {
            if (triesLinear
                    && examples.size() >= LEAST_FOR_LINEAR
                    && shape.size() <= Rows.MOST_VALUES
                    && !shape.interleaved()) {
                Generator linear = linear();
                Validation test = test(linear);
                double ofVae = test(vae).score().rmse();
                if (test.score().rmse() < ofVae) {
                    return reported(
                            linear,
                            String.format(
                                    Locale.ROOT,
                                    "Trained %s, which restores gaps better than a VAE (RMSE %.3g)",
                                    RowModel.describe(linear),
                                    ofVae),
                            test);
                }
            }
            if (!calibrates || examples.size() < LEAST_TO_CALIBRATE) {
                return new TrainedDecoder(vae, elbo, Optional.empty());
            }
            Generator calibrated =
                    Calibrator.calibrate(vae, examples, effort.options(), effort.progress())
                            .generator();
            return reported(calibrated, elbo, test(calibrated));
        } catch (IllegalArgumentException | CancellationException e) {
            notes.accept("Warning: the decoder is not calibrated. " + e.getMessage());
            return new TrainedDecoder(vae, elbo, Optional.empty());
        }
    }

    private Generator linear() {
        Rows rows = new Rows(examples, Heads.numbers(shape.size()), List.of());
        HeldOutRows split = new HeldOutRows(rows, Optional.of(shape), effort.seed());
        RowModel model =
                new SubspaceMixture(
                        split, Vectors.filled(shape.size(), (float) rows.moments.usualStd), effort);
        Generator decoder =
                split.validate(model.tested(), effort.options())
                        .calibrate(split.described(model.finish()));
        return decoder.toBuilder()
                .optMetadata(
                        Map.of(
                                "recipe",
                                RowModel.describe(decoder)
                                        + " on the principal components of "
                                        + examples.size()
                                        + " images, seed "
                                        + effort.seed(),
                                "source",
                                "mlvamp train"))
                .build();
    }

    private Validation test(Generator decoder) {
        return Validation.of(decoder, examples, gaps, effort.options());
    }

    private TrainedDecoder reported(Generator decoder, String start, Validation test) {
        if (test.score().coverage() < POOR_COVERAGE) {
            notes.accept(
                    "Warning: even after calibration the error bars are too narrow on the test"
                            + " pictures; train on more pictures, or on more that are like those");
        }
        return new TrainedDecoder(
                decoder, start + ". On gaps in the test pictures: " + test, Optional.of(test));
    }
}
