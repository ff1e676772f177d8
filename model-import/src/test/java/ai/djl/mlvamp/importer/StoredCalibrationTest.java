package ai.djl.mlvamp.importer;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertNotEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.internal.graph.CompiledGraph;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.mlvamp.model.GaussianPrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Marginal;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.model.RowDecoder;
import ai.djl.mlvamp.model.VarianceFactors;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Route;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.spi.ImportedModel;
import ai.djl.mlvamp.spi.ModelImporter;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What was learned of data comes back from a file as the same typed values. */
class StoredCalibrationTest {

    private static final Marginal TIED =
            new Marginal(new double[] {-2, -1, -0.5, 0, 2}, new double[] {0, 3, 3, 3, 40});

    /** A number, a category of two, and a number with a tie. */
    private static final RowDecoder TABLE =
            new RowDecoder(
                    new int[] {-1, 0, 0, -1},
                    new float[][] {{5, 0}, {0, 1}},
                    new float[] {100, 0},
                    Map.of(3, TIED));

    private static final Prior MIXTURE =
            Prior.gaussianMixture(
                    new double[] {1, 3},
                    new double[][] {{-1, -1, 0, -2}, {1, 0.5, -3, 0}},
                    new double[][][] {{{1, 0.5}, {0.5, 1}}, {{0.5, 0}, {0, 0.25}}});

    @TempDir Path folder;

    private ImportedModel saved(Generator generator) throws Exception {
        OnnxExport.write(generator, folder.resolve("model.onnx"));
        return ModelImporter.load(folder.resolve("model.onnx"), Map.of());
    }

    private static float[] rising(int count, float first) {
        float[] values = new float[count];
        for (int i = 0; i < count; i++) {
            values[i] = first + i / 4f;
        }
        return values;
    }

    @Test
    void everyPartComesBack() throws Exception {
        VarianceFactors scattered = new VarianceFactors(rising(12, 1), 2, 3);
        VarianceFactors holes = new VarianceFactors(rising(12, 4), 5, 6);
        Calibration given =
                Calibration.NONE
                        .withData(Calibration.Data.SIGNAL)
                        .withNoise(0.5f, 2)
                        .withNeighbours(rising(Calibration.OFFSETS, 1))
                        .withCorrelation(1, 0.25f, 0.25f, 1)
                        .withThreshold(3)
                        .withGapFactors(new Calibration.GapFactors(scattered, holes))
                        .withSensorFactors(7, 8, 9)
                        .withWindowFactors(new VarianceFactors(rising(12, 2)));
        double[][] covariance = {{2, 1}, {1, 3}};
        Generator plain = Generator.ofPrior(Prior.gaussian(new double[] {1, -1}, covariance), 2);
        Generator read = saved(plain.calibrated(none -> given)).generator();
        Calibration found = read.calibration();
        assertEquals(Map.of(), read.metadata());
        assertArrayEquals(covariance, ((GaussianPrior) read.prior()).covariance());
        assertEquals(Calibration.Data.SIGNAL, found.data());
        assertArrayEquals(given.noise(), found.noise());
        assertArrayEquals(given.neighbours(), found.neighbours());
        assertArrayEquals(given.correlation(), found.correlation());
        assertEquals(given.threshold(), found.threshold());
        assertArrayEquals(
                new float[] {2, 1}, found.gapFactors().orElseThrow().at(new int[] {1, 0}));
        assertArrayEquals(
                new float[] {20, 25.5f}, found.gapFactors().orElseThrow().at(new int[] {1, 2}));
        assertEquals(7, found.sensorFingerprint());
        assertArrayEquals(given.sensorFactors(), found.sensorFactors());
        assertArrayEquals(rising(12, 2), found.windowFactors().orElseThrow().byDepth());
    }

    @Test
    void aTablesDecoderRunsInOnnxRuntimeAndKeepsTheExactRoute() throws Exception {
        Generator given =
                TABLE.toGenerator()
                        .optPrior(MIXTURE)
                        .optCalibration(Calibration.NONE.withNoise(1e-5f, 1, 1, 1e-5f))
                        .build();
        ImportedModel model = saved(given);
        assertTrue(model.check().startsWith("matches"), model.check());
        assertInstanceOf(RowDecoder.class, model.generator().graph().orElseThrow());
        Measurement row = Measurement.of(new float[] {Float.NaN, 1, 0, 20}).withNanHidden();
        try (InverseProblem before = InverseProblem.builder(given).build();
                InverseProblem after = InverseProblem.builder(model.generator()).build()) {
            assertEquals(Route.EXACT, after.route(SolverOptions.defaults()));
            assertArrayEquals(before.solve(row).restored(), after.solve(row).restored(), 1e-3f);
        }
    }

    @Test
    void aNetworkThatOnlyHasSuchAPriorStaysAsItIs() throws Exception {
        // Without its list of marginals, the file's graph is just a network with a softmax.
        Generator table = TABLE.toGenerator().optPrior(MIXTURE).build();
        Generator read =
                saved(
                                table.toBuilder()
                                        .setGraph(CompiledGraph.of(TABLE), Activations.IDENTITY)
                                        .build())
                        .generator();
        assertFalse(read.graph().orElseThrow() instanceof RowDecoder);
        float[] latent = {0.3f, 1, 2, -1};
        assertArrayEquals(
                new float[] {101.5f, 0.9526f, 0.0474f, 21.5f}, read.generate(latent), 1e-3f);
        assertArrayEquals(read.generate(latent), table.generate(latent), 1e-4f);
        assertArrayEquals(throughNoise(read), throughNoise(table), 0.02f);
    }

    /** A magnitude has no closed form, so this differentiates the decoder. */
    private static float[] throughNoise(Generator generator) {
        try (InverseProblem problem =
                InverseProblem.builder(generator)
                        .optLikelihood(Likelihood.magnitude(0.5))
                        .build()) {
            assertNotEquals(Route.EXACT, problem.route(SolverOptions.defaults()));
            return problem.solve(Measurement.of(new float[] {Float.NaN, 1, 0, 20}).withNanHidden())
                    .restored();
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "noise",
                "neighbours",
                "correlation",
                "threshold",
                "prior",
                "mixture",
                "marginals",
                "gaps",
                "sensor",
                "windows",
            })
    void aDamagedPartIsRefusedByName(String part) {
        // Five floats of 1, which is the size of no part of this model.
        Map<String, String> entry =
                Map.of("mlvamp.calibration." + part, "AACAPwAAgD8AAIA/AACAPwAAgD8=");
        Generator damaged =
                Generator.ofPrior(Prior.standardNormal(), 2).toBuilder().optMetadata(entry).build();
        String message =
                assertThrows(MalformedModelException.class, () -> saved(damaged)).getMessage();
        assertTrue(message.contains("(" + part + ") is damaged"), message);
    }
}
