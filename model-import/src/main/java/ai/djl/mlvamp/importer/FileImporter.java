package ai.djl.mlvamp.importer;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.importer.internal.lower.ImportOptions;
import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.spi.ImportedModel;
import ai.djl.mlvamp.spi.ModelImporter;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import java.util.ServiceLoader;

/**
 * Reads ONNX, TorchScript, {@code torch.save}, safetensors and npz files, told apart by their
 * bytes. {@link ModelImporter#load} and the engine find it on the class path.
 */
public final class FileImporter implements ModelImporter {

    /** Creates the importer; {@link ServiceLoader} calls this. */
    public FileImporter() {}

    @Override
    public ImportedModel read(Path file, Map<String, String> options)
            throws IOException, MalformedModelException {
        try {
            return Formats.read(file, new ImportOptions(options));
        } catch (IllegalArgumentException e) {
            throw new MalformedModelException(file + ": " + e.getMessage(), e);
        } catch (OutOfMemoryError e) {
            throw new MalformedModelException(file + ": " + Budget.heapTooSmall().getMessage(), e);
        } catch (RuntimeException e) {
            throw new MalformedModelException(
                    file + ": The file is malformed (" + e + "); export it again", e);
        }
    }
}
