package ai.djl.mlvamp.translator;

import ai.djl.Device;
import ai.djl.MalformedModelException;
import ai.djl.Model;
import ai.djl.mlvamp.engine.GeneratorBlock;
import ai.djl.mlvamp.internal.io.Log;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.lowering.BlockImport;
import ai.djl.mlvamp.internal.lowering.EngineImport;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.spi.ImportedModel;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import ai.djl.mlvamp.translator.internal.binding.Deployments;
import ai.djl.mlvamp.translator.internal.binding.ModelFiles;
import ai.djl.mlvamp.translator.internal.binding.ModelSetup;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import ai.djl.nn.Block;
import ai.djl.nn.SymbolBlock;
import ai.djl.training.ParameterStore;
import java.io.IOException;
import java.io.Reader;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Properties;
import java.util.Random;
import java.util.WeakHashMap;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Reads the generator and the options of a model that any engine has loaded. */
final class LoadedModel {

    private static final Map<String, String> EXTENSIONS =
            Map.of("PyTorch", ".pt", "OnnxRuntime", ".onnx");

    /** Far above rounding, and far below the gap between two models. */
    private static final double SAME_MODEL = 1e-2;

    private record Known(List<Optional<String>> description, Generator generator) {}

    /** The generator that was last read from each block. */
    private static final Map<Block, Known> KNOWN = Collections.synchronizedMap(new WeakHashMap<>());

    private LoadedModel() {}

    /** Returns a translator's arguments, laid over the options that the model was loaded with. */
    static Arguments arguments(Model model, Map<String, ?> given) {
        Map<String, Object> merged = new HashMap<>();
        Path folder = model.getModelPath();
        // Other engines keep no options, so only those in a file can be had.
        if (folder != null && !(model.getBlock() instanceof GeneratorBlock)) {
            merged.putAll(options(servingProperties(folder)));
        }
        merged.putAll(options(model.getProperties()));
        merged.putAll(given);
        return Arguments.of(merged, folder);
    }

    /**
     * Returns the same object to all the translators that describe a model alike, so that they
     * share its factorisations. A block that was built in DJL may have been trained since, and is
     * read again.
     */
    static Generator generator(Model model, Arguments arguments)
            throws IOException, MalformedModelException {
        Block block = model.getBlock();
        List<Optional<String>> description =
                Argument.ofModel().stream().map(arguments::text).toList();
        Known known = KNOWN.get(block);
        if (known == null || !known.description().equals(description)) {
            known = new Known(description, read(model, arguments));
            if (block instanceof GeneratorBlock || block instanceof SymbolBlock) {
                KNOWN.put(block, known);
            }
        }
        return known.generator();
    }

    /** Other engines expose no graph, so their model's file is imported afresh. */
    private static Generator read(Model model, Arguments arguments)
            throws IOException, MalformedModelException {
        if (model.getBlock() instanceof GeneratorBlock block) {
            return ModelSetup.describeOutput(block.generator(), arguments);
        }
        if (model.getBlock() != null) {
            Deployments.checkSameCopy(model.getBlock().getClass(), GeneratorBlock.class);
        }
        if (model.getBlock() != null && !(model.getBlock() instanceof SymbolBlock)) {
            return ModelSetup.describeOutput(fromBlock(model, arguments), arguments);
        }
        Path folder = model.getModelPath();
        if (folder == null) {
            throw new IllegalArgumentException(
                    "The model has no file to import; load it from a path, or with the MLVamp"
                            + " engine");
        }

        String extension = EXTENSIONS.get(model.getNDManager().getEngine().getEngineName());
        Path file =
                extension == null
                        ? ModelFiles.find(folder, model.getName(), false)
                        : ModelFiles.loadedBy(folder, model.getName(), extension);
        Device device = model.getNDManager().getDevice();
        ImportedModel imported = ModelSetup.load(file, arguments, device);
        if (device.isGpu() && EngineImport.script(imported.generator()).isEmpty()) {
            Log.warn("Model " + model.getName() + " is on a GPU, but is inverted on the CPU");
        }
        model.setProperty("import.runs", imported.runs());
        ModelSetup.logIfUnchecked(model.getName(), imported, arguments);
        if (Stream.of(Argument.FROM, Argument.TO, Argument.OUTPUT_ACTIVATION)
                        .noneMatch(arguments::has)
                && imported.generator().conditionSize() == 0
                && ModelFiles.hasRivals(file)
                && differs(model, imported.generator())) {
            throw Faults.of(
                    "The engine did not load %s, which the model's name suggests; name the model"
                            + " after its file, or use the MLVamp engine",
                    file);
        }
        return imported.generator();
    }

    /** Copies a block that was built in DJL, with its parameters as they are now. */
    private static Generator fromBlock(Model model, Arguments arguments) {
        arguments.refuse(
                "is for model files, so change the block itself",
                EnumSet.range(Argument.LAYERS, Argument.LOG_VARIANCE));
        List<Long> latent = ModelSetup.latentSizes(arguments);
        ImportedModel imported = BlockImport.of(model.getBlock(), model.getNDManager(), latent);
        model.setProperty("import.runs", imported.runs());
        model.setProperty("import.format", imported.format());
        model.setProperty("import.check", imported.check());
        return imported.generator();
    }

    /** No engine tells which file it chose, and {@code load}'s prefix leaves no trace. */
    private static boolean differs(Model model, Generator generator) {
        float[] latent = generator.prior().sample(generator.latentSize(), new Random(0));
        // A convolutional generator often takes its latent as channels.
        for (Shape shape :
                List.of(new Shape(1, latent.length), new Shape(1, latent.length, 1, 1))) {
            float[] engines;
            try (NDManager scope = model.getNDManager().newSubManager()) {
                NDList input = new NDList(scope.create(latent, shape));
                NDList output =
                        model.getBlock().forward(new ParameterStore(scope, false), input, false);
                engines = output.head().toType(DataType.FLOAT32, false).toFloatArray();
            } catch (RuntimeException e) {
                continue;
            }
            float[] own = generator.generate(latent);
            IntPredicate apart =
                    i -> Math.abs(own[i] - engines[i]) > SAME_MODEL * (1 + Math.abs(own[i]));
            return engines.length != own.length || IntStream.range(0, own.length).anyMatch(apart);
        }
        Log.warn(model.getName() + " takes no row of latents, so only its name tells its file");
        return false;
    }

    private static Map<String, String> options(Map<?, ?> properties) {
        Map<String, Object> options = new HashMap<>();
        for (Object key : properties.keySet()) {
            String name = key.toString();
            if (name.startsWith(Arguments.OPTION_PREFIX)) {
                options.put(name.substring(Arguments.OPTION_PREFIX.length()), properties.get(key));
            }
        }
        return Arguments.amongOptions(options);
    }

    private static Properties servingProperties(Path folder) {
        Properties properties = new Properties();
        Path file = folder.resolve("serving.properties");
        if (Files.isRegularFile(file)) {
            try (Reader reader = Files.newBufferedReader(file)) {
                properties.load(reader);
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
        return properties;
    }
}
