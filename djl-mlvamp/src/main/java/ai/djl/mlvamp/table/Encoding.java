package ai.djl.mlvamp.table;

import static org.apache.commons.io.ByteOrderMark.UTF_16BE;
import static org.apache.commons.io.ByteOrderMark.UTF_16LE;
import static org.apache.commons.io.ByteOrderMark.UTF_32BE;
import static org.apache.commons.io.ByteOrderMark.UTF_32LE;
import static org.apache.commons.io.ByteOrderMark.UTF_8;

import java.io.IOException;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.io.OutputStreamWriter;
import java.io.Reader;
import java.io.Writer;
import java.nio.charset.Charset;
import org.apache.commons.io.Charsets;
import org.apache.commons.io.input.BOMInputStream;

/**
 * How a file's text is stored.
 *
 * @param marked whether the file starts with a byte order mark
 */
record Encoding(Charset charset, boolean marked) {

    /** Returns the encoding that a file's byte order mark names, or else the stated one. */
    static Encoding of(Source file, Charset stated) throws IOException {
        try (BOMInputStream in = afterMark(file)) {
            return new Encoding(Charsets.toCharset(in.getBOMCharsetName(), stated), in.hasBOM());
        }
    }

    /** Opens the text after any mark. Bytes that the encoding forbids are an error. */
    Reader reader(Source file) throws IOException {
        return new InputStreamReader(afterMark(file), charset.newDecoder());
    }

    /** Starts a text that is stored in the same way. */
    Writer writer(OutputStream out) throws IOException {
        return new OutputStreamWriter(out, charset).append(marked ? "\ufeff" : "");
    }

    private static BOMInputStream afterMark(Source file) throws IOException {
        return BOMInputStream.builder()
                .setInputStream(file.open())
                .setByteOrderMarks(UTF_8, UTF_16LE, UTF_16BE, UTF_32LE, UTF_32BE)
                .get();
    }
}
