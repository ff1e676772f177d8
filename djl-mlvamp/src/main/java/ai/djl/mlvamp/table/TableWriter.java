package ai.djl.mlvamp.table;

import java.io.IOException;
import java.io.OutputStream;
import java.io.OutputStreamWriter;
import java.io.Writer;
import java.util.List;
import java.util.function.IntFunction;
import java.util.function.IntPredicate;
import java.util.regex.Pattern;
import org.apache.commons.csv.CSVFormat;

/** Writes records in a table's dialect. */
final class TableWriter {
    /** What a spreadsheet would evaluate. Signs alone, as in a label of "+", are no formula. */
    private static final Pattern FORMULA =
            Pattern.compile("(?s)(?![-+]+$)[\\s\\p{Z}\\p{C}]*[-=+@\\uff0d\\uff1d\\uff0b\\uff20].*");

    /** Where a spreadsheet that expects another separator would start a cell inside a label. */
    private static final Pattern INNER_FORMULA =
            Pattern.compile("(?<=[,;\\t|\\r\\n])(?=[\\s\"]*[-=+@])");

    private final CsvRows table;
    private final Writer out;
    private final CSVFormat format;

    TableWriter(CsvRows table, OutputStream stream) throws IOException {
        this.table = table;
        format = CSVFormat.RFC4180.builder().setDelimiter(table.separator).get();
        out = new OutputStreamWriter(stream, table.encoding.charset());
        out.write(table.encoding.marked() ? Encoding.MARK : "");
    }

    /** Writes a record as it was read. */
    void copy(Line line) throws IOException {
        out.write(line.text());
    }

    /**
     * Writes a record with numbers or labels in some of the model's columns, and all else as it was
     * read.
     */
    void replace(Line line, List<?> values, IntPredicate replaced) throws IOException {
        write(
                line,
                replaced,
                values.size(),
                c ->
                        values.get(c) instanceof Double number
                                ? table.forms.get(c).format(number, table.mark)
                                : label(values.get(c).toString()));
    }

    /**
     * Writes a record with a plain number in some of the model's columns. NaN leaves an empty cell.
     */
    void replacePlainly(Line line, List<Double> numbers, IntPredicate replaced) throws IOException {
        write(
                line,
                replaced,
                numbers.size(),
                c ->
                        Double.isFinite(numbers.get(c))
                                ? table.mark.format(Cells.text(numbers.get(c)))
                                : "");
    }

    private void write(Line line, IntPredicate replaced, int columns, IntFunction<String> texts)
            throws IOException {
        String[] cells = line.written(table.separator);
        for (int c = 0; c < columns; c++) {
            int place = table.layout.places[c];
            if (replaced.test(c) && place < cells.length) {
                String old = cells[place];
                String text = texts.apply(c);
                boolean quoted =
                        old.contains("\"")
                                || text.chars()
                                        .anyMatch(
                                                x ->
                                                        x == table.separator
                                                                || x == '"'
                                                                || x == '\r'
                                                                || x == '\n');
                cells[place] =
                        old.substring(0, old.length() - old.stripLeading().length())
                                + (quoted ? '"' + text.replace("\"", "\"\"") + '"' : text);
            }
        }
        out.write(String.join(String.valueOf(table.separator), cells));
        out.write(line.ending());
    }

    /** Writes a record of our own. No cell may start with text from the input. */
    void add(Object... cells) throws IOException {
        out.write(format.format(cells));
        out.write(table.lineEnd.isEmpty() ? "\n" : table.lineEnd);
    }

    void flush() throws IOException {
        out.flush();
    }

    /** An apostrophe makes a formula plain text. */
    private String label(String label) {
        if (label.matches("-?\\d+(\\.\\d+)?")) {
            return table.mark.format(label);
        }
        return table.encoding.carried(
                (FORMULA.matcher(label).matches() ? "'" : "")
                        + INNER_FORMULA.matcher(label).replaceAll("'"));
    }
}
