package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.GaussianPrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.testing.Graphs;
import ai.djl.mlvamp.testing.Networks;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.function.DoubleUnaryOperator;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Data that lie off the model, and posteriors with several modes. */
@Tag("slow")
class RealDataTest {
    private static final SolverOptions DEFAULTS = SolverOptions.defaults();

    /** Returns a decoder of sparse marks, light on dark or the reverse. */
    private static Generator marks(boolean light, boolean graph) {
        Random random = new Random(3);
        float sign = light ? 1 : -1;
        float[] weights = Networks.gaussian(random, 400 * 4, 2.5);
        float[] bias = Vectors.filled(400, -5 * sign);
        if (!graph) {
            return Generator.builder()
                    .addLayer(new Layer(LinearStage.of(weights, bias), Activations.SIGMOID))
                    .build();
        }
        Graphs g = new Graphs(0);
        return Graphs.generator(
                g.activate(
                        g.builder.add(
                                new Operation.Dense(weights, bias),
                                g.builder.add(new Operation.Latent(4))),
                        Activations.SIGMOID),
                null);
    }

    @Test
    void strayMarksBehindASensorGiveNoMoreVarianceThanBoundedValuesCanHave() {
        Generator generator = marks(true, false);
        ImageShape shape = ImageShape.grey(20, 20);
        float[] picture = generator.generate(new float[] {0.5f, -0.5f, 0.3f, 0.6f});
        int[] faint = Indices.where(picture.length, i -> picture[i] > 0.002 && picture[i] < 0.003);
        Arrays.stream(faint).forEach(i -> picture[i] = 1);
        try (InverseProblem problem =
                InverseProblem.builder(generator)
                        .optOperator(Operator.downsample(shape, 2))
                        .optLikelihood(Likelihood.gaussian(0.03))
                        .build()) {
            Posterior got = problem.solve(Measurement.of(problem.simulate(picture, new Random(0))));
            double variance = Networks.meanSquare(got.restoredStd());
            // With the level that the marks ask for, it is 0.03.
            assertTrue(variance < 0.02, "variance " + variance);
        }
    }

    /** The background is exactly black, so its counts show no residual, and the marks have one. */
    @Test
    void aBlackBackgroundDoesNotHideTheResidualOfCounts() {
        Generator generator = marks(true, false);
        Random random = new Random(0);
        double errors = 0;
        double variances = 0;
        try (InverseProblem problem =
                InverseProblem.builder(generator).optLikelihood(Likelihood.poisson(30)).build()) {
            for (int r = 0; r < 20; r++) {
                float[] truth = onBlack(generator, random);
                Posterior got = problem.solve(Measurement.of(problem.simulate(truth, random)));
                errors += Networks.meanSquare(got.restored(), truth);
                variances += Networks.meanSquare(got.restoredStd());
            }
        }
        // Were the background to set the level, these would be 0.0036 and 3.9.
        assertTrue(errors / 20 < 0.003, "error " + errors / 20);
        assertTrue(errors < 2 * variances, "error over variance " + errors / variances);
    }

    /** Draws marks with a residual, on an exactly black background. */
    private static float[] onBlack(Generator generator, Random random) {
        float[] drawn = generator.generate(Networks.gaussian(random, 4, 1));
        return mapped(drawn, p -> p < 0.02 ? 0 : withNoisyLogit(p, random));
    }

    private static double withNoisyLogit(double p, Random random) {
        return 1 / (1 + (1 / p - 1) * Math.exp(random.nextGaussian()));
    }

    private static float[] mapped(float[] values, DoubleUnaryOperator function) {
        return Vectors.toFloats(Arrays.stream(Vectors.toDoubles(values)).map(function).toArray());
    }

    @ParameterizedTest
    @CsvSource({"true,false", "false,false", "true,true", "false,true"})
    void aGroundIsLearnedAndCrossEntropyStaysPlain(boolean light, boolean graph) {
        Generator generator = marks(light, graph);
        float[] latent = {1, -0.5f, 0.8f, 1.2f};
        Measurement scan =
                Measurement.of(
                        mapped(
                                generator.generate(latent),
                                p -> light ? 0.15 + 0.85 * p : 0.85 * p));
        try (InverseProblem grounded = InverseProblem.builder(generator).build();
                InverseProblem plain =
                        InverseProblem.builder(generator)
                                .optLikelihood(Likelihood.bernoulli())
                                .build()) {
            Posterior got = grounded.solve(scan);
            assertEquals(0.15, got.ground(), 0.01);
            assertArrayEquals(latent, got.latent(), 0.08f);
            assertFalse(got.poorFit());
            assertEquals(0, plain.solve(scan).ground());
            assertTrue(
                    Networks.meanSquare(plain.solve(scan).latent(), latent)
                            > 5 * Networks.meanSquare(got.latent(), latent));
        }
    }

