package ai.djl.mlvamp.command.experiments;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.Models;
import ai.djl.mlvamp.internal.io.Idx;
import ai.djl.mlvamp.model.Generator;
import java.io.IOException;
import java.nio.file.Path;
import picocli.CommandLine.Option;

/** The flags of an experiment on MNIST. */
@SuppressWarnings("NullAway.Init") // Picocli injects the fields
public final class Digits {

    @Option(
            names = "--images",
            required = true,
            paramLabel = "IDX",
            description = "MNIST's test images, t10k-images-idx3-ubyte.gz.")
    Path file;

    @Option(
            names = "--model",
            paramLabel = "MODEL",
            description = "A decoder of digits (default mnist-vae).")
    String model = "mnist-vae";

    @Option(
            names = "--count",
            paramLabel = "N",
            description = "The number of images (default 1000).")
    int count = 1000;

    /** Creates the flags, which picocli then sets. */
    public Digits() {}

    /** Reads the images. */
    public float[][] images() throws IOException {
        return Idx.read(file, count);
    }

    /** Loads the decoder. */
    public Generator generator() throws IOException, MalformedModelException {
        return Models.load(model);
    }
}
