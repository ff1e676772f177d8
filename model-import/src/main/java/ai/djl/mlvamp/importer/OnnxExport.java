package ai.djl.mlvamp.importer;

import ai.djl.mlvamp.importer.internal.onnx.OnnxReader;
import ai.djl.mlvamp.importer.internal.onnx.OnnxWriter;
import ai.djl.mlvamp.internal.io.AtomicFile;
import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.model.Generator;
import java.io.IOException;
import java.nio.file.Path;

/** Writes generators as plain ONNX, which any runtime runs and which loads with no options. */
public final class OnnxExport {

    private OnnxExport() {}

    /**
     * Writes a generator's layers, output shape and metadata. The file appears whole or not at all.
     *
     * @throws IllegalArgumentException if the generator has a prior, noise or activation that ONNX
     *     cannot hold
     */
    public static void write(Generator generator, Path file) throws IOException {
        if (generator.hasFreeSize()) {
            throw new IllegalArgumentException(
                    "The model draws pictures of any size, but a saved one has one size; use it as"
                            + " it is, or choose a size with `imageShape`");
        }
        try (AtomicFile out = new AtomicFile(file)) {
            new OnnxWriter().model(generator).writeTo(out.stream());
            out.commit();
        }
    }

    /**
     * Returns a model file's bytes in a form that loads from a stream. Weights that an ONNX file
     * keeps in a second file are put inside, and any other model is returned as it is.
     *
     * @throws IllegalArgumentException if those weights cannot be read
     */
    public static byte[] selfContained(Path file) throws IOException {
        return OnnxReader.selfContained(file, new Budget());
    }
}
