package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.testing.Networks;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Pictures with no range, whose generator draws only in the middle, and misses only there. */
class UnevenResidualTest {

    private static final ImageShape IMAGE = ImageShape.grey(16, 16);
    private static final int LATENT = 4;

    private final Random random = new Random(0);
    private final Generator generator = strokes();

    private static boolean isWithin(int pixel, int margin) {
        return Math.min(pixel / 16, pixel % 16) >= margin
                && Math.max(pixel / 16, pixel % 16) < 16 - margin;
    }

    private Generator strokes() {
        float[] weights = Networks.gaussian(random, IMAGE.size() * LATENT, 0.5);
        for (int n = 0; n < weights.length; n++) {
            weights[n] *= isWithin(n / LATENT, 4) ? 1 : 0.05f;
        }
        return Networks.linear(weights, IMAGE.size());
    }

    private float[] picture(double inside, double outside) {
        float[] picture = generator.generate(Networks.gaussian(random, LATENT, 1));
        for (int i = 0; i < picture.length; i++) {
            picture[i] += (float) ((isWithin(i, 4) ? inside : outside) * random.nextGaussian());
        }
        return picture;
    }

    private double errorOverVarianceInHole(Generator model, double inside, double outside) {
        boolean[] seen = new boolean[IMAGE.size()];
        for (int i = 0; i < seen.length; i++) {
            seen[i] = !isWithin(i, 6);
        }
        double errors = 0;
        double variances = 0;
        try (InverseProblem problem = InverseProblem.builder(model).build()) {
            for (int r = 0; r < 200; r++) {
                float[] truth = picture(inside, outside);
                Posterior got = problem.solve(Measurement.of(truth, seen));
                errors += Networks.meanSquare(got.restored(), truth);
                variances += Networks.meanSquare(got.restoredStd());
            }
        }

        return errors / variances;
    }

    @Test
    void aBlankBackgroundDoesNotNarrowTheBarsOfAHole() {
        // An even residual gives about 6.
        assertEquals(1, errorOverVarianceInHole(generator, 0.3, 0.015), 0.4);
    }

    @Test
    void whiteNoiseStaysEven() {
        assertEquals(1, errorOverVarianceInHole(generator, 0.3, 0.3), 0.2);
    }

    @Test
    void factorsKeepTheShapeThatTheyWereLearnedWith() {
        Generator ofEven = Networks.withGapFactor(generator, 5);
        assertEquals(1, errorOverVarianceInHole(ofEven, 0.3, 0.015), 0.3);

        List<Measurement> examples =
                Stream.generate(() -> Measurement.of(picture(0.3, 0.015))).limit(60).toList();
        Generator calibrated =
                Calibrator.calibrate(ofEven, examples, SolverOptions.defaults()).generator();
        assertTrue(calibrated.calibration().unevenResidual());
        assertEquals(1, errorOverVarianceInHole(calibrated, 0.3, 0.015), 0.3);
    }

    @Test
    void aBlankBackgroundIsDenoisedMoreThanTheStrokes() {
        double errors = 0;
        double variances = 0;
        try (InverseProblem problem =
                InverseProblem.builder(generator).optLikelihood(Likelihood.gaussian(0.1)).build()) {
            for (int r = 0; r < 30; r++) {
                float[] truth = picture(0.3, 0.015);
                Posterior got = problem.solve(Measurement.of(problem.simulate(truth, random)));
                errors += Networks.meanSquare(got.restored(), truth) / 30;
                variances += Networks.meanSquare(got.restoredStd()) / 30;
            }
        }

        assertTrue(errors < 0.0045, "error " + errors);
        assertEquals(1, errors / variances, 0.35);
    }
}
