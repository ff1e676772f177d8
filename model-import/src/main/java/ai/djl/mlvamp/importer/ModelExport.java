package ai.djl.mlvamp.importer;

import ai.djl.mlvamp.importer.internal.torch.ScriptArchive;
import ai.djl.mlvamp.internal.io.AtomicFile;
import ai.djl.mlvamp.internal.lowering.EngineImport;
import ai.djl.mlvamp.model.Generator;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;

/** Saves a generator, with its calibration, in a file that loads with no options. */
public final class ModelExport {

    private ModelExport() {}

    /**
     * Writes ONNX, as {@link OnnxExport} does. A TorchScript module that runs on the engine has no
     * ONNX form, and is written as TorchScript. The file appears whole or not at all.
     *
     * @return the format that was written, in words
     * @throws IllegalArgumentException if neither format can hold the generator
     */
    public static String write(Generator generator, Path file) throws IOException {
        Optional<EngineImport.Script> script = EngineImport.script(generator);
        if (script.isEmpty() || generator.hasFreeSize()) {
            OnnxExport.write(generator, file);
            return "ONNX";
        }
        try (AtomicFile out = new AtomicFile(file)) {
            ScriptArchive.write(script.get(), generator, out.stream());
            out.commit();
        }
        return "TorchScript";
    }
}
