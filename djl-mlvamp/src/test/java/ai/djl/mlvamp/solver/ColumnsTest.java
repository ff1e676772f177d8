package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.baseline.Energy;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.testing.Graphs;
import ai.djl.mlvamp.testing.Networks;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Likelihoods by column. */
class ColumnsTest {
    private static final SolverOptions DEFAULTS = SolverOptions.defaults();

    /** Returns a decoder of three numbers, a sigmoid and three classes, from one latent value. */
    private static Generator mixed(boolean logVariance) {
        Graphs g = new Graphs(7);
        Value hidden =
                g.activate(g.dense(g.builder.add(new Operation.Latent(1)), 8, 1), Activations.TANH);
        Value output =
                g.builder.add(
                        new Operation.Concat(0),
                        g.dense(hidden, 3, 1.5),
                        g.activate(g.dense(hidden, 1, 3), Activations.SIGMOID),
                        g.builder.add(new Operation.Softmax(0), g.dense(hidden, 3, 3)));
        return Graphs.generator(output, logVariance ? g.dense(hidden, 7, 1) : null);
    }

    @ParameterizedTest
    @ValueSource(strings = {"1101000", "1000111", "0110100"})
    void mixedColumnsMatchQuadrature(String mask) {
        Generator generator = mixed(true);
        float[] data = {0.5f, -0.7f, 0.3f, 1, 0, 0, 1};
        boolean[] seen = new boolean[7];
        IntStream.range(0, 7).forEach(i -> seen[i] = mask.charAt(i) == '1');
        double[] mean = new double[7];
        double[] square = new double[7];
        double total = 0;
        for (double z = -5; z < 5; z += 0.01) {
            float[] f =
                    generator.graph().orElseThrow().apply(new float[] {(float) z}, new float[0]);
            double weight =
                    Math.exp(-z * z / 2)
                            * (seen[3] ? f[3] : 1)
                            * (seen[6] ? f[6] : seen[4] ? 1 - f[4] : 1);
            for (int i = 0; i < 3; i++) {
                weight *=
                        seen[i]
                                ? Math.exp(
                                        -f[7 + i] / 2
                                                - Math.pow(data[i] - f[i], 2)
                                                        / 2
                                                        / Math.exp(f[7 + i]))
                                : 1;
            }
            for (int i = 0; i < 7; i++) {
                double value = i > 4 && seen[4] ? f[i] / (1 - f[4]) : f[i];
                mean[i] += weight * value;
                square[i] += weight * (i < 3 ? value * value + Math.exp(f[7 + i]) : value);
            }
            total += weight;
        }
        try (InverseProblem problem = InverseProblem.builder(generator).build()) {
            Posterior got = problem.solve(Measurement.of(data, seen));
            for (int i = 0; i < 7; i++) {
                assertEquals(
                        seen[i] ? data[i] : mean[i] / total,
                        got.restored()[i],
                        0.04,
                        "column " + i);
                assertEquals(
                        seen[i] ? 0 : Math.sqrt(square[i] / total - Math.pow(mean[i] / total, 2)),
                        got.restoredStd()[i],
                        0.04,
                        "column " + i);
            }
        }
    }

    @Test
    void theGradientUnderEveryHeadMatchesFiniteDifferences() {
        float[] correlation = new float[49];
        IntStream.range(0, 49).forEach(n -> correlation[n] = n % 8 == 0 ? 1 : 0.4f);
        Generator generator =
                mixed(true)
                        .calibrated(
                                own ->
                                        own.withNoise(0.5f, 1, 2, 1, 1, 1, 1)
                                                .withCorrelation(correlation));
        Problem problem = InverseProblem.builder(generator).problem();
        Energy energy = new Energy(problem, new Workspace());
        energy.bind(
                List.of(
                        problem.observe(
                                Measurement.of(
                                        new float[] {1, 0, -1, 0, 0, 0, 0},
                                        new boolean[] {true, true, true, true, true, false, false}),
                                false)));
        float[][] gradient = new float[1][1];
        energy.gradients(new float[][] {{0.3f}}, gradient);
        assertEquals(
                (energy.values(new float[][] {{0.305f}})[0]
                                - energy.values(new float[][] {{0.295f}})[0])
                        / 0.01,
                gradient[0][0],
                0.01);
    }

