package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Edges;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.testing.Networks;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.commons.math3.linear.LUDecomposition;
import org.apache.commons.math3.linear.MatrixUtils;
import org.apache.commons.math3.linear.RealMatrix;
import org.apache.commons.math3.linear.RealVector;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** A stated noise is the sensor's alone. */
class StatedNoiseTest {
    private static final ImageShape IMAGE = ImageShape.grey(16, 16);
    private static final Generator PICTURES =
            Networks.random(2, 2, Activations.RELU, Activations.SIGMOID, 5, 40, IMAGE.size());
    private static final Generator LINEAR =
            Networks.random(3, 1, Activations.IDENTITY, Activations.IDENTITY, 4, 30);

    private static final Generator CALIBRATED = calibrated();

    private final Random random = new Random(0);

    private static Generator calibrated() {
        Random random = new Random(1);
        List<Measurement> examples =
                Stream.generate(() -> Measurement.of(realPicture(random))).limit(40).toList();
        return Calibrator.calibrate(PICTURES, examples, SolverOptions.defaults()).generator();
    }

    private static float[] draw(Generator generator, Random random) {
        return generator.generate(generator.prior().sample(generator.latentSize(), random));
    }

    /** A picture of the model, with smooth detail that the model cannot draw. */
    private static float[] realPicture(Random random) {
        float[][] box = {{1, 2, 1}, {2, 4, 2}, {1, 2, 1}};
        float[] detail =
                Operator.blur(IMAGE, box).apply(Networks.gaussian(random, IMAGE.size(), 0.06));
        float[] picture = draw(PICTURES, random);
        for (int i = 0; i < picture.length; i++) {
            picture[i] = (float) (1 / (1 + (1 / picture[i] - 1) * Math.exp(detail[i])));
        }
        return picture;
    }

    private float[] noisy(float[] clean, double std) {
        return Vectors.plus(clean, 1, Networks.gaussian(random, clean.length, std));
    }

    private static List<Posterior> solve(
            InverseProblem.Builder builder, List<Measurement> rows, SolverOptions.Builder options) {
        try (InverseProblem problem = builder.build()) {
            return problem.solve(rows, options.build());
        }
    }

    private static double error(List<Posterior> results, List<float[]> truths) {
        return IntStream.range(0, truths.size())
                .mapToDouble(r -> Networks.meanSquare(results.get(r).restored(), truths.get(r)))
                .average()
                .orElseThrow();
    }

    @ParameterizedTest
    @CsvSource({"0.003, 0.6, false", "0.1, 1, false", "0.003, 1, true", "0.05, 0.7, true"})
    void theTruthIsNoWorseThanNothingAndItsErrorBarsHold(double noise, double seen, boolean blurs) {
        Operator operator = blurOrIdentity(blurs);
        List<float[]> truths = Stream.generate(() -> realPicture(random)).limit(20).toList();
        List<Measurement> rows =
                truths.stream()
                        .map(
                                x ->
                                        Measurement.of(
                                                noisy(operator.apply(x), noise),
                                                Networks.mask(random, x.length, seen)))
                        .toList();
        InverseProblem.Builder builder = InverseProblem.builder(CALIBRATED);
        if (blurs) {
            builder.optOperator(operator);
        }
        List<Posterior> unstated = solve(builder, rows, SolverOptions.builder());
        List<Posterior> results =
                solve(
                        builder.optLikelihood(Likelihood.gaussian(noise)),
                        rows,
                        SolverOptions.builder());
        double error = error(results, truths);
        assertTrue(
                error < 1.03 * error(unstated, truths),
                error + " against " + error(unstated, truths));
        // Where the noise is negligible, the bars are the calibration's, whatever those are worth.
        double expected = !blurs && noise < 0.01 ? error(unstated, truths) / variance(unstated) : 1;
        assertEquals(expected, error / variance(results), 0.45);
        assertTrue(results.stream().noneMatch(Posterior::poorFit));
        assertEquals(noise, results.get(0).noiseStd(), 1e-6);
    }

