package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.Device;
import ai.djl.MalformedModelException;
import ai.djl.mlvamp.internal.io.Log;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.spi.ImportedModel;
import ai.djl.mlvamp.spi.ModelImporter;
import ai.djl.ndarray.types.Shape;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** Turns a file and the import arguments into a generator. */
public final class ModelSetup {

    private ModelSetup() {}

    /** Imports a model file, or has the engine run it on a device. */
    public static ImportedModel load(Path file, Arguments arguments, Device device)
            throws IOException, MalformedModelException {
        String name =
                device.getDeviceType() + (device.getDeviceId() < 0 ? "" : device.getDeviceId());
        Map<String, String> options = new HashMap<>(Map.of("device", name));
        for (Argument argument : EnumSet.range(Argument.LAYERS, Argument.VERIFY)) {
            arguments.text(argument).ifPresent(value -> options.put(argument.key(), value));
        }
        ImportedModel imported = ModelImporter.load(file, options);
        return imported.withGenerator(describeOutput(imported.generator(), arguments));
    }

    /** Imports the whole of a network that takes measurements. */
    static Generator measuringNetwork(Path file) throws IOException {
        try {
            return ModelImporter.load(file, Map.of("whole", "true", "device", "cpu")).generator();
        } catch (MalformedModelException e) {
            throw new IllegalArgumentException("measureWith cannot be read: " + e.getMessage(), e);
        }
    }

    /**
     * Logs that no runtime checked an import: as a warning, unless the arguments asked for none.
     */
    public static void logIfUnchecked(String model, ImportedModel imported, Arguments arguments) {
        Consumer<String> log = arguments.flag(Argument.VERIFY).orElse(true) ? Log::warn : Log::info;
        if (!imported.verified()) {
            log.accept("The import of model " + model + " was " + imported.check());
        }
    }

    /** Applies the arguments that complete a generator's output. Doing so twice changes nothing. */
    public static Generator describeOutput(Generator given, Arguments arguments) {
        Optional<Shape> shape = shape(arguments, Argument.IMAGE_SHAPE, "28x28 or 3x32x32");
        ImageShape size = given.hasFreeSize() ? shape.flatMap(ImageShape::of).orElse(null) : null;
        Generator generator = size == null ? given : given.forSize(size.height(), size.width());
        Generator.Builder builder = generator.toBuilder();
        arguments
                .text(Argument.OUTPUT_ACTIVATION)
                .ifPresent(name -> setOutputActivation(builder, generator, name));
        shape.ifPresent(builder::optOutputShape);
        arguments.exclude(Argument.NORMALIZE, Argument.RANGE);
        arguments.text(Argument.RANGE).ifPresent(text -> ValueRange.stateRange(builder, text));
        arguments
                .text(Argument.NORMALIZE)
                .ifPresent(text -> ValueRange.stateNormalisation(builder, text));
        return builder.build();
    }

    /** Returns the latent's sizes, or none if the arguments do not give them. */
    public static List<Long> latentSizes(Arguments arguments) {
        return ImageShapes.axes(
                shape(arguments, Argument.LATENT_SHAPE, "8x4x4").orElse(new Shape()));
    }

    private static Optional<Shape> shape(Arguments arguments, Argument argument, String example) {
        return arguments.parsed(argument, "sizes such as " + example, ModelSetup::parseShape);
    }

    private static Shape parseShape(String text) {
        return new Shape(Stream.of(text.split("\\s*[x,]\\s*", -1)).map(Long::valueOf).toList());
    }

    private static void setOutputActivation(
            Generator.Builder builder, Generator generator, String name) {
        Activation activation = Activations.parse(name).orElse(null);
        if (activation == null) {
            throw Faults.of(
                    "outputActivation must be one of %s, but is '%s'",
                    Activations.spellings(), name);
        }
        if (activation.equals(generator.outputActivation())) {
            return;
        }
        boolean rescaled =
                !Arrays.equals(generator.outputScale(), Vectors.filled(generator.outputSize(), 1))
                        || !Arrays.equals(
                                generator.outputShift(), new float[generator.outputSize()]);
        if (rescaled || !generator.outputActivation().equals(Activations.IDENTITY)) {
            String last = generator.outputActivation().name();
            throw Faults.of("The model already ends in %s; leave outputActivation out", last);
        }
        if (generator.graph().isPresent()) {
            builder.setGraph(generator.graph().get(), activation);
            return;
        }
        List<Layer> layers = new ArrayList<>(generator.layers());
        Layer last = layers.remove(layers.size() - 1);
        layers.add(new Layer(last.linear(), activation, last.activationNoiseStd()));
        builder.setLayers(layers);
    }
}