    /** An unchanged noise would give the far rows a ratio of 64. */
    @ParameterizedTest
    @CsvSource({"8, 0.1, 0.1, 1", "8, 0.002, 0.002, 1", "1300, 1e-5, 1e-5, 1", "8, 0.1, 0.8, 1"})
    void aCalibratedNoiseWidensOnlyForARowThatLiesFarOut(
            int width, float fitted, float noise, double ratio) {
        boolean far = noise > fitted;
        Graphs g = new Graphs(3);
        Value hidden =
                g.activate(
                        g.dense(g.builder.add(new Operation.Latent(2)), width, 1),
                        Activations.TANH);
        Generator generator =
                Graphs.generator(g.dense(hidden, 40, 1), null)
                        .calibrated(own -> own.withNoise(Vectors.filled(40, fitted)));
        Random random = new Random(0);
        double squares = 0;
        double variance = 0;
        try (InverseProblem problem = InverseProblem.builder(generator).build()) {
            for (int r = 0; r < 30; r++) {
                float[] truth = generator.generate(generator.prior().sample(2, random));
                for (int i = 0; i < truth.length; i++) {
                    truth[i] += (float) (noise * random.nextGaussian());
                }
                float[] given = truth.clone();
                Arrays.fill(given, 0, 10, Float.NaN);
                Posterior got = problem.solve(Measurement.of(given).withNanHidden());
                assertEquals(far, got.poorFit());
                assertEquals(far, got.noiseStd() > 1.1 * fitted);
                squares += Vectors.squaredDistance(truth, got.restored());
                variance += Vectors.dot(got.restoredStd(), got.restoredStd());
            }
        }
        assertEquals(ratio, squares / variance, 0.25 * ratio);
    }

    @Test
    void aLargeLatentKeepsTheCalibratedNoiseEvenForAFarRow() {
        Graphs g = new Graphs(3);
        Value output = g.dense(g.builder.add(new Operation.Latent(12)), 40, 1);
        Generator generator =
                Graphs.generator(output, null)
                        .calibrated(own -> own.withNoise(Vectors.filled(40, 0.5f)));
        float[] far = Vectors.toFloats(new Random(0).doubles(40, -8, 8).toArray());
        try (InverseProblem problem = InverseProblem.builder(generator).build()) {
            Posterior got = problem.solve(Measurement.of(far));
            assertTrue(got.poorFit());
            assertEquals(0.5, got.noiseStd(), 1e-6);
        }
    }

    @Test
    void drawsOfARowHoldWholeClassesAtTheirChances() {
        try (InverseProblem problem = InverseProblem.builder(mixed(false)).build()) {
            Posterior got =
                    problem.solve(
                                    List.of(
                                            Measurement.of(
                                                    new float[] {0.3f, 0, 0, 0, 0, 0, 0},
                                                    new boolean[] {
                                                        true, false, false, false, true, false,
                                                        false
                                                    })),
                                    SolverOptions.builder().optSamples(2000).build())
                            .get(0);
            float[] mean = new float[7];
            for (float[] draw : got.restoredSamples()) {
                assertTrue(draw[3] * (1 - draw[3]) == 0 && draw[4] == 0 && draw[5] * draw[6] == 0);
                assertEquals(1, draw[5] + draw[6]);
                Vectors.addScaled(mean, 1 / 2000f, draw, 7);
            }
            assertArrayEquals(got.restored(), mean, 0.1f);
        }
    }

    @Test
    void aCategoryThatIsNotOneHotIsRefused() {
        try (InverseProblem problem = InverseProblem.builder(mixed(false)).build()) {
            assertTrue(
                    assertThrows(
                                    BadMeasurementException.class,
                                    () ->
                                            problem.solve(
                                                    Measurement.of(
                                                            new float[] {0, 0, 0, 1, 1, 1, 0})))
                            .getMessage()
                            .contains("category"));
        }
    }

