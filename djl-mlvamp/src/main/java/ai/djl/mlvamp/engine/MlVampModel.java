package ai.djl.mlvamp.engine;

import ai.djl.BaseModel;
import ai.djl.Device;
import ai.djl.MalformedModelException;
import ai.djl.inference.Predictor;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.lowering.EngineImport;
import ai.djl.mlvamp.spi.ImportedModel;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import ai.djl.mlvamp.translator.internal.binding.ModelFiles;
import ai.djl.mlvamp.translator.internal.binding.ModelSetup;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.DataType;
import ai.djl.nn.Block;
import ai.djl.translate.Translator;
import ai.djl.util.Utils;
import java.io.EOFException;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.URL;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A model that imports its file as a generator, and keeps the file's metadata as properties. If it
 * is given a DJL block, it loads that block's parameters instead.
 */
final class MlVampModel extends BaseModel {

    private @Nullable Path modelFile;

    MlVampModel(String name, NDManager manager) {
        super(name);
        this.manager = manager;
        manager.setName("mlVampModel");
        dataType = DataType.FLOAT32;
    }

    @Override
    public void load(Path modelPath, @Nullable String prefix, @Nullable Map<String, ?> options)
            throws IOException, MalformedModelException {
        if (block instanceof GeneratorBlock && !wasLoaded) {
            // The caller set the generator, so the path only says where its other files are.
            keepOptions(known(options));
            setModelDir(
                    Files.isRegularFile(modelPath)
                            ? modelPath.toAbsolutePath().getParent()
                            : modelPath);
            return;
        }
        if (block != null && !(block instanceof GeneratorBlock)) {
            loadParameters(modelPath, prefix == null ? modelName : prefix, options);
            return;
        }
        Path file = ModelFiles.find(modelPath, prefix == null ? modelName : prefix, prefix != null);
        Path folder =
                Files.isDirectory(modelPath)
                        ? Utils.getNestedModelDir(modelPath)
                        : file.toAbsolutePath().getParent();
        importFile(file, folder, known(options));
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
    public <I, O> Predictor<I, O> newPredictor(
            Translator<I, O> translator, @Nullable Device device) {
        if (device != null && !device.equals(manager.getDevice())) {
            throw Faults.of(
                    "The model runs on %s; load it again with optDevice to use %s",
                    manager.getDevice(), device);
        }
        return super.newPredictor(translator, manager.getDevice());
    }

    @Override
    public URL getArtifact(String name) throws IOException {
        if (modelDir == null) {
            throw new FileNotFoundException(
                    "Model "
                            + modelName
                            + " was not loaded from a folder, so it has no artifact "
                            + name);
        }
        return super.getArtifact(name);
    }

    @Override
    public String[] getArtifactNames() {
        if (modelDir == null) {
            return new String[0];
        }
        try (Stream<Path> files = Files.walk(modelDir)) {
            return files.filter(file -> Files.isRegularFile(file) && !file.equals(modelFile))
                    .map(file -> modelDir.relativize(file).toString())
                    .sorted()
                    .toArray(String[]::new);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Override
    public void save(Path modelPath, String newModelName) throws IOException {
        if (block == null || block instanceof GeneratorBlock) {
            throw new UnsupportedOperationException(
                    "To save a generator, write it as ONNX with OnnxExport or 'mlvamp convert'");
        }
        super.save(modelPath, newModelName);
    }

    /** Fills the caller's own block, with the options that DJL's engines take for that. */
    private void loadParameters(Path path, String name, @Nullable Map<String, ?> given)
            throws IOException, MalformedModelException {
        Map<String, ?> options = given == null ? Map.of() : given;
        Map<String, String> known = known(options);
        if (!"false".equalsIgnoreCase(String.valueOf(options.get("hasParameter")))) {
            Path file = ParameterFiles.find(path, name, options.get("epoch"));
            Block own = block;
            block = ParameterFiles.readingToTheEnd(own);
            try {
                if (!readParameters(file, options)) {
                    throw new MalformedModelException("it is no .params file");
                }
            } catch (MalformedModelException
                    | EOFException
                    | RuntimeException
                    | OutOfMemoryError e) {
                throw new MalformedModelException(
                        file
                                + " does not fit the model's block ("
                                + (e instanceof EOFException
                                        ? "the file ends early"
                                        : e.getMessage())
                                + "); give the block that was saved, layer for layer, or leave the"
                                + " block out to import a model file",
                        e);
            } finally {
                block = own;
            }
            modelFile = file.toAbsolutePath();
        }
        setModelDir(Files.isRegularFile(path) ? path.toAbsolutePath().getParent() : path);
        keepOptions(known);
        wasLoaded = true;
    }

    /** Replaces the generator. A failure leaves the model as it was. */
    private void importFile(Path file, @Nullable Path folder, Map<String, String> options)
            throws IOException, MalformedModelException {
        // Criteria hands its arguments to a model as properties.
        Map<String, String> given = new HashMap<>(properties);
        given.keySet().removeIf(key -> Argument.withKey(key).isEmpty());
        given.putAll(options);
        Arguments arguments = Arguments.of(given, folder);
        ImportedModel imported = ModelSetup.load(file, arguments, manager.getDevice());
        if (!manager.getDevice().getDeviceType().equals(Device.Type.CPU)
                && EngineImport.script(imported.generator()).isEmpty()) {
            throw Faults.of(
                    "%s runs only on the CPU, but the device is %s; use Device.cpu(), or save the"
                            + " decoder alone as TorchScript",
                    file, manager.getDevice());
        }
        ModelSetup.logIfUnchecked(modelName, imported, arguments);
        block = new GeneratorBlock(imported.generator());
        modelDir = folder;
        modelFile = file.toAbsolutePath();
        inputData = null;
        artifacts.clear();
        keepOptions(options);
        properties.keySet().removeIf(key -> key.startsWith("metadata."));
        imported.generator()
                .metadata()
                .forEach((key, value) -> properties.put("metadata." + key, value));
        properties.put("import.format", imported.format());
        properties.put("import.runs", imported.runs());
        properties.put("import.check", imported.check());
        wasLoaded = true;
    }

    /** DJL shows options to a model alone, so the translator factory reads them from here. */
    private void keepOptions(Map<String, String> options) {
        properties.keySet().removeIf(key -> key.startsWith(Arguments.OPTION_PREFIX));
        options.forEach((key, value) -> properties.put(Arguments.OPTION_PREFIX + key, value));
    }

    private static Map<String, String> known(@Nullable Map<String, ?> options) {
        return options == null ? Map.of() : Arguments.amongOptions(options);
    }
}
