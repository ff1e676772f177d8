package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.calibration.Decay;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.testing.Networks;
import java.util.Arrays;
import java.util.Random;
import java.util.function.BiFunction;
import org.junit.jupiter.api.Test;

/** Bounded pictures whose residual is as smooth as the generator's own shapes, and misleads it. */
class SmoothResidualTest {

    private static final ImageShape IMAGE = ImageShape.grey(20, 20);
    private static final int LATENT = 16;

    private final Random random = new Random(0);
    private final LinearStage logits = logits();
    private final Generator generator =
            Generator.builder().addLayer(new Layer(logits, Activations.SIGMOID)).build();

    private float[] field(double std, double correlation) {
        float[] field = Networks.gaussian(random, IMAGE.size(), std);
        new Decay(IMAGE, correlation).colour(field);
        return field;
    }

    private LinearStage logits() {
        float[] weights = new float[IMAGE.size() * LATENT];
        for (int k = 0; k < LATENT; k++) {
            float[] shape = field(0.7, 0.9);
            for (int i = 0; i < shape.length; i++) {
                weights[i * LATENT + k] = shape[i];
            }
        }
        return LinearStage.of(weights, new float[IMAGE.size()]);
    }

    /** Returns the error over the variance with half of each picture hidden. */
    private double ratio(Generator model, double correlation) {
        return ratio(InverseProblem.builder(model), correlation, 150, (problem, truth) -> truth);
    }

    private double ratio(
            InverseProblem.Builder builder,
            double correlation,
            int rows,
            BiFunction<InverseProblem, float[], float[]> sensor) {
        boolean[] seen = new boolean[IMAGE.size()];
        Arrays.fill(seen, 0, seen.length / 2, true);
        double errors = 0;
        double variances = 0;
        try (InverseProblem problem = builder.build()) {
            for (int r = 0; r < rows; r++) {
                float[] truth = generator.generate(Networks.gaussian(random, LATENT, 1));
                float[] residual = field(2, correlation);
                for (int i = 0; i < truth.length; i++) {
                    truth[i] = (float) (1 / (1 + (1 / truth[i] - 1) * Math.exp(residual[i])));
                }
                Posterior got = problem.solve(Measurement.of(sensor.apply(problem, truth), seen));
                errors += Networks.meanSquare(got.restored(), truth);
                variances += Networks.meanSquare(got.restoredStd());
            }
        }
        return errors / variances;
    }

    @Test
    void aLargeHoleHasTrueErrorBarsWithoutCalibration() {
        assertEquals(1, ratio(generator, 0.75), 0.3);
    }

    @Test
    void aHoleBehindABlurIsWidenedToo() {
        InverseProblem.Builder blurred =
                InverseProblem.builder(generator)
                        .optOperator(
                                Operator.blur(
                                        IMAGE, new float[][] {{0.25f, 0.25f}, {0.25f, 0.25f}}))
                        .optLikelihood(Likelihood.gaussian(0.02));
        double ratio =
                ratio(blurred, 0.75, 60, (problem, truth) -> problem.simulate(truth, random));
        // Without the widening it is 1.7.
        assertTrue(ratio > 0.6 && ratio < 1.2, "error over variance " + ratio);
    }

    @Test
    void aWhiteResidualWidensNothing() {
        assertEquals(1, ratio(generator, 0), 0.2);
    }

    @Test
    void factorsThatWereLearnedWithoutTheWideningDoNotGetIt() {
        Generator earlier = Networks.withGapFactor(generator, 1);
        double ratio = ratio(earlier, 0.75);
        assertTrue(ratio > 1.35, "error over variance " + ratio);
    }
}
