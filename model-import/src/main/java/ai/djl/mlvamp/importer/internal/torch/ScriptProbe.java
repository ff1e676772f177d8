package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.Device;
import ai.djl.Model;
import ai.djl.ModelException;
import ai.djl.inference.Predictor;
import ai.djl.mlvamp.internal.lowering.EngineImport;
import ai.djl.mlvamp.internal.lowering.Tensor;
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
import java.util.Objects;

/** The program that runs a TorchScript model on some inputs, all files in its working directory. */
final class ScriptProbe {
    static final String MODEL = "model.pt";
    static final String REQUEST = "request.json";
    static final String OUTPUT = "output";
    static final String FAILURE = "failure";

    /** What to run: some batches of inputs, each of so many rows and of one float type. */
    record Request(List<List<Tensor>> batches, long rows, DataType type) {}

    private ScriptProbe() {}

    public static void main(String[] arguments) throws IOException {
        Request request =
                JsonUtils.GSON.fromJson(Files.readString(Path.of(REQUEST)), Request.class);
        try (Model model = Model.newInstance("probe", Device.cpu(), "PyTorch")) {
            model.load(Path.of(MODEL).toAbsolutePath(), null, Map.of("mapLocation", "true"));
            NDList firstRows = new NDList();
            try (Predictor<NDList, NDList> predictor = model.newPredictor(new NoopTranslator())) {
                for (List<Tensor> batch : request.batches()) {
                    NDList inputs = arrays(batch, request.type(), model.getNDManager());
                    for (NDArray output : predictor.predict(inputs)) {
                        NDArray floats = output.toType(DataType.FLOAT32, true);
                        firstRows.add(floats.reshape(request.rows(), -1).get(0));
                    }
                }
                Files.write(Path.of(OUTPUT), NDArrays.concat(firstRows).toByteArray());
            }
        } catch (ModelException | TranslateException | RuntimeException e) {
            // A script's failure names its cause after a trace of the code.
            String reason = "";
            for (String line : Objects.toString(e.getMessage(), e.toString()).lines().toList()) {
                reason = reason.isBlank() || line.contains("Error") ? line : reason;
            }
            Files.writeString(
                    Path.of(FAILURE), reason.substring(0, Math.min(300, reason.length())));
        }
    }

    private static NDList arrays(List<Tensor> batch, DataType type, NDManager manager) {
        NDList inputs = new NDList();
        for (Tensor input : batch) {
            NDArray array = manager.create(input.values(), new Shape(input.shape()));
            inputs.add(array.toType(input.isIntegral() ? DataType.INT64 : type, false));
        }
        // DJL takes the method to call from the name of an extra array.
        NDArray method = manager.create(0);
        method.setName("module_method:" + EngineImport.METHOD);
        inputs.add(method);
        return inputs;
    }
}
