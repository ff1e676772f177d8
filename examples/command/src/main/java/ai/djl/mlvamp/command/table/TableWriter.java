package ai.djl.mlvamp.command.table;

import ai.djl.mlvamp.internal.io.AtomicFile;
import java.io.Closeable;
import java.io.IOException;
import java.io.OutputStreamWriter;
import java.io.Writer;
import java.nio.file.Path;
import java.util.function.IntPredicate;
import org.apache.commons.csv.CSVFormat;

/** Writes a file in a table's dialect. It appears whole, or not at all. */
public final class TableWriter implements Closeable {

    private final Table table;
    private final AtomicFile file;
    private final Writer out;
    private final CSVFormat format;

    /** Starts the file. */
    public TableWriter(Table table, Path target) throws IOException {
        this.table = table;
        format = CSVFormat.RFC4180.builder().setDelimiter(table.separator).get();
        file = new AtomicFile(target);
        out = new OutputStreamWriter(file.stream(), table.encoding.charset());
        out.write(table.encoding.marked() ? Encoding.MARK : "");
    }

    /** Writes a record as it was read. */
    public void copy(Table.Row row) throws IOException {
        out.write(row.line.text());
    }

    /**
     * Writes a record with new values for some of the model's outputs, and all else as it was read.
     * A value that is not finite leaves an empty cell.
     */
    public void replace(Table.Row row, float[] values, IntPredicate replaced) throws IOException {
        String[] cells = row.line.written(table.separator);
        for (int i = 0; i < table.model.outputs(); i++) {
            int place = table.layout.places[i];
            if (replaced.test(i) && place < cells.length) {
                String old = cells[place];
                String number = Float.isFinite(values[i]) ? table.mark.format(values[i]) : "";
                boolean quoted = old.contains("\"") || number.indexOf(table.separator) >= 0;
                cells[place] =
                        old.substring(0, old.length() - old.stripLeading().length())
                                + (quoted ? '"' + number + '"' : number);
            }
        }
        out.write(String.join(String.valueOf(table.separator), cells));
        out.write(row.line.ending());
    }

    /** Writes a record of our own. No cell may start with text from the input. */
    public void add(Object... cells) throws IOException {
        out.write(format.format(cells));
        out.write(table.lineEnd.isEmpty() ? "\n" : table.lineEnd);
    }

    /** Moves the finished file into place. */
    public void commit() throws IOException {
        out.flush();
        file.commit();
    }

    @Override
    public void close() throws IOException {
        file.close();
    }
}
