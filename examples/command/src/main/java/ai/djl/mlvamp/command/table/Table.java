package ai.djl.mlvamp.command.table;

import ai.djl.mlvamp.internal.table.ColumnNames;
import ai.djl.mlvamp.internal.table.TableModel;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** A CSV file whose columns have been matched to a model's. Its rows are streamed. */
public final class Table {

    /** One record: a row's measurement, a row that was refused, or text around the rows. */
    public static final class Row {
        final Line line;
        private final @Nullable Measurement measurement;
        private final String fault;

        private Row(Line line, @Nullable Measurement measurement, String fault) {
            this.line = line;
            this.measurement = measurement;
            this.fault = fault;
        }

        /** Returns the line that the record starts on, counted from 1. */
        public long number() {
            return line.number();
        }

        /** Returns the record's length in characters. */
        public int length() {
            return line.text().length();
        }

        /** Returns the measurement, if this is a sound row. */
        public Optional<Measurement> measurement() {
            return Optional.ofNullable(measurement);
        }

        /** Returns why the row was refused, or an empty string. */
        public String fault() {
            return fault;
        }
    }

    /** Receives records in order. */
    public interface Visitor<T> {
        /** Takes the next record. */
        void visit(T record) throws IOException;
    }

    private static final Pattern TOTAL =
            Pattern.compile("(?i)(grand )?(totals?|sum|average|mean):?");

    final Encoding encoding;
    final char separator;
    final Layout layout;
    final TableModel model;
    final DecimalMark mark;
    final String lineEnd;

    private final Path file;
    private final boolean skipBadRows;
    private long rows;
    private long lastRow;
    private boolean endsInTotal;

    /** Lines of bare separators are empty rows within the table, and padding below it. */
    private long emptyRows;

    private long paddingLines;

    private Table(Path file, TableModel model, TableOptions options, boolean skipBadRows)
            throws IOException {
        this.file = file;
        this.model = model;
        this.skipBadRows = skipBadRows;
        if (Files.exists(file) && !Files.isRegularFile(file)) {
            throw new IllegalArgumentException(
                    "This is a folder or a pipe; give a file, as a table is read more than once");
        }
        encoding = Encoding.of(file);
        Sample sample = Sample.of(file, encoding, model.names());
        separator = sample.separator;
        lineEnd = sample.lines.get(0).ending();
        if (sample.lines.size() == 1
                && sample.lines.get(0).cells().stream().noneMatch(DecimalMark::isNumber)) {
            throw noRows();
        }
        layout = new Layout(sample, model, options.headerLine);
        MarkEvidence evidence = new MarkEvidence(separator);
        readLines(line -> survey(line, evidence));
        mark = options.mark().orElseGet(evidence::mark);
        if (rows == 0) {
            throw noRows();
        }
    }

    /**
     * Reads a file through once, to learn its dialect and to find its faults before any work.
     *
     * @param skipBadRows whether a bad row is handed out with its fault, instead of being an error
     */
    public static Table open(
            Path file, Generator generator, TableOptions options, boolean skipBadRows)
            throws IOException {
        TableModel model = TableModel.of(generator, options.columns());
        try {
            return new Table(file, model, options, skipBadRows);
        } catch (IllegalArgumentException e) {
            throw new IllegalArgumentException(file + ": " + e.getMessage(), e);
        }
    }

    /** Returns the number of rows, bad ones included. */
    public long rows() {
        return rows;
    }

    /** Returns the names of the model's columns, or none unless each has its own. */
    public List<String> names() {
        if (layout.header.isEmpty()) {
            return model.names();
        }
        List<String> names =
                IntStream.of(layout.places)
                        .filter(place -> place < layout.header.size())
                        .mapToObj(layout.header::get)
                        .filter(name -> !name.isEmpty())
                        .distinct()
                        .toList();
        return names.size() == model.width() ? names : List.of();
    }