    @Test
    void aDecoderInRawUnitsGetsANoiseLevelForEachColumn() {
        Generator standard = Networks.random(4, Activations.RELU, Activations.IDENTITY, 3, 20, 12);
        float[] units =
                Vectors.toFloats(
                        IntStream.range(0, 12).mapToDouble(i -> Math.pow(10, i % 4)).toArray());
        Generator scaledUp = standard.toBuilder().optOutputAffine(units, new float[1]).build();
        try (InverseProblem truth =
                        InverseProblem.builder(standard)
                                .optLikelihood(Likelihood.gaussian(0.2))
                                .build();
                InverseProblem single =
                        InverseProblem.builder(scaledUp)
                                .optLikelihood(Likelihood.gaussian(100))
                                .build();
                InverseProblem exact =
                        InverseProblem.builder(scaledUp)
                                .optLikelihood(
                                        Likelihood.gaussianByColumn(
                                                Arrays.stream(Vectors.toDoubles(units))
                                                        .map(unit -> 0.2 * unit)
                                                        .toArray()))
                                .build();
                InverseProblem raw = InverseProblem.builder(scaledUp).build()) {
            Networks.Trial trial = Networks.Trial.of(truth, 300, 0.8, 1);
            List<Measurement> scaled =
                    trial.measurements().stream()
                            .map(
                                    row -> {
                                        float[] values = row.values();
                                        Vectors.multiply(values, values, units, 12);
                                        return Measurement.of(values, row.observed());
                                    })
                            .toList();
            assertEquals(
                    Route.MLVAMP,
                    raw.solve(scaled, SolverOptions.builder().optRefineSteps(0).build())
                            .get(0)
                            .route());
            double best = trial.latentError(truth.solve(trial.measurements(), DEFAULTS));
            assertEquals(best, trial.latentError(exact.solve(scaled, DEFAULTS)), 0.15 * best);
            assertTrue(
                    trial.latentError(raw.solve(scaled, DEFAULTS))
                            < 0.6 * trial.latentError(single.solve(scaled, DEFAULTS)));
        }
    }

    @Test
    void calibrationOnRowsWithGapsComesNearTheExactConditional() {
        Random random = new Random(6);
        float[] loadings = {1, 10, 0.5f, 0, 0};
        Generator generator =
                Generator.builder()
                        .addLayer(
                                new Layer(
                                        LinearStage.of(loadings, new float[5]),
                                        Activations.IDENTITY))
                        .build();
        // The last two columns share a residual that the model knows nothing of.
        List<Measurement> examples =
                IntStream.range(0, 300)
                        .mapToObj(
                                n -> {
                                    float[] e = Networks.gaussian(random, 6, 1);
                                    float[] values = {
                                        e[5] + 0.3f * e[0],
                                        10 * e[5] + 3 * e[1],
                                        0.5f * e[5] + 0.2f * e[2],
                                        2 * e[3],
                                        1.8f * e[3] + 0.872f * e[4]
                                    };
                                    return Measurement.of(values, Networks.mask(random, 5, 0.85));
                                })
                        .toList();
        Calibrator.Result result = Calibrator.calibrate(generator, examples, DEFAULTS);
        assertTrue(result.after().rmse() < 0.85 * result.before().rmse(), result.toString());
        try (InverseProblem problem = InverseProblem.builder(result.generator()).build()) {
            boolean[] seen = {true, true, true, true, false};
            Posterior got = problem.solve(Measurement.of(new float[] {0, 0, 0, 2, 0}, seen));
            assertEquals(1.8, got.restored()[4], 0.2);
            assertEquals(0.872, got.restoredStd()[4], 0.15);
            assertFalse(got.poorFit());
            assertTrue(
                    problem.solve(Measurement.of(new float[] {1, -40, 0, 0, 0}, seen)).poorFit());
        }
    }

    @Test
    void aDamagedCalibrationIsRefused() {
        Generator generator = mixed(false);
        Exception refusal =
                assertThrows(
                        IllegalArgumentException.class,
                        () -> generator.calibrated(own -> own.withNoise(1, 2)));
        assertTrue(refusal.getMessage().contains("(noise) is damaged"));
    }
}
