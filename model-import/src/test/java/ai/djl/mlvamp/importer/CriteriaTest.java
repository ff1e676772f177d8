package ai.djl.mlvamp.importer;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.internal.io.NpyWriter;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.MlVampTranslatorFactory;
import ai.djl.modality.Input;
import ai.djl.modality.Output;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.repository.zoo.Criteria;
import ai.djl.translate.NoopTranslator;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CriteriaTest {

    @TempDir Path folder;

    private static Criteria.Builder<Measurement, Posterior> criteria(Path file, String engine) {
        return Criteria.builder()
                .setTypes(Measurement.class, Posterior.class)
                .optModelPath(file)
                .optEngine(engine)
                .optTranslatorFactory(new MlVampTranslatorFactory());
    }

    @ParameterizedTest
    @CsvSource({
        "gan-13.onnx,MLVamp",
        "gan-13.onnx,OnnxRuntime",
        "gan-traced.pt,PyTorch",
        "state.pth,MLVamp",
        "joined.onnx,MLVamp"
    })
    void oneModelRunsForwardsAndBackwardsUnderEachEngine(String file, String engine)
            throws Exception {
        Fixtures.Case c = Fixtures.named(file);
        Map<String, Object> arguments = new HashMap<>(c.options());
        arguments.put("noiseStd", 1e-4);
        try (var model = criteria(c.path(), engine).optArguments(arguments).build().loadModel();
                var inverse = model.newPredictor();
                var forward = model.newPredictor(new NoopTranslator());
                NDManager manager = NDManager.newBaseManager("PyTorch")) {
            NDList inputs = new NDList(manager.create(new float[][] {c.latent()[0]}));
            if (c.condition()[0].length > 0) {
                inputs.add(manager.create(new float[][] {c.condition()[0]}));
            }
            assertArrayEquals(c.signal()[0], forward.predict(inputs).head().toFloatArray(), 1e-5f);
            assertArrayEquals(
                    c.signal()[0],
                    inverse.predict(Measurement.of(c.signal()[0]).withCondition(c.condition()[0]))
                            .signal(),
                    0.01f);
        }
    }

    @Test
    void anOnnxRuntimeArrayNeedsNoBatchAxis() throws Exception {
        Fixtures.Case c = Fixtures.named("gan-13.onnx");
        try (var model =
                        criteria(c.path(), "OnnxRuntime")
                                .setTypes(NDList.class, NDList.class)
                                .optArgument("noiseStd", 1e-4)
                                .build()
                                .loadModel();
                var inverse = model.newPredictor()) {
            NDList result = inverse.predict(new NDList(model.getNDManager().create(c.signal()[0])));
            assertArrayEquals(c.signal()[0], result.get("signal").toFloatArray(), 0.01f);
            assertTrue(result.get("poor_fit").getShape().isScalar());
        }
    }

    @Test
    void aServingFolderConfiguresItself() throws Exception {
        Fixtures.Case c = Fixtures.named("state.pth");
        Files.copy(c.path(), folder.resolve("weights.pth"));
        Files.writeString(
                folder.resolve("serving.properties"),
                "engine=MLVamp\ntranslatorFactory="
                        + MlVampTranslatorFactory.class.getName()
                        + "\noption.layers="
                        + c.options().get("layers")
                        + "\nnoiseStd=0.001\nbatch_size=8\n");
        try (var model =
                        Criteria.builder()
                                .setTypes(Input.class, Output.class)
                                .optModelPath(folder)
                                .build()
                                .loadModel();
                var predictor = model.newPredictor();
                NDManager manager = NDManager.newBaseManager("PyTorch")) {
            Input request = new Input();
            request.add(NpyWriter.encode(c.signal()[1], List.of(8L)));
            assertArrayEquals(
                    c.signal()[1],
                    NDList.decode(manager, predictor.predict(request).getAsBytes(0))
                            .get("signal")
                            .toFloatArray(),
                    5e-3f);
        }
    }

    @Test
    void failuresReachTheCallerWithTheirCause() throws Exception {
        Path weights = Fixtures.named("state.pth").path();
        assertTrue(
                assertThrows(
                                MalformedModelException.class,
                                () -> criteria(weights, "MLVamp").build().loadModel())
                        .getMessage()
                        .contains("`layers`"));
        Path onnx = Fixtures.named("gan-13.onnx").path();
        assertTrue(
                assertThrows(
                                IllegalArgumentException.class,
                                () ->
                                        criteria(onnx, "MLVamp")
                                                .optArgument("iteration", 3)
                                                .build()
                                                .loadModel())
                        .getMessage()
                        .contains("'iterations'"));
    }
}