    /** A correlation of one pixel's reach, whatever the row shows, leaves 15% of the residual. */
    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aRowLearnsHowFarItsResidualReaches(boolean states) {
        Generator fields = Networks.smoothFields(random, IMAGE, 6, 0.3);
        Operator smoothing = Networks.box(IMAGE, 5, 0.2f);
        List<float[]> truths = new ArrayList<>();
        List<Measurement> rows = new ArrayList<>();
        double power = 0;
        for (int r = 0; r < 40; r++) {
            float[] residual =
                    smoothing.apply(smoothing.apply(Networks.gaussian(random, IMAGE.size(), 0.05)));
            power += Networks.meanSquare(residual) / 40;
            truths.add(Vectors.plus(draw(fields, random), 1, residual));
            rows.add(
                    Measurement.of(
                            noisy(truths.get(r), 0.003), Networks.mask(random, IMAGE.size(), 0.4)));
        }
        Likelihood likelihood =
                states ? Likelihood.gaussian(0.003) : Likelihood.gaussianOfUnknownNoise();
        List<Posterior> results =
                solve(
                        InverseProblem.builder(fields).optLikelihood(likelihood),
                        rows,
                        SolverOptions.builder());
        double error = error(results, truths);
        assertTrue(error < 0.12 * power, error + " against " + power);
    }

    private static Operator blurOrIdentity(boolean blurs) {
        float[][] kernel =
                blurs ? new float[][] {{0.25f, 0.25f}, {0.25f, 0.25f}} : new float[][] {{1}};
        return Operator.blur(IMAGE, kernel, Edges.REFLECT);
    }

    private static double variance(List<Posterior> results) {
        return results.stream()
                .mapToDouble(result -> Networks.meanSquare(result.restoredStd()))
                .average()
                .orElseThrow();
    }

    /**
     * The residual is smooth, and too small for a test of each value alone to tell from the noise.
     * Taken for white, it leaves the latent several times too narrow.
     */
    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aSmoothResidualUnderTheNoiseWidensTheLatent(boolean blurs) {
        Operator smoothing = Networks.box(IMAGE, 5, 0.2f);
        Generator fields = Networks.smoothFields(random, IMAGE, 6, 0.3);
        Operator operator = blurOrIdentity(blurs);
        InverseProblem.Builder builder =
                InverseProblem.builder(fields).optLikelihood(Likelihood.gaussian(0.2));
        if (blurs) {
            builder.optOperator(operator);
        }
        for (double residual : new double[] {0, 0.12}) {
            double errors = 0;
            double variances = 0;
            for (int r = 0; r < 40; r++) {
                float[] latent = Networks.gaussian(random, fields.latentSize(), 1);
                float[] data =
                        Vectors.plus(
                                fields.generate(latent),
                                1,
                                smoothing.apply(Networks.gaussian(random, IMAGE.size(), residual)));
                Measurement row = Measurement.of(noisy(operator.apply(data), 0.2));
                Posterior got = solve(builder, List.of(row), SolverOptions.builder()).get(0);
                errors += Networks.meanSquare(got.latent(), latent);
                variances += Networks.meanSquare(got.latentStd());
            }
            double ratio = errors / variances;
            assertTrue(
                    ratio > 0.7 && ratio < (residual == 0 ? 1.3 : 2),
                    ratio + " with a residual of " + residual);
        }
    }

    @Test
    void signsLearnTheirResidual() {
        Operator sensing = Operator.matrix(Networks.matrix(random, 1500, IMAGE.size()));
        List<float[]> truths =
                Stream.generate(() -> noisy(draw(PICTURES, random), 0.1)).limit(10).toList();
        try (InverseProblem problem =
                InverseProblem.builder(PICTURES)
                        .optOperator(sensing)
                        .optLikelihood(Likelihood.probit(0))
                        .build()) {
            float gain =
                    (float)
                            Math.sqrt(
                                    Networks.meanSquare(
                                            sensing.apply(
                                                    Networks.gaussian(random, IMAGE.size(), 1))));
            for (float[] truth : truths) {
                Posterior got = problem.solve(Measurement.of(problem.simulate(truth, random)));
                assertEquals(0.1 * gain, got.noiseStd(), 0.04 * gain);
                assertTrue(Networks.meanSquare(got.signal(), truth) < 0.015);
            }
        }
    }

    @ParameterizedTest
    @CsvSource({"1e-3", "1e-5"})
    void preciseValuesComeBackNoWorseThanTheyWereGiven(double noise) {
        List<float[]> truths = Stream.generate(() -> realPicture(random)).limit(5).toList();
        List<Measurement> rows =
                truths.stream()
                        .map(x -> Measurement.of(noisy(x, noise)).withNoiseStd((float) noise))
                        .toList();
        List<Posterior> results =
                solve(InverseProblem.builder(PICTURES), rows, SolverOptions.builder());
        assertEquals(1, error(results, truths) / (noise * noise), 0.15);
        assertEquals(1, variance(results) / (noise * noise), 0.15);
    }

