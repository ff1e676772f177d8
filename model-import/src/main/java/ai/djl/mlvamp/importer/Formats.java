package ai.djl.mlvamp.importer;

import ai.djl.mlvamp.importer.internal.lower.ImportOptions;
import ai.djl.mlvamp.importer.internal.onnx.OnnxReader;
import ai.djl.mlvamp.importer.internal.torch.ScriptReader;
import ai.djl.mlvamp.importer.internal.torch.TorchSave;
import ai.djl.mlvamp.importer.internal.weights.Archive;
import ai.djl.mlvamp.importer.internal.weights.LayerChain;
import ai.djl.mlvamp.importer.internal.weights.Npz;
import ai.djl.mlvamp.importer.internal.weights.Safetensors;
import ai.djl.mlvamp.internal.io.NpyHeader;
import ai.djl.mlvamp.internal.io.Sniffing;
import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.spi.ImportedModel;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;

/** Tells a file's format from its bytes, and hands it to that format's reader. */
final class Formats {

    private static final String KNOWN =
            "give an ONNX, TorchScript, torch.save, safetensors or npz file";

    private Formats() {}

    /** Bad content is refused with an {@link IllegalArgumentException}. */
    static ImportedModel read(Path file, ImportOptions options) throws IOException {
        byte[] start;
        try (InputStream in = Files.newInputStream(file)) {
            start = in.readNBytes(64);
        }
        Budget budget = new Budget();
        if (Sniffing.isZip(start)) {
            try (Archive archive = new Archive(file, budget)) {
                return readArchive(file, archive, options, budget);
            }
        }
        if (Sniffing.isSafetensors(start)) {
            return LayerChain.read(
                    Safetensors.read(budget.readFile(file), budget),
                    options,
                    "safetensors",
                    budget);
        }
        if (TorchSave.isLegacy(start)) {
            return TorchSave.readLegacy(budget.readFile(file), options, budget);
        }
        String text = new String(start, StandardCharsets.ISO_8859_1);
        if (text.startsWith("\u0089HDF")) {
            String hint =
                    "\nIf it holds weights alone, load them into their model and save that first";
            throw foreign("HDF5, as Keras writes for .h5", tf2onnx("keras", file) + hint);
        }
        if (text.startsWith("TFL3", 4)) {
            throw foreign("a TensorFlow Lite (TFLite) model", tf2onnx("tflite", file));
        }
        Optional<String> mistake = Sniffing.describe(start);
        if (mistake.isPresent() || NpyHeader.matches(start)) {
            throw new Refusal(mistake.orElse("The file is a single NumPy array") + "; " + KNOWN);
        }
        if (start.length > 1 && start[0] == (byte) 0x80 && start[1] <= 5) {
            throw new Refusal(
                    "The file is a plain Python pickle; save the model with torch.save instead");
        }
        String problem =
                "The file is cut short, damaged or of no known format; copy it again, or " + KNOWN;
        return OnnxReader.read(file, options, budget).orElseThrow(() -> new Refusal(problem));
    }

    private static ImportedModel readArchive(
            Path file, Archive archive, ImportOptions options, Budget budget) {
        for (String name : archive.names()) {
            if (name.matches("[^/]*/data\\.pkl")) {
                String root = name.substring(0, name.indexOf('/') + 1);
                return archive.names().contains(root + "constants.pkl")
                        ? ScriptReader.read(archive, root, options, budget)
                        : TorchSave.readZip(archive, root, options, budget);
            }
        }
        if (archive.names().stream().anyMatch(name -> name.endsWith(".npy"))) {
            return LayerChain.read(Npz.read(archive, budget), options, "npz", budget);
        }
        if (archive.names().contains("model.weights.h5")) {
            String export =
                    "import keras; keras.saving.load_model('%s').export('decoder.onnx', format='onnx')"
                            .formatted(file.getFileName());
            String older = "\nor, before Keras 3, with\n  " + tf2onnx("keras", file);
            throw foreign("a Keras archive (.keras)", "python -c \"" + export + "\"" + older);
        }
        throw new Refusal(
                "The zip archive holds no PyTorch or NumPy data that we read (a torch.export file"
                        + " needs exporting to ONNX); "
                        + KNOWN);
    }

    private static String tf2onnx(String kind, Path file) {
        return "python -m tf2onnx.convert --%s %s --output decoder.onnx"
                .formatted(kind, file.getFileName());
    }

    private static Refusal foreign(String format, String command) {
        return Refusal.of(
                "The file is %s, which we do not read. Convert it to ONNX with\n  %s",
                format, command);
    }
}
