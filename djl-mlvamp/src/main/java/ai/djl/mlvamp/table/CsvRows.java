package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.io.Reservoir;
import ai.djl.mlvamp.internal.linalg.Faults;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.commons.io.function.IOConsumer;
import org.jspecify.annotations.Nullable;

/** A CSV file's dialect and layout, and its records as cells. The records are streamed. */
final class CsvRows {
    /**
     * One record.
     *
     * @param cells those in the layout's places; none for a bad row, or for text around the rows
     * @param fault why the row is bad, or else ""
     */
    record Row(Line line, List<@Nullable Object> cells, String fault) {
        boolean isSound() {
            return !cells.isEmpty();
        }
    }

    private static final Pattern TOTAL =
            Pattern.compile("(?i)(grand )?(totals?|sum|average|mean):?");

    /**
     * Numbers whose spelling matters: booleans, and codes with a leading zero, a plus or many
     * digits.
     */
    private static final Pattern SPELT =
            Pattern.compile("(?i)true|false|0\\d+|\\+\\d{7,}|\\d{16,}");

    private static final Pattern SIGN = Pattern.compile("[-+=@]");
    private static final int MOST_SIGNED = 10_000;
    private static final int MOST_SAMPLED_ROWS = 20_000;
    private static final int MOST_SAMPLED_CELLS = 2_000_000;

    final TextFile text;
    final char separator;
    final Layout layout;
    final DecimalMark mark;
    final String lineEnd;

    final CsvOptions options;

    /** How each of the layout's columns writes its numbers. */
    final List<NumberForm> forms;

    /** The names of the cells in a row: the file's if each has its own, and else the model's. */
    final List<String> names;

    /** The model's columns, under those names. */
    final @Nullable TableSchema schema;

    /** The cells whose gaps stay. */
    final BitSet predictors = new BitSet();

    /** The labels with a sign in them that have been read. Writing one again injects nothing. */
    final Set<String> signed = new HashSet<>();

    private long count;
    private long lastRow;

    /** The lines that are named as totals: all of them, and those since the last ordinary row. */
    private long totals;

    private long lastTotals;
    private long beforeTotal;

    /** Lines of bare separators are empty rows within the table, and padding below it. */
    private long emptyRows;

    private long paddingLines;

    /** Reads the file through once. With no model, every column is wanted. */
    CsvRows(TextFile text, @Nullable TableSchema model, CsvOptions options) throws IOException {
        this.text = text;
        this.options = options;
        Sample sample = Sample.of(text, model == null ? List.of() : model.names(), options);
        separator = sample.separator;
        String ending = sample.lines.get(0).ending();
        lineEnd = ending.isEmpty() ? "\n" : ending;
        if (sample.lines.size() == 1 && !sample.lines.get(0).hasNumber()) {
            throw noRows();
        }
        layout = new Layout(sample, model, options.headerLine);
        List<String> own = Cells.picked(layout.names, layout.places);
        boolean isNamed = layout.header.containsAll(own) && Set.copyOf(own).size() == own.size();
        schema = model != null && isNamed ? model.withNames(own) : model;
        names = schema == null ? own : schema.names();
        IntStream.of(ColumnNames.locate(options.predictors, names)).forEach(predictors::set);
        forms = Stream.generate(NumberForm::new).limit(layout.places.length).toList();
        MarkEvidence evidence = new MarkEvidence(separator);
        readLines(line -> survey(line, evidence));
        mark = options.mark == null ? evidence.mark() : options.mark;
        // Among other rows, "Average" is an ordinary label.
        lastTotals = totals == lastTotals && totals < count ? totals : 0;
        lastRow = lastTotals > 0 ? beforeTotal : lastRow;
        count -= lastTotals;
        if (count == 0) {
            throw noRows();
        }
    }

    /** Returns some rows as named columns. */
    Map<String, List<@Nullable Object>> columns(List<List<@Nullable Object>> rows) {
        Map<String, List<@Nullable Object>> columns = new LinkedHashMap<>();
        names.forEach(name -> columns.put(name, Cells.across(rows, columns.size())));
        return columns;
    }

    /** Returns a text as it is written in place of a cell, whose indent and quotes it keeps. */
    String inPlaceOf(String old, String cell) {
        String special = separator + "\"\r\n";
        boolean quoted = old.contains("\"") || cell.chars().anyMatch(x -> special.indexOf(x) >= 0);
        String indent = old.substring(0, old.length() - old.stripLeading().length());
        return indent + (quoted ? '"' + cell.replace("\"", "\"\"") + '"' : cell);
    }

