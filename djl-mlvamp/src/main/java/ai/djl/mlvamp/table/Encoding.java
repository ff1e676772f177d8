package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.io.Sniffing;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.Reader;
import java.io.Writer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;

/**
 * How a file's text is stored. A file that is not Unicode is carried as Latin-1, which keeps every
 * byte of any code page, and its cells are shown as Windows-1252.
 *
 * @param marked whether the file starts with a byte order mark
 */
record Encoding(Charset charset, boolean marked) {

    static final String MARK = "\ufeff";

    private static final Charset WINDOWS = Charset.forName("windows-1252");

    /** UTF-32LE's mark starts with UTF-16LE's, so it comes first. */
    private static final List<Charset> UNICODE =
            List.of(
                    StandardCharsets.UTF_8,
                    Charset.forName("UTF-32LE"),
                    Charset.forName("UTF-32BE"),
                    StandardCharsets.UTF_16LE,
                    StandardCharsets.UTF_16BE);

    static Encoding of(Source file) throws IOException {
        byte[] start;
        try (InputStream in = file.open()) {
            start = in.readNBytes(512);
        }
        for (Charset charset : UNICODE) {
            byte[] mark = MARK.getBytes(charset);
            if (Arrays.equals(mark, Arrays.copyOf(start, Math.min(start.length, mark.length)))) {
                return new Encoding(charset, true);
            }
        }
        Optional<String> other =
                Sniffing.isZip(start)
                        ? Optional.of("The file is a workbook or another zip archive")
                        : Sniffing.describe(start);
        if (other.isPresent()) {
            throw new IllegalArgumentException(other.get() + "; give a table saved as CSV");
        }
        int[] zeros = new int[2];
        for (int i = 0; i < start.length; i++) {
            zeros[i % 2] += start[i] == 0 ? 1 : 0;
        }
        if (Math.abs(zeros[1] - zeros[0]) > start.length / 4) {
            return new Encoding(
                    zeros[1] > zeros[0] ? StandardCharsets.UTF_16LE : StandardCharsets.UTF_16BE,
                    false);
        }
        if (zeros[0] + zeros[1] > 0) {
            throw new IllegalArgumentException("The file is not text; give a table saved as CSV");
        }
        Encoding utf8 = new Encoding(StandardCharsets.UTF_8, false);
        try (Reader reader = utf8.open(file)) {
            reader.transferTo(Writer.nullWriter());
            return utf8;
        } catch (CharacterCodingException e) {
            return new Encoding(StandardCharsets.ISO_8859_1, false);
        }
    }

    /** Opens the text after any mark. Bytes that the encoding forbids are an error. */
    Reader open(Source file) throws IOException {
        InputStream in = file.open();
        in.skipNBytes(marked ? MARK.getBytes(charset).length : 0);
        return new InputStreamReader(in, charset.newDecoder());
    }

    /** Returns a cell's text as its author saw it. */
    String shown(String cell) {
        return charset.equals(StandardCharsets.ISO_8859_1)
                ? new String(cell.getBytes(charset), WINDOWS)
                : cell;
    }

    /** Returns text as this encoding carries it: the reverse of {@link #shown}. */
    String carried(String text) {
        if (!charset.equals(StandardCharsets.ISO_8859_1)) {
            return text;
        }
        if (!WINDOWS.newEncoder().canEncode(text)) {
            throw new IllegalArgumentException(
                    "The label "
                            + ColumnNames.quote(text)
                            + " cannot be written in the table's encoding; save the table as"
                            + " UTF-8");
        }
        return new String(text.getBytes(WINDOWS), charset);
    }
}