    /** Returns rows of marks with a residual, of which a share is observed. */
    private static List<Measurement> noisyMarks(Generator generator, double share) {
        Random random = new Random(0);
        List<Measurement> rows = new ArrayList<>();
        for (int r = 0; r < 40; r++) {
            float[] truth = onBlack(generator, random);
            rows.add(Measurement.of(truth, Networks.mask(random, truth.length, share)));
        }
        return rows;
    }

    @Test
    void aBlackGroundIsFoundWithinTheUsualSteps() {
        Generator generator = marks(true, false);
        try (InverseProblem problem = InverseProblem.builder(generator).build()) {
            List<Posterior> results = problem.solve(noisyMarks(generator, 0.2), DEFAULTS);
            double ground = results.stream().mapToDouble(Posterior::ground).average().orElseThrow();
            // EM alone stops at 0.004.
            assertTrue(ground < 0.002, "ground " + ground);
        }
    }

    @Test
    void aBlankRowIsNotTakenForPreciseData() {
        Generator generator = marks(true, false);
        Measurement blank = Measurement.of(new float[400]);
        try (InverseProblem usual = InverseProblem.builder(generator).build();
                InverseProblem plain =
                        InverseProblem.builder(generator)
                                .optLikelihood(Likelihood.bernoulli())
                                .build()) {
            assertArrayEquals(
                    plain.solve(blank).latentStd(), usual.solve(blank).latentStd(), 0.01f);
        }
    }

    @Test
    void drawsNearTheEndsOfTheRangeHaveTheReportedVariance() {
        Generator generator = marks(true, false);
        SolverOptions options = SolverOptions.builder().optSamples(50).build();
        double scatter = 0;
        double reported = 0;
        try (InverseProblem problem = InverseProblem.builder(generator).build()) {
            for (Posterior got : problem.solve(noisyMarks(generator, 0.5), options)) {
                for (float[] draw : got.restoredSamples()) {
                    scatter += Networks.meanSquare(draw, got.restored());
                    reported += Networks.meanSquare(got.restoredStd());
                }
            }
        }
        assertEquals(1, scatter / reported, 0.15);
    }

    @Test
    void twoModesAreWeighedAsQuadratureWeighsThem() {
        // The first output is about |z|, and the second tells the two sides weakly apart.
        Generator generator =
                Generator.builder()
                        .addLayer(
                                new Layer(
                                        LinearStage.of(new float[] {1, -2}, new float[2]),
                                        Activations.RELU))
                        .addLayer(
                                new Layer(
                                        LinearStage.of(new float[] {1, 1, 0.05f, 0}, new float[2]),
                                        Activations.IDENTITY))
                        .build();
        float[] data = {1.5f, 0.1f};
        double[] mass = new double[2];
        double mean = 0;
        for (double z = -5; z < 5; z += 1e-3) {
            double density =
                    Math.exp(
                            -z * z / 2
                                    - Vectors.squaredDistance(
                                                    generator.generate(new float[] {(float) z}),
                                                    data)
                                            / 0.02);
            mass[z > 0 ? 1 : 0] += density;
            mean += z * density;
        }
        try (InverseProblem problem =
                InverseProblem.builder(generator).optLikelihood(Likelihood.gaussian(0.1)).build()) {
            Posterior got =
                    problem.solve(
                                    List.of(Measurement.of(data)),
                                    SolverOptions.builder().optSamples(2000).build())
                            .get(0);
            double positive = mass[1] / (mass[0] + mass[1]);
            assertEquals(2, got.components().size());
            assertEquals(
                    positive,
                    got.components().stream()
                            .filter(mode -> mode.latent()[0] > 0)
                            .findFirst()
                            .orElseThrow()
                            .weight(),
                    0.01);
            assertEquals(mean / (mass[0] + mass[1]), got.latent()[0], 0.02);
            assertEquals(
                    positive,
                    got.latentSamples().stream().filter(z -> z[0] > 0).count() / 2000.0,
                    0.04);
            assertTrue(got.latentStd()[0] > 1);
            assertEquals(
                    1,
                    problem.solve(
                                    List.of(Measurement.of(data)),
                                    SolverOptions.builder().optStarts(1).build())
                            .get(0)
                            .components()
                            .size());
        }
    }

    @Test
    void invertedPicturesAndWrongUnitsFitPoorly() {
        Generator generator = marks(true, false);
        float[] signal = generator.generate(new float[] {1, 1, -1, 0});
        Operator matrix = Operator.matrix(Networks.matrix(new Random(1), 60, 400));
        try (InverseProblem direct = InverseProblem.builder(generator).build();
                InverseProblem sensed =
                        InverseProblem.builder(generator).optOperator(matrix).build()) {
            assertTrue(direct.solve(Measurement.of(mapped(signal, p -> 1 - p))).poorFit());
            assertFalse(sensed.solve(Measurement.of(matrix.apply(signal))).poorFit());
            Posterior bytes =
                    sensed.solve(Measurement.of(mapped(matrix.apply(signal), y -> 255 * y)));
            assertTrue(bytes.poorFit() && bytes.note().contains("units"), bytes.note());
        }
    }

