package ai.djl.mlvamp.command;

import ai.djl.mlvamp.internal.io.Sniffing;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Locale;

/** What a file of examples is. */
enum InputFormat {
    ARRAYS,
    IDX,
    PICTURES,
    TABLE;

    static InputFormat of(Path input) throws IOException {
        if (Files.isDirectory(input)) {
            return PICTURES;
        }
        if (Files.exists(input) && !Files.isRegularFile(input)) {
            throw new IllegalArgumentException(input + " is a pipe or a device; give a file");
        }
        byte[] start;
        try (InputStream in = Files.newInputStream(input)) {
            start = in.readNBytes(8);
        }
        String text = new String(start, StandardCharsets.ISO_8859_1);
        String name = String.valueOf(input.getFileName()).toLowerCase(Locale.ROOT);
        if (name.matches(".*\\.(csv|tsv|xlsx|ods)(\\.gz|\\.zip)?")) {
            return TABLE;
        }
        if (text.startsWith("\u0093NUMPY")
                || Sniffing.isZip(start)
                || name.matches(".*\\.np[yz]")) {
            return ARRAYS;
        }
        return text.startsWith("\0\0\b") || text.startsWith("\u001f\u008b") ? IDX : TABLE;
    }
}
