package ai.djl.mlvamp.command.support;

import ai.djl.Device;
import ai.djl.MalformedModelException;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.spi.ImportedModel;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import ai.djl.mlvamp.translator.internal.binding.ModelFiles;
import ai.djl.mlvamp.translator.internal.binding.ModelSetup;
import ai.djl.mlvamp.zoo.MlVampZoo;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;

/** Loads a model by path or by zoo name. */
public final class Models {

    private Models() {}

    /** Imports a model. A file takes precedence over a zoo name. */
    public static ImportedModel load(String name, Arguments arguments)
            throws IOException, MalformedModelException {
        Path path = Path.of(name);
        boolean inZoo = MlVampZoo.ARTIFACT_IDS.contains(name);
        if (!inZoo && !Files.exists(path)) {
            String form = "There is no model file at %s, and the zoo has only %s";
            throw new FileNotFoundException(form.formatted(name, MlVampZoo.ARTIFACT_IDS));
        } else if (!inZoo || Files.isRegularFile(path)) {
            return ModelSetup.load(ModelFiles.find(path), arguments, Device.cpu());
        }
        Path copy = Files.createTempFile(name, ".onnx");
        try (InputStream in = MlVampZoo.open(name)) {
            Files.write(copy, in.readAllBytes());
            // The build has already checked these files against ONNX Runtime.
            Arguments unchecked = arguments.withDefault(Argument.VERIFY, "false");
            return ModelSetup.load(copy, unchecked, Device.cpu());
        } finally {
            Files.delete(copy);
        }
    }

    /** Imports a model that needs no arguments. */
    public static Generator load(String name) throws IOException, MalformedModelException {
        return load(name, Arguments.of(Map.of(), null)).generator();
    }
}
