package ai.djl.mlvamp.command.support;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.internal.io.AtomicFile;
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
        if (Files.isRegularFile(path) || !MlVampZoo.ARTIFACT_IDS.contains(name)) {
            if (!Files.exists(path)) {
                throw new FileNotFoundException(
                        "There is no model file at "
                                + name
                                + ", and the zoo has only "
                                + String.join(", ", MlVampZoo.ARTIFACT_IDS));
            }
            return ModelSetup.load(ModelFiles.find(path), arguments);
        }
        Path copy = Files.createTempFile(name, ".onnx");
        try (InputStream in = MlVampZoo.open(name)) {
            AtomicFile.write(copy, in.readAllBytes());
            // The build has already checked these files against ONNX Runtime.
            return ModelSetup.load(copy, arguments.withDefault(Argument.VERIFY, "false"));
        } finally {
            Files.delete(copy);
        }
    }

    /** Imports a model that needs no arguments. */
    public static Generator load(String name) throws IOException, MalformedModelException {
        return load(name, Arguments.of(Map.of(), null)).generator();
    }
}
