package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Interrupts;
import java.io.FilterReader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.charset.CharacterCodingException;
import java.util.function.BooleanSupplier;
import org.apache.commons.csv.CSVException;
import org.apache.commons.csv.CSVFormat;
import org.apache.commons.csv.CSVParser;
import org.apache.commons.csv.CSVRecord;
import org.apache.commons.io.function.IOConsumer;
import org.jspecify.annotations.Nullable;

/** Streams a file's records through Commons CSV, and keeps the text that each was written as. */
final class LineReader extends FilterReader {
    static final int MOST_CHARACTERS = 1 << 20;
    static final int MOST_COLUMNS = 1 << 14;

    private final TextFile file;

    /** What the parser has read, from the start of the next record to be handed out. */
    private final StringBuilder unclaimed = new StringBuilder();

    /** The line on which the record that is being parsed starts. */
    private long aheadLine;

    private LineReader(TextFile file) throws IOException {
        super(file.reader());
        this.file = file;
    }

    /** Hands out the records, for as long as more are wanted. */
    static void forEach(
            TextFile file,
            char separator,
            CsvOptions options,
            IOConsumer<Line> reader,
            BooleanSupplier wanted)
            throws IOException {
        CSVFormat.Builder format = CSVFormat.RFC4180.builder().setDelimiter(separator);
        try (LineReader text = new LineReader(file);
                CSVParser parser = format.setIgnoreSurroundingSpaces(true).get().parse(text)) {
            CSVRecord record = text.next(parser);
            while (record != null && wanted.getAsBoolean()) {
                Interrupts.check();
                long number = text.aheadLine;
                // A record's text ends where the next one's starts, so the parser runs one ahead.
                CSVRecord ahead = text.next(parser);
                String written = text.claim(record, ahead, number);
                reader.accept(
                        new Line(number, written, record.stream().map(options::asRead).toList()));
                record = ahead;
            }
        }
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

    private @Nullable CSVRecord next(CSVParser parser) {
        aheadLine = parser.getCurrentLineNumber() + 1;
        try {
            return parser.iterator().hasNext() ? parser.iterator().next() : null;
        } catch (UncheckedIOException e) {
            if (e.getCause() instanceof CSVException) {
                throw Faults.of(
                        "Line %s has a quoted cell that does not end at a separator; close the"
                                + " quote, and double any quote inside it",
                        aheadLine);
            }
            throw e.getCause() instanceof CharacterCodingException ? notText(aheadLine) : e;
        }
    }

    /** Returns a record's text, and forgets it. */
    private String claim(CSVRecord record, @Nullable CSVRecord ahead, long line) {
        long start = record.getCharacterPosition();
        long length = ahead == null ? unclaimed.length() : ahead.getCharacterPosition() - start;
        if (length > MOST_CHARACTERS) {
            throw tooLong(line);
        }
        if (record.size() > MOST_COLUMNS) {
            throw Faults.of("Line %s has over %s columns, which is the limit", line, MOST_COLUMNS);
        }
        String text = unclaimed.substring(0, (int) length);
        unclaimed.delete(0, (int) length);
        // UTF-16 without its mark passes for UTF-8 that is full of zeros.
        if (text.indexOf(0) >= 0) {
            throw notText(line);
        }
        return text;
    }

    private IllegalArgumentException notText(long line) {
        String ifUnmarked = "save it as CSV in UTF-8, or give its `encoding`, such as windows-1252";
        String remedy = file.marked() ? "save it again in one encoding" : ifUnmarked;
        return Faults.of(
                "The file is not text in %s, on or after line %s; %s",
                file.charset(), line, remedy);
    }

    private static IllegalArgumentException tooLong(long line) {
        return Faults.of(
                "Line %s has over %s characters, which is the limit; look for an unclosed quote",
                line, MOST_CHARACTERS);
    }
}