    @Test
    void aLargeOffsetHidesNoMisfit() {
        Generator offset =
                Generator.builder()
                        .addLayer(
                                new Layer(
                                        LinearStage.of(
                                                new float[] {1, 2, 1}, new float[] {0, 0, 1000}),
                                        Activations.IDENTITY,
                                        0))
                        .build();
        List<Measurement> rows =
                List.of(
                        Measurement.of(new float[] {1, 2, 1001}),
                        Measurement.of(new float[] {1, -2, 1003}));
        List<Posterior> results =
                solve(
                        InverseProblem.builder(offset).optLikelihood(Likelihood.gaussian(0.01)),
                        rows,
                        SolverOptions.builder());
        assertEquals(List.of(false, true), results.stream().map(Posterior::poorFit).toList());
    }

    @Test
    void aGaussianLikelihoodFillsARealPictureAsWellAsTheDefault() {
        List<float[]> truths = Stream.generate(() -> realPicture(random)).limit(20).toList();
        List<Measurement> rows =
                truths.stream()
                        .map(x -> Measurement.of(x, Networks.mask(random, x.length, 0.5)))
                        .toList();
        InverseProblem.Builder builder = InverseProblem.builder(PICTURES);
        double usual = error(solve(builder, rows, SolverOptions.builder()), truths);
        List<Posterior> told =
                solve(
                        builder.optLikelihood(Likelihood.gaussianOfUnknownNoise()),
                        rows,
                        SolverOptions.builder());
        assertEquals(1, error(told, truths) / usual, 0.1);
        assertTrue(told.get(0).noiseStd() > 0);
    }

    @Test
    void observedValuesAreDenoisedUnlessTheyAreToBeKept() {
        float[] truth = realPicture(random);
        float[] given = noisy(truth, 0.1);
        List<Measurement> plain = List.of(Measurement.of(given));
        List<Measurement> stated = List.of(Measurement.of(given).withNoiseStd(0.1f));
        InverseProblem.Builder builder = InverseProblem.builder(PICTURES);
        assertArrayEquals(given, solve(builder, plain, SolverOptions.builder()).get(0).restored());
        Posterior kept =
                solve(builder, stated, SolverOptions.builder().optKeepObserved(true).optSamples(1))
                        .get(0);
        assertArrayEquals(given, kept.restored());
        assertArrayEquals(given, kept.restoredSamples().get(0));
        assertTrue(error(solve(builder, stated, SolverOptions.builder()), List.of(truth)) < 0.006);
        assertTrue(
                error(
                                solve(
                                        builder,
                                        plain,
                                        SolverOptions.builder().optKeepObserved(false)),
                                List.of(truth))
                        < 0.007);
    }

    static List<Arguments> linearRoutes() {
        double[][] identity = MatrixUtils.createRealIdentityMatrix(4).getData();
        Generator mixture =
                LINEAR.toBuilder()
                        .optPrior(
                                Prior.gaussianMixture(
                                        new double[] {1},
                                        new double[1][4],
                                        new double[][][] {identity}))
                        .build();
        return List.of(
                Arguments.of(LINEAR, SolverOptions.builder(), Route.REFINED, 100, 0.01),
                Arguments.of(mixture, SolverOptions.builder(), Route.EXACT, 100, 0.001),
                Arguments.of(
                        LINEAR,
                        SolverOptions.builder()
                                .optRefineSteps(0)
                                .optIterations(300)
                                .optTolerance(1e-4),
                        Route.MLVAMP,
                        100,
                        1));
    }

    /** Two sensors, with a noise for each value of each row. */
    @ParameterizedTest
    @MethodSource("linearRoutes")
    void aNoiseMapBehindStackedSensorsGivesTheExactMeanAndEvidence(
            Generator generator,
            SolverOptions.Builder options,
            Route route,
            float units,
            double nats) {
        float[][] loud = Networks.matrix(random, 8, 30);
        Arrays.setAll(loud, i -> Vectors.times(units, loud[i]));
        Operator both =
                Operator.stack(
                        Operator.matrix(loud), Operator.downsample(ImageShape.grey(1, 30), 3));
        RealVector offset =
                MatrixUtils.createRealVector(
                        Vectors.toDoubles(both.apply(LINEAR.generate(new float[4]))));
        RealMatrix map = MatrixUtils.createRealMatrix(18, 4);
        for (int j = 0; j < 4; j++) {
            float[] unit = new float[4];
            unit[j] = 1;
            map.setColumnVector(
                    j,
                    MatrixUtils.createRealVector(
                                    Vectors.toDoubles(both.apply(LINEAR.generate(unit))))
                            .subtract(offset));
        }
        for (int r = 0; r < 3; r++) {
            float[] std = new float[18];
            float[] y = both.apply(draw(LINEAR, random));
            RealMatrix covariance = map.multiply(map.transpose());
            for (int i = 0; i < y.length; i++) {
                std[i] = (float) ((i < 8 ? units / 2 : 0.3) * Math.exp(random.nextDouble(-1, 1)));
                y[i] += (float) (std[i] * random.nextGaussian());
                covariance.addToEntry(i, i, std[i] * std[i]);
            }
            LUDecomposition lu = new LUDecomposition(covariance);
            RealVector centred =
                    MatrixUtils.createRealVector(Vectors.toDoubles(y)).subtract(offset);
            RealVector solved = lu.getSolver().solve(centred);
            Posterior got =
                    solve(
                                    InverseProblem.builder(generator).optOperator(both),
                                    List.of(Measurement.of(y).withNoiseStd(std)),
                                    options)
                            .get(0);
            assertEquals(route, got.route());
            assertArrayEquals(
                    Vectors.toFloats(map.preMultiply(solved).toArray()), got.latent(), 0.01f);
            assertEquals(
                    -(centred.dotProduct(solved)
                                    + Math.log(lu.getDeterminant())
                                    + 18 * Math.log(2 * Math.PI))
                            / 2,
                    got.logEvidence(),
                    nats);
        }
    }

