package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.linalg.Faults;
import java.io.Closeable;
import java.io.FilterReader;
import java.io.IOException;
import java.io.Reader;
import java.io.UncheckedIOException;
import java.nio.charset.CharacterCodingException;
import java.util.Iterator;
import org.apache.commons.csv.CSVException;
import org.apache.commons.csv.CSVFormat;
import org.apache.commons.csv.CSVParser;
import org.apache.commons.csv.CSVRecord;
import org.jspecify.annotations.Nullable;

/** Streams a file's records through Commons CSV, and keeps the text that each was written as. */
final class LineReader implements Closeable {

    static final int MOST_CHARACTERS = 1 << 20;
    static final int MOST_COLUMNS = 1 << 14;

    private final Encoding encoding;
    private final CsvOptions options;
    private final CSVParser parser;
    private final Iterator<CSVRecord> records;

    /** What the parser has read, from the start of the next record to be handed out. */
    private final StringBuilder unclaimed = new StringBuilder();

    /** A record's text ends where the next one's starts, so the parser runs one record ahead. */
    private @Nullable CSVRecord ahead;

    private long aheadLine;

    LineReader(Source file, Encoding encoding, char separator, CsvOptions options)
            throws IOException {
        this.options = options;
        this.encoding = encoding;
        parser =
                CSVFormat.RFC4180
                        .builder()
                        .setDelimiter(separator)
                        .setIgnoreSurroundingSpaces(true)
                        .get()
                        .parse(new Recorder(encoding.reader(file)));
        records = parser.iterator();
    }

    /** Returns the next record, or null at the end. */
    @Nullable Line next() throws IOException {
        if (aheadLine == 0) {
            advance();
        }
        CSVRecord record = ahead;
        long number = aheadLine;
        if (record == null) {
            return null;
        }
        advance();
        int length =
                ahead == null
                        ? unclaimed.length()
                        : (int) (ahead.getCharacterPosition() - record.getCharacterPosition());
        if (length > MOST_CHARACTERS) {
            throw tooLong(number);
        }
        if (record.size() > MOST_COLUMNS) {
            throw Faults.of(
                    "Line %s has over %s columns, which is the limit", number, MOST_COLUMNS);
        }
        String text = unclaimed.substring(0, length);
        unclaimed.delete(0, length);
        // UTF-16 without its mark passes for UTF-8 that is full of zeros.
        if (text.indexOf(0) >= 0) {
            throw notText(number);
        }
        return new Line(number, text, record.stream().map(options::asRead).toList());
    }

    @Override
    public void close() throws IOException {
        parser.close();
    }

    private void advance() throws IOException {
        aheadLine = parser.getCurrentLineNumber() + 1;
        try {
            ahead = records.hasNext() ? records.next() : null;
        } catch (UncheckedIOException e) {
            if (e.getCause() instanceof CSVException) {
                throw new IllegalArgumentException(
                        "Line "
                                + aheadLine
                                + " has a quoted cell that does not end at a separator; close the"
                                + " quote, and double any quote inside it",
                        e);
            }
            if (e.getCause() instanceof CharacterCodingException) {
                throw notText(aheadLine);
            }
            throw e;
        }
    }

    private IllegalArgumentException notText(long line) {
        String remedy =
                encoding.marked()
                        ? "save it again in one encoding"
                        : "save it as CSV in UTF-8, or give its `encoding`, such as windows-1252";
        return Faults.of(
                "The file is not text in %s, on or after line %s; %s",
                encoding.charset(), line, remedy);
    }

    private static IllegalArgumentException tooLong(long line) {
        return Faults.of(
                "Line %s has over %s characters, which is the limit; look for a quote that is never"
                        + " closed",
                line, MOST_CHARACTERS);
    }

    private final class Recorder extends FilterReader {
        Recorder(Reader in) {
            super(in);
        }

        @Override
        public int read(char[] buffer, int offset, int length) throws IOException {
            // Two whole records and the parser's buffer must fit.
            if (unclaimed.length() > 3 * MOST_CHARACTERS) {
                throw tooLong(aheadLine);
            }
            int count = in.read(buffer, offset, length);
            unclaimed.append(buffer, offset, Math.max(count, 0));
            return count;
        }
    }
}
