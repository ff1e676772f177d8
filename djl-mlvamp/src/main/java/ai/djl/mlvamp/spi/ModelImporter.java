package ai.djl.mlvamp.spi;

import ai.djl.MalformedModelException;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;
import java.util.ServiceLoader;

/**
 * Reads generators from files. Implementations are found through {@link ServiceLoader}.
 *
 * <p>The options are {@code layers}, {@code from}, {@code to}, {@code conditionInput}, {@code
 * conditionColumns}, {@code logVariance}, {@code latentShape} and {@code verify}; and {@code
 * whole}, which keeps a network that looks like an encoder. An importer refuses any that it cannot
 * honour.
 *
 * <p>No code of the file runs in this process, unless the option {@code device} names a device,
 * such as {@code cpu}. A TorchScript module that cannot be imported then runs on the PyTorch engine
 * there, if its code cannot reach files. On a GPU, the engine is tried first.
 */
public interface ModelImporter {

    /**
     * Reads a file.
     *
     * @throws MalformedModelException naming the file, the cause and the remedy
     */
    ImportedModel read(Path file, Map<String, String> options)
            throws IOException, MalformedModelException;

    /** Reads a file with the importer on the class path. */
    static ImportedModel load(Path file, Map<String, String> options)
            throws IOException, MalformedModelException {
        if (!Files.isRegularFile(file)) {
            throw new FileNotFoundException("There is no model file at " + file);
        }
        ClassLoader loader = ModelImporter.class.getClassLoader();
        Optional<ModelImporter> importer =
                ServiceLoader.load(ModelImporter.class, loader).findFirst();
        if (importer.isEmpty()) {
            throw new MalformedModelException(
                    "No importer reads "
                            + file
                            + "; add ai.djl.mlvamp:djl-mlvamp-model-import to the class path");
        }
        return importer.get().read(file, options);
    }
}
