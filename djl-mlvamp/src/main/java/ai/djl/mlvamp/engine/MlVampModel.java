package ai.djl.mlvamp.engine;

import ai.djl.BaseModel;
import ai.djl.MalformedModelException;
import ai.djl.mlvamp.internal.binding.Argument;
import ai.djl.mlvamp.internal.binding.Arguments;
import ai.djl.mlvamp.internal.binding.ModelSetup;
import ai.djl.mlvamp.spi.ImportedModel;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.DataType;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A model that imports its file as a generator. Its properties hold the file's metadata. */
final class MlVampModel extends BaseModel {

    MlVampModel(String name, NDManager manager) {
        super(name);
        this.manager = manager;
        manager.setName("mlVampModel");
        dataType = DataType.FLOAT32;
    }

    @Override
    public void load(Path modelPath, @Nullable String prefix, @Nullable Map<String, ?> options)
            throws IOException, MalformedModelException {
        // Criteria hands its arguments to a model as properties.
        Map<String, Object> given = new HashMap<>(properties);
        if (options != null) {
            given.putAll(options);
        }
        given.keySet().removeIf(key -> Argument.withKey(key).isEmpty());
        try {
            Path file = ModelSetup.locate(modelPath, prefix == null ? modelName : prefix);
            modelDir = file.toAbsolutePath().getParent();
            if (block instanceof GeneratorBlock) {
                return;
            }
            ImportedModel imported = ModelSetup.load(file, Arguments.of(given, modelDir));
            block = new GeneratorBlock(imported.generator());
            imported.generator()
                    .metadata()
                    .forEach((key, value) -> properties.put("metadata." + key, value));
            properties.put("import.format", imported.format());
            properties.put("import.check", imported.check());
            wasLoaded = true;
        } catch (IOException | MalformedModelException | RuntimeException e) {
            // Criteria drops a model that fails to load, without closing it.
            close();
            throw e;
        }
    }

    @Override
    public void load(InputStream stream, @Nullable Map<String, ?> options)
            throws IOException, MalformedModelException {
        Path folder = Files.createTempDirectory("mlvamp");
        Path file = folder.resolve("model");
        try {
            Files.copy(stream, file);
            load(file, null, options);
            modelDir = null;
        } finally {
            Files.deleteIfExists(file);
            Files.delete(folder);
        }
    }

    @Override
    public void save(Path modelPath, String newModelName) {
        throw new UnsupportedOperationException(
                "To save a generator, write it as ONNX with OnnxExport or 'mlvamp convert'");
    }
}