    @Test
    void aSolveThatRunsAwaySaysSo() {
        Generator generator = Networks.random(1, Activations.RELU, Activations.IDENTITY, 5, 40, 60);
        try (InverseProblem problem =
                InverseProblem.builder(generator).optLikelihood(Likelihood.gaussian(0.1)).build()) {
            Posterior got =
                    problem.solve(
                                    Networks.Trial.of(problem, 1, 1, 1).measurements(),
                                    SolverOptions.builder()
                                            .optMethod(SolverOptions.Method.SGLD)
                                            .optLearningRate(0.01)
                                            .optIterations(4)
                                            .build())
                            .get(0);
            assertEquals(Posterior.Status.DIVERGED, got.status());
            assertTrue(got.note().contains("diverged"));
        }
    }

    /** Returns pictures with a residual that is a moving sum of noise, or else white. */
    private static List<float[]> pictures(
            Generator generator, int count, boolean smooth, Random random) {
        Operator blur =
                Operator.blur(
                        ImageShape.grey(12, 12), new float[][] {{1, 1, 1}, {1, 1, 1}, {1, 1, 1}});
        return IntStream.range(0, count)
                .mapToObj(
                        n -> {
                            float[] picture =
                                    generator.generate(
                                            Networks.gaussian(random, generator.latentSize(), 1));
                            float[] noise = Networks.gaussian(random, 144, 0.1);
                            Vectors.addScaled(
                                    picture,
                                    smooth ? 1 : 3,
                                    smooth ? blur.apply(noise) : noise,
                                    144);
                            return picture;
                        })
                .toList();
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void restoringUsesACorrelatedResidualAndIgnoresAWhiteOne(boolean smooth) {
        Random random = new Random(4);
        Generator generator =
                Networks.random(2, Activations.RELU, Activations.IDENTITY, 5, 30, 144);
        Calibrator.Result calibrated =
                Calibrator.calibrate(
                        generator,
                        pictures(generator, 150, smooth, random).stream()
                                .map(Measurement::of)
                                .toList(),
                        DEFAULTS);
        assertFalse(calibrated.priorFitted());
        double[] errors = new double[3];
        int[] counts = new int[2];
        try (InverseProblem plain = InverseProblem.builder(generator).build();
                InverseProblem problem = InverseProblem.builder(calibrated.generator()).build()) {
            for (float[] picture : pictures(generator, 40, smooth, random)) {
                boolean[] seen = Networks.mask(random, 144, 0.7);
                Posterior got = problem.solve(Measurement.of(picture, seen));
                List<float[]> guesses =
                        List.of(
                                got.signal(),
                                plain.solve(Measurement.of(picture, seen)).restored(),
                                got.restored());
                for (int i = 0; i < 144; i++) {
                    if (seen[i]) {
                        assertEquals(picture[i], got.restored()[i]);
                        assertEquals(0, got.restoredStd()[i]);
                        continue;
                    }
                    for (int k = 0; k < 3; k++) {
                        errors[k] += Math.pow(guesses.get(k)[i] - picture[i], 2);
                    }
                    counts[
                            Math.abs(got.restored()[i] - picture[i]) <= 1.645 * got.restoredStd()[i]
                                    ? 1
                                    : 0]++;
                }
            }
        }
        assertTrue(
                errors[1] < (smooth ? 0.6 : 1.06) * errors[0] && errors[2] < 1.01 * errors[1],
                Arrays.toString(errors));
        assertEquals(0.9, (double) counts[1] / (counts[0] + counts[1]), 0.07);
    }

    @Test
    void calibrationFindsThePriorOfAPlainAutoencoder() {
        Random random = new Random(5);
        Generator generator = Networks.random(3, Activations.RELU, Activations.IDENTITY, 5, 12);
        List<Measurement> examples =
                IntStream.range(0, 200)
                        .mapToObj(
                                n -> {
                                    float[] values =
                                            generator.generate(
                                                    mapped(
                                                            Networks.gaussian(random, 5, 0.3),
                                                            z -> z + 4));
                                    Vectors.addScaled(
                                            values, 1, Networks.gaussian(random, 12, 0.1), 12);
                                    return Measurement.of(values);
                                })
                        .toList();
        Calibrator.Result result = Calibrator.calibrate(generator, examples, DEFAULTS);
        assertTrue(result.priorFitted());
        try (InverseProblem problem = InverseProblem.builder(result.generator()).build()) {
            assertArrayEquals(
                    new double[] {4, 4, 4, 4, 4},
                    ((GaussianPrior) problem.generator().prior()).mean(),
                    0.3);
        }
    }
}
