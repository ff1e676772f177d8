package ai.djl.mlvamp.command.experiments;

import ai.djl.mlvamp.command.support.Subcommand;
import ai.djl.mlvamp.internal.io.AtomicFile;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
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

    /** Creates the folder, so that one which cannot be is found before any time is spent. */
    protected final void start() throws IOException {
        if (!Files.isDirectory(folder)) {
            Files.createDirectories(folder);
        }
    }

    /** Writes a picture and its numbers under a name. */
    protected final void write(String name, ContactSheet picture, String table) throws IOException {

        picture.write(folder.resolve(name + ".png"), this);
        AtomicFile.write(folder.resolve(name + ".csv"), table.getBytes(StandardCharsets.UTF_8));
        print("Wrote %s and %s", folder.resolve(name + ".png"), folder.resolve(name + ".csv"));
    }

    /** Writes some plots two abreast. */
    protected final void write(String name, List<Plot> panels) throws IOException {
        ContactSheet sheet = new ContactSheet();
        for (int first = 0; first < panels.size(); first += 2) {
            sheet.add("", panels.stream().skip(first).limit(2).map(Plot::image).toList());
        }
        write(name, sheet, panels.stream().map(Plot::csv).reduce(Plot.HEADER, String::concat));
    }
}
