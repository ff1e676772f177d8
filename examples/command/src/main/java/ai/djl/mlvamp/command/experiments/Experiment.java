package ai.djl.mlvamp.command.experiments;

import ai.djl.mlvamp.command.support.Subcommand;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import picocli.CommandLine.Option;

/** A subcommand that writes a picture and its numbers into a folder. */
public abstract class Experiment extends Subcommand {

    @Option(
            names = "--output",
            paramLabel = "FOLDER",
            description = "Where the picture and the CSV go (default: here).")
    Path folder = Path.of("");

    /** Creates the command, whose options picocli then sets. */
    protected Experiment() {}

    /** Creates the folder, and returns it. */
    protected final Path folder() throws IOException {
        return Files.isDirectory(folder) ? folder : Files.createDirectories(folder);
    }

    /** Says where the results are. */
    protected final void announce(String name) {
        print("Wrote %s and %s", folder.resolve(name + ".png"), folder.resolve(name + ".csv"));
    }
}
