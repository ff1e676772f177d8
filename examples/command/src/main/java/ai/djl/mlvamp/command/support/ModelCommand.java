package ai.djl.mlvamp.command.support;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.spi.ImportedModel;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import java.io.IOException;
import java.nio.file.Path;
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

    /** Returns the flags that stand for the library's arguments. */
    protected final Arguments arguments() {
        return Flags.read(spec());
    }

    /** Returns the solver's options, which use every core unless the flags say otherwise. */
    protected final SolverOptions options() {
        return Flags.solverOptions(arguments());
    }

    /** Returns the model's path, which does not exist if it is a zoo name. */
    protected final Path modelPath() {
        return Path.of(model);
    }

    /** Imports the model, and warns if its own runtime could not check it. */
    protected final ImportedModel load() throws IOException, MalformedModelException {
        return load(arguments());
    }

    /** Does the same with other arguments than the flags'. */
    protected final ImportedModel load(Arguments arguments)
            throws IOException, MalformedModelException {
        ImportedModel imported = Models.load(model, arguments);
        imported.warnings().forEach(text -> err().println("mlvamp: warning: " + text));
        return imported;
    }
}
