package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.calibration.Decay;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.testing.Networks;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/**
 * A residual is learned alike under any noise, so a calibration at one level holds at the others.
 */
class NoiseLevelsTest {

    private static final ImageShape IMAGE = ImageShape.grey(16, 16);
    private static final int LATENT = 24;
    private static final Operator BLUR = Networks.box(IMAGE, 3, 1 / 9f);

    private final Random random = new Random(0);

    /** Its fit absorbs much of a smooth residual. */
    private final Generator fields = Networks.smoothFields(random, IMAGE, LATENT, 0.2);

    private float[] picture(double residual) {
        float[] detail = Networks.gaussian(random, IMAGE.size(), residual);
        new Decay(IMAGE, 0.4).colour(detail);
        return Vectors.plus(fields.generate(Networks.gaussian(random, LATENT, 1)), 1, detail);
    }

    private static InverseProblem behindBlur(Generator generator, double noise) {
        return InverseProblem.builder(generator)
                .optOperator(BLUR)
                .optLikelihood(Likelihood.gaussian(noise))
                .build();
    }

    private double errorOverVariance(Generator generator, double residual, double noise) {
        double errors = 0;
        double variances = 0;
        try (InverseProblem problem = behindBlur(generator, noise)) {
            for (int r = 0; r < 120; r++) {
                float[] truth = picture(residual);
                Posterior got = problem.solve(Measurement.of(problem.simulate(truth, random)));
                errors += Networks.meanSquare(got.restored(), truth);
                variances += Networks.meanSquare(got.restoredStd());
            }
        }

        return errors / variances;
    }

    @Test
    void theFitHidesNoResidual() {
        for (double noise : new double[] {0.05, 0.15, 0.3, 0.6}) {
            assertEquals(1, errorOverVariance(fields, 0.35, noise), 0.35, "noise " + noise);
        }
    }

    /** So small a noise takes the most steps of Lanczos's iteration, where rounding can grow. */
    @Test
    void noRowOfPreciseSensingGetsWildErrorBars() {
        Operator sensing = Operator.matrix(Networks.matrix(random, 80, IMAGE.size()));
        try (InverseProblem problem =
                InverseProblem.builder(fields)
                        .optOperator(sensing)
                        .optLikelihood(Likelihood.gaussian(0.001))
                        .build()) {
            for (int r = 0; r < 60; r++) {
                float[] truth = picture(0.35);
                Posterior got = problem.solve(Measurement.of(problem.simulate(truth, random)));
                double ratio =
                        Networks.meanSquare(got.restored(), truth)
                                / Networks.meanSquare(got.restoredStd());
                assertTrue(ratio > 0.2 && ratio < 5, "row " + r + ": " + ratio);
            }
        }
    }

    @Test
    void theModelsOwnDrawsGetNoResidual() {
        // A prior on the level that never lets go gives 0.4.
        assertEquals(1, errorOverVariance(fields, 0, 0.02), 0.35);
    }

    @Test
    void aCalibrationUnderLittleNoiseHoldsUnderMuch() {
        List<Measurement> examples =
                Stream.generate(() -> Measurement.of(picture(0.8))).limit(100).toList();
        Generator calibrated;
        try (InverseProblem problem = behindBlur(fields, 0.05)) {
            calibrated =
                    Calibrator.calibrateMeasurement(
                                    problem, examples, SolverOptions.defaults(), null)
                            .generator();
        }
        for (double noise : new double[] {0.05, 0.5, 2}) {
            assertEquals(1, errorOverVariance(calibrated, 0.8, noise), 0.5, "noise " + noise);
        }
    }
}
