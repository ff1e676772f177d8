package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.Device;
import ai.djl.Model;
import ai.djl.ModelException;
import ai.djl.inference.Predictor;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDArrays;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import ai.djl.translate.NoopTranslator;
import ai.djl.translate.TranslateException;
import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;

/** The program that runs a TorchScript model on some inputs, all files in its working directory. */
final class ScriptProbe {

    static final String METHOD = "mlvamp_check";
    static final String MODEL = "model.pt";
    static final String INPUTS = "inputs";
    static final String OUTPUTS = "outputs";
    static final String FAILURE = "failure";

    private ScriptProbe() {}

    public static void main(String[] arguments) throws IOException {
        try (Model model = Model.newInstance("probe", Device.cpu(), "PyTorch");
                DataInputStream in =
                        new DataInputStream(
                                new BufferedInputStream(Files.newInputStream(Path.of(INPUTS))));
                DataOutputStream out =
                        new DataOutputStream(
                                new BufferedOutputStream(
                                        Files.newOutputStream(Path.of(OUTPUTS))))) {
            model.load(Path.of(MODEL).toAbsolutePath(), null, Map.of("mapLocation", "true"));
            DataType type = DataType.valueOf(in.readUTF());
            boolean indexed = in.readBoolean();
            long batch = in.readLong();
            Shape inputShape = readShape(in);
            Shape labelShape = readShape(in);
            NDManager manager = model.getNDManager();
            try (Predictor<NDList, NDList> predictor = model.newPredictor(new NoopTranslator())) {
                for (int left = in.readInt(); left > 0; left--) {
                    NDList inputs =
                            new NDList(
                                    manager.create(readFloats(in), inputShape).toType(type, false));
                    float[] label = readFloats(in);
                    if (label.length > 0) {
                        inputs.add(
                                manager.create(label, labelShape)
                                        .toType(indexed ? DataType.INT64 : type, false));
                    }
                    inputs.replaceAll(input -> input.repeat(0, batch));
                    // DJL takes the method to call from the name of an extra array.
                    inputs.add(manager.create(0));
                    inputs.get(inputs.size() - 1).setName("module_method:" + METHOD);
                    NDList firstRows = new NDList();
                    for (NDArray output : predictor.predict(inputs)) {
                        firstRows.add(
                                output.toType(DataType.FLOAT32, true).reshape(batch, -1).get(0));
                    }
                    writeFloats(out, NDArrays.concat(firstRows).toFloatArray());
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

    private static Shape readShape(DataInputStream in) throws IOException {
        return new Shape(
                Arrays.stream(in.readUTF().split(" "))
                        .filter(size -> !size.isEmpty())
                        .mapToLong(Long::parseLong)
                        .toArray());
    }

    static float[] readFloats(DataInputStream in) throws IOException {
        float[] values = new float[in.readInt()];
        for (int i = 0; i < values.length; i++) {
            values[i] = in.readFloat();
        }
        return values;
    }

    static void writeFloats(DataOutputStream out, float[] values) throws IOException {
        out.writeInt(values.length);
        for (float value : values) {
            out.writeFloat(value);
        }
    }
}
