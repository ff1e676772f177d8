package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.Device;
import ai.djl.Model;
import ai.djl.ModelException;
import ai.djl.inference.Predictor;
import ai.djl.mlvamp.internal.lowering.EngineImport;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDArrays;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import ai.djl.translate.NoopTranslator;
import ai.djl.translate.TranslateException;
import ai.djl.util.JsonUtils;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;

/** The program that runs a TorchScript model on some inputs, all files in its working directory. */
final class ScriptProbe {

    static final String MODEL = "model.pt";
    static final String REQUEST = "request.json";
    static final String OUTPUT = "output";
    static final String FAILURE = "failure";

    /**
     * What to run.
     *
     * @param labels one for each input, or none if the model takes none
     */
    record Request(
            DataType type,
            DataType labelType,
            long batch,
            List<Long> inputShape,
            List<Long> labelShape,
            List<float[]> inputs,
            List<float[]> labels) {}

    private ScriptProbe() {}

    public static void main(String[] arguments) throws IOException {
        Request request =
                JsonUtils.GSON.fromJson(Files.readString(Path.of(REQUEST)), Request.class);
        try (Model model = Model.newInstance("probe", Device.cpu(), "PyTorch")) {
            model.load(Path.of(MODEL).toAbsolutePath(), null, Map.of("mapLocation", "true"));
            try (Predictor<NDList, NDList> predictor = model.newPredictor(new NoopTranslator())) {
                for (int p = 0; p < request.inputs().size(); p++) {
                    NDList firstRows = new NDList();
                    for (NDArray output :
                            predictor.predict(inputs(request, p, model.getNDManager()))) {
                        firstRows.add(
                                output.toType(DataType.FLOAT32, true)
                                        .reshape(request.batch(), -1)
                                        .get(0));
                    }
                    Files.write(Path.of(OUTPUT + p), NDArrays.concat(firstRows).toByteArray());
                }
            }
        } catch (ModelException | TranslateException | RuntimeException e) {
            List<String> lines =
                    String.valueOf(e.getMessage()).lines().filter(line -> !line.isBlank()).toList();
            String reason =
                    lines.stream()
                            .filter(line -> line.contains("Error"))
                            .reduce((earlier, later) -> later)
                            .orElse(lines.isEmpty() ? e.toString() : lines.get(0));
            Files.writeString(
                    Path.of(FAILURE), reason.substring(0, Math.min(300, reason.length())));
        }
    }

    private static NDList inputs(Request request, int probe, NDManager manager) {
        NDArray latent =
                manager.create(request.inputs().get(probe), new Shape(request.inputShape()));
        NDList inputs = new NDList(latent.toType(request.type(), false));
        if (!request.labels().isEmpty()) {
            NDArray label =
                    manager.create(request.labels().get(probe), new Shape(request.labelShape()));
            inputs.add(label.toType(request.labelType(), false));
        }
        inputs.replaceAll(input -> input.repeat(0, request.batch()));
        // DJL takes the method to call from the name of an extra array.
        NDArray method = manager.create(0);
        method.setName("module_method:" + EngineImport.METHOD);
        inputs.add(method);
        return inputs;
    }
}
