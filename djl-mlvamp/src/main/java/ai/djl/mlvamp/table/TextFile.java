package ai.djl.mlvamp.table;

import static org.apache.commons.io.ByteOrderMark.UTF_16BE;
import static org.apache.commons.io.ByteOrderMark.UTF_16LE;
import static org.apache.commons.io.ByteOrderMark.UTF_32BE;
import static org.apache.commons.io.ByteOrderMark.UTF_32LE;
import static org.apache.commons.io.ByteOrderMark.UTF_8;

import ai.djl.mlvamp.internal.io.Sniffing;
import ai.djl.mlvamp.internal.linalg.Faults;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.io.OutputStreamWriter;
import java.io.Reader;
import java.io.Writer;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.commons.io.Charsets;
import org.apache.commons.io.function.IOFunction;
import org.apache.commons.io.function.IOSupplier;
import org.apache.commons.io.input.BOMInputStream;

/**
 * A table's text, which can be read more than once, and how it is stored.
 *
 * @param marked whether the file starts with a byte order mark
 */
record TextFile(IOSupplier<InputStream> bytes, Charset charset, boolean marked) {
    /** Hands a file to a reader, and names the file in any fault. */
    static <T> T read(Path file, Charset stated, IOFunction<TextFile, T> reader)
            throws IOException {
        if (Files.exists(file) && !Files.isRegularFile(file)) {
            throw Faults.of(
                    "%s: This is a folder or a pipe; give a file, as a table is read more than"
                            + " once",
                    file);
        }
        try {
            return reader.apply(of(() -> Files.newInputStream(file), stated));
        } catch (IllegalArgumentException e) {
            throw Faults.at(file, e);
        }
    }

    /** Takes the encoding that a byte order mark names, or else the stated one. */
    static TextFile of(IOSupplier<InputStream> bytes, Charset stated) throws IOException {
        try (InputStream in = bytes.get();
                BOMInputStream text = afterMark(bytes)) {
            byte[] start = in.readNBytes(64);
            String other = Sniffing.describe(start).orElse(null);
            other = Sniffing.isZip(start) ? "The file is a workbook or another zip archive" : other;
            if (other != null) {
                throw Faults.of("%s; give a table saved as CSV", other);
            }
            return new TextFile(
                    bytes, Charsets.toCharset(text.getBOMCharsetName(), stated), text.hasBOM());
        }
    }

    /** Opens the text after any mark. Bytes that the encoding forbids are an error. */
    Reader reader() throws IOException {
        return new InputStreamReader(afterMark(bytes), charset.newDecoder());
    }

    /** Starts a text that is stored in the same way. */
    Writer writer(OutputStream out) throws IOException {
        return new OutputStreamWriter(out, charset).append(marked ? "\ufeff" : "");
    }

    private static BOMInputStream afterMark(IOSupplier<InputStream> bytes) throws IOException {
        BOMInputStream.Builder builder = BOMInputStream.builder().setInputStream(bytes.get());
        return builder.setByteOrderMarks(UTF_8, UTF_16LE, UTF_16BE, UTF_32LE, UTF_32BE).get();
    }
}
