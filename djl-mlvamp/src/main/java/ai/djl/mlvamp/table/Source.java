package ai.djl.mlvamp.table;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;

/** Bytes that can be read more than once. */
interface Source {

    InputStream open() throws IOException;

    static Source of(Path file) {
        if (Files.exists(file) && !Files.isRegularFile(file)) {
            throw new IllegalArgumentException(
                    "This is a folder or a pipe; give a file, as a table is read more than once");
        }
        return () -> Files.newInputStream(file);
    }
}