    @Test
    void aWrongKernelIsNotBlamedOnTheEdges() {
        float[][] narrow = {{0, 0.1f, 0}, {0.1f, 0.6f, 0.1f}, {0, 0.1f, 0}};
        float[][] wide = new float[5][];
        Arrays.setAll(wide, i -> Vectors.filled(5, 0.04f));
        InverseProblem.Builder told =
                InverseProblem.builder(PICTURES).optOperator(Operator.blur(IMAGE, wide));
        for (Operator truth :
                List.of(Operator.blur(IMAGE, narrow), Operator.blur(IMAGE, wide, Edges.CONSTANT))) {
            List<Measurement> rows =
                    Stream.generate(
                                    () ->
                                            Measurement.of(
                                                    noisy(truth.apply(realPicture(random)), 0.005)))
                            .limit(6)
                            .toList();
            long blamed =
                    solve(told, rows, SolverOptions.builder()).stream()
                            .filter(result -> result.note().contains("edges"))
                            .count();
            assertEquals(truth.apply(Vectors.filled(IMAGE.size(), 1))[0] < 0.9 ? 6 : 0, blamed);
        }
    }

    @Test
    void aCalibratedResidualHoldsAtAnyNoise() {
        Generator signals =
                LINEAR.calibrated(
                        own ->
                                own.withData(Calibration.Data.SIGNAL)
                                        .withNoise(Vectors.filled(30, 0.3f)));
        Operator blur =
                Operator.blur(
                        ImageShape.grey(1, 30),
                        new float[][] {{0.2f, 0.2f, 0.2f, 0.2f, 0.2f}},
                        Edges.REFLECT);
        for (float noise : new float[] {0.003f, 0.3f}) {
            List<float[]> truths =
                    Stream.generate(() -> noisy(draw(LINEAR, random), 0.3)).limit(40).toList();
            List<Measurement> rows =
                    truths.stream()
                            .map(
                                    x ->
                                            Measurement.of(noisy(blur.apply(x), noise))
                                                    .withNoiseStd(noise))
                            .toList();
            List<Posterior> results =
                    solve(
                            InverseProblem.builder(signals).optOperator(blur),
                            rows,
                            SolverOptions.builder());
            assertEquals(
                    1,
                    error(results, truths)
                            / results.stream()
                                    .mapToDouble(
                                            result -> Networks.meanSquare(result.restoredStd()))
                                    .average()
                                    .orElseThrow(),
                    0.35);
        }
    }

    @Test
    void aBadNoiseMapIsRefusedByItsCause() {
        Measurement row = Measurement.of(new float[30]);
        assertTrue(
                assertThrows(IllegalArgumentException.class, () -> row.withNoiseStd(-1))
                        .getMessage()
                        .contains("negative"));
        assertTrue(
                assertThrows(IllegalArgumentException.class, () -> row.withNoiseStd(1, 2))
                        .getMessage()
                        .contains("30 are needed"));
        try (InverseProblem gaussian = InverseProblem.builder(LINEAR).build();
                InverseProblem signs =
                        InverseProblem.builder(LINEAR)
                                .optLikelihood(Likelihood.probit(0.1))
                                .build()) {
            assertTrue(
                    assertThrows(
                                    BadMeasurementException.class,
                                    () -> gaussian.solve(row.withNoiseStd(Float.NaN)))
                            .getMessage()
                            .contains("hide the value"));
            assertTrue(
                    assertThrows(
                                    BadMeasurementException.class,
                                    () -> signs.solve(row.withNoiseStd(1)))
                            .getMessage()
                            .contains("Gaussian noise"));
        }
    }
}