    long count() {
        return count;
    }

    List<String> warnings() {
        List<String> warnings = new ArrayList<>();
        if (lastTotals > 0) {
            String remedy = "naming their labels in `notMissing` makes them rows";
            warnings.add("The totals after line " + lastRow + " are copied; " + remedy);
        }
        if (emptyRows > 0) {
            String form =
                    "%s row(s) have only empty cells, and count as all gaps; remove any that are"
                            + " just spacing";
            warnings.add(form.formatted(emptyRows));
        }

        return warnings;
    }

    /**
     * Hands out every record. A row is bad if it has the wrong size, or does not suit the model.
     */
    void read(IOConsumer<Row> visitor) throws IOException {
        readLines(line -> visitor.accept(row(line)));
    }

    /** Returns the cells of a sample that is small enough to learn from. */
    List<List<@Nullable Object>> sample(long seed) throws IOException {
        List<List<@Nullable Object>> sample = new ArrayList<>();
        int most = Math.min(MOST_SAMPLED_ROWS, MOST_SAMPLED_CELLS / forms.size());
        sample(most, seed, row -> sample.add(row.cells()));
        return sample;
    }

    /** Hands out the sound rows of a uniform sample. */
    void sample(int most, long seed, Consumer<Row> reader) throws IOException {
        long[] chosen = Reservoir.choose(count, most, seed);
        AtomicLong index = new AtomicLong();
        readLines(
                line -> {
                    if (isRow(line) && Arrays.binarySearch(chosen, index.getAndIncrement()) >= 0) {
                        Optional.of(row(line)).filter(Row::isSound).ifPresent(reader);
                    }
                });
    }

    private void readLines(IOConsumer<Line> visitor) throws IOException {
        LineReader.forEach(text, separator, options, visitor, () -> true);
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
        count += paddingLines + 1;
        emptyRows += paddingLines;
        paddingLines = 0;
        String first = line.cells().stream().filter(cell -> !cell.isBlank()).findFirst().orElse("");
        if (TOTAL.matcher(first).matches() && !options.isLiteral(first, Double.NaN)) {
            totals++;
            lastTotals++;
        } else {
            lastTotals = 0;
            beforeTotal = line.number();
        }
        lastRow = line.number();
        if (layout.fits(line)) {
            for (int c = 0; c < forms.size(); c++) {
                evidence.add(line.number(), forms.get(c).learn(line.cell(layout.places[c])));
            }
        }
    }

    private boolean isRow(Line line) {
        boolean isInside = line.number() >= layout.firstLine && line.number() <= lastRow;
        return isInside && (!line.isBlank() || isBare(line));
    }

    private Row row(Line line) {
        if (!isRow(line)) {
            return new Row(line, List.of(), "");
        }
        try {
            layout.checkSize(line);
            List<@Nullable Object> cells = new ArrayList<>(forms.size());
            for (int c = 0; c < forms.size(); c++) {
                cells.add(value(forms.get(c), line.cell(layout.places[c])));
            }
            if (schema != null) {
                schema.encode(cells);
            }
            return new Row(line, cells, "");
        } catch (IllegalArgumentException e) {
            if (!options.skipBadRows) {
                throw Faults.at("Line " + line.number(), e);
            }
            return new Row(line, List.of(), String.valueOf(e.getMessage()));
        }
    }

    private @Nullable Object value(NumberForm form, String written) {
        String cell = form.strip(written);
        double number = mark.parse(cell);
        // Among numbers, NA is a gap whatever it means among labels.
        if (options.isLiteral(cell, number) && !(Double.isNaN(number) && form.hasNumbers())) {
            return new Cells.Literal(Double.isNaN(number) ? cell : Cells.text(number));
        }
        if (!Double.isNaN(number)) {
            return SPELT.matcher(cell).matches() ? cell : Double.valueOf(number);
        }
        if (DecimalMark.isPlainNumber(cell)) {
            throw new IllegalArgumentException(
                    ColumnNames.quote(cell)
                            + " has the other decimal mark; use one of them throughout");
        }
        if (DecimalMark.isGap(cell) && !Cells.mayBeLabel(cell)) {
            return null;
        }
        boolean isLabel = cell.length() <= ColumnSurvey.LONGEST_LABEL;
        if (isLabel && signed.size() < MOST_SIGNED && SIGN.matcher(cell).find()) {
            signed.add(cell.strip());
        }
        return cell;
    }

    private static IllegalArgumentException noRows() {
        return new IllegalArgumentException("The table has no rows; give at least one");
    }
}
