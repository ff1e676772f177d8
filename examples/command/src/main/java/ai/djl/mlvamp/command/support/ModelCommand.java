package ai.djl.mlvamp.command.support;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.spi.ImportedModel;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import picocli.CommandLine.Option;

/** A subcommand that works on one model. */
@SuppressWarnings("NullAway.Init") // Picocli injects the fields
public abstract class ModelCommand extends Subcommand {
    @Option(
            names = "--model",
            required = true,
            paramLabel = "MODEL",
            description =
                    "A model file, or a zoo name: photo, mnist-vae, mnist-vae-deep,"
                            + " fashion-mnist-vae or fashion-mnist-conv-vae.")
    String model;

    /** Imports the model, and warns if its own runtime could not check it. */
    protected final ImportedModel load(Arguments arguments)
            throws IOException, MalformedModelException {
        ImportedModel imported = Models.load(model, arguments);
        imported.warnings().forEach(text -> say("warning: " + text));
        return imported;
    }

    /** Returns the model's generator, as the flags describe it. */
    protected final Generator generator() throws IOException, MalformedModelException {
        return load(arguments()).generator();
    }

    /**
     * Returns the same to be saved again, with the file that it first came from in its metadata.
     */
    protected final Generator generatorWithSource() throws IOException, MalformedModelException {
        ImportedModel imported = load(arguments());
        String file = Path.of(model).getFileName() + " (" + imported.format() + ")";
        String source = imported.generator().metadata().getOrDefault("source", file);
        return imported.generator().toBuilder().optMetadata(Map.of("source", source)).build();
    }
}