    /** Returns what was assumed about the file that its author might not expect. */
    public List<String> warnings() {
        List<String> warnings = new ArrayList<>();
        if (layout.header.isEmpty() && !model.names().isEmpty()) {
            warnings.add(
                    "There is no header, so the columns are taken to be "
                            + ColumnNames.list(model.names()));
        }
        if (model.names().isEmpty() && layout.places[model.width() - 1] >= model.width()) {
            warnings.add(
                    "The model has no column names, so it takes the columns of numbers in order,"
                            + " from "
                            + layout.label(layout.places[0])
                            + " to "
                            + layout.label(layout.places[model.width() - 1])
                            + "; --columns chooses others");
        }
        if (endsInTotal) {
            warnings.add(
                    "Line "
                            + lastRow
                            + " looks like a total, but counts as a row; remove it if it is one");
        }
        if (emptyRows > 0) {
            warnings.add(
                    emptyRows
                            + " row(s) have only empty cells, and count as all gaps; remove any"
                            + " that are just spacing");
        }
        if (paddingLines > 0) {
            warnings.add(
                    paddingLines
                            + " line(s) of bare separators after line "
                            + lastRow
                            + " count as blank; write NA in a cell to make one a row");
        }
        return warnings;
    }

    /** Hands out every record of the file. */
    public void read(Visitor<Row> visitor) throws IOException {
        readLines(line -> visitor.visit(row(line)));
    }

    private void readLines(Visitor<Line> visitor) throws IOException {
        try (LineReader reader = new LineReader(file, encoding, separator)) {
            for (Line line = reader.next(); line != null; line = reader.next()) {
                visitor.visit(line);
            }
        }
    }

    private boolean isBare(Line line) {
        return line.isBlank() && line.size() > 1 && layout.fits(line);
    }

    private void survey(Line line, MarkEvidence evidence) {
        if (line.number() < layout.firstLine) {
            return;
        }
        if (line.isBlank()) {
            paddingLines += isBare(line) ? 1 : 0;
            return;
        }
        rows += paddingLines + 1;
        emptyRows += paddingLines;
        paddingLines = 0;
        lastRow = line.number();
        endsInTotal = TOTAL.matcher(line.cell(0)).matches();
        try {
            layout.checkSize(line);
            for (int place : layout.places) {
                if (DecimalMark.isText(line.cell(place))) {
                    throw notANumber(line, place);
                }
                evidence.add(line.number(), line.cell(place));
            }
        } catch (IllegalArgumentException e) {
            if (!skipBadRows) {
                throw new IllegalArgumentException(
                        "Line " + line.number() + ": " + e.getMessage(), e);
            }
        }
    }

    private Row row(Line line) {
        if (line.number() < layout.firstLine
                || line.number() > lastRow
                || (line.isBlank() && !isBare(line))) {
            return new Row(line, null, "");
        }
        try {
            layout.checkSize(line);
            float[] cells = new float[model.width()];
            for (int i = 0; i < cells.length; i++) {
                String cell = line.cell(layout.places[i]);
                cells[i] = (float) mark.parse(cell);
                if (!Float.isFinite(cells[i]) && !DecimalMark.isGap(cell)) {
                    throw notANumber(line, layout.places[i]);
                }
            }
            return new Row(line, model.measurement(cells), "");
        } catch (IllegalArgumentException e) {
            if (!skipBadRows) {
                throw new IllegalArgumentException(
                        file + ": Line " + line.number() + ": " + e.getMessage(), e);
            }
            return new Row(line, null, String.valueOf(e.getMessage()));
        }
    }

    private IllegalArgumentException notANumber(Line line, int place) {
        return new IllegalArgumentException(
                "Column "
                        + layout.label(place)
                        + " holds "
                        + ColumnNames.quote(line.cell(place))
                        + ", which is not a plain, finite number; correct it, or empty the cell to"
                        + " make it a gap");
    }

    private static IllegalArgumentException noRows() {
        return new IllegalArgumentException("The table has no rows of numbers; give at least one");
    }
}
