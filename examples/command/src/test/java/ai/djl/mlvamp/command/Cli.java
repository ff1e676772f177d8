package ai.djl.mlvamp.command;

import static org.junit.jupiter.api.Assertions.assertEquals;

import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.io.NpyWriter;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import java.util.zip.ZipFile;

/** Runs the command in this JVM, with its files in one folder. */
final class Cli {

    record Result(int code, String out, String err) {}

    private final Path folder;

    Cli(Path folder) {
        this.folder = folder;
    }

    /** A word that starts with @ names a file in the folder. */
    Result run(String line) {
        StringWriter out = new StringWriter();
        StringWriter err = new StringWriter();
        String[] words =
                Arrays.stream(line.split(" "))
                        .map(
                                word ->
                                        word.startsWith("@")
                                                ? folder.resolve(word.substring(1)).toString()
                                                : word)
                        .toArray(String[]::new);
        return new Result(
                Main.run(new PrintWriter(out), new PrintWriter(err), words),
                out.toString(),
                err.toString());
    }

    String succeed(String line) {
        Result result = run(line);
        assertEquals(0, result.code(), result.err());
        return result.out();
    }

    void save(String name, float[] values, long... shape) throws IOException {
        Files.write(
                folder.resolve(name),
                NpyWriter.encode(values, Arrays.stream(shape).boxed().toList()));
    }

    float[] load(String name) throws IOException {
        return NpyArray.of(name, Files.readAllBytes(folder.resolve(name))).all();
    }

    float[] load(String archive, String name) throws IOException {
        try (ZipFile zip = new ZipFile(folder.resolve(archive).toFile())) {
            return NpyArray.of(name, zip.getInputStream(zip.getEntry(name + ".npy")).readAllBytes())
                    .all();
        }
    }

    List<String> files(String inner) throws IOException {
        try (Stream<Path> files = Files.list(folder.resolve(inner))) {
            return files.map(file -> file.getFileName().toString()).sorted().toList();
        }
    }
}
