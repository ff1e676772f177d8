package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Indices;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.function.IntPredicate;
import java.util.function.Predicate;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Where a table's header and rows are, and which of its columns are the model's. */
final class Layout {

    /** The rows start on this line, and all above it passes through. */
    final long firstLine;

    /** A name for each column of a row, which may be empty; none if there is no header. */
    final List<String> header;

    /** The same for every column, with its number in place of a missing name. */
    final List<String> names;

    /** Whether the model's columns were found by their names. */
    final boolean byName;

    /** The place in a row of each of the model's columns. */
    final int[] places;

    private final List<Line> rows;
    private final int fewestCells;
    private final int mostCells;

    /**
     * Finds the layout.
     *
     * @param model the columns to find, or null for all but the row names
     * @param headerLine 0 if there is no header, and null if it is sought
     */
    Layout(Sample sample, @Nullable TableSchema model, @Nullable Integer headerLine) {
        Line top = headerLine == null ? findHeader(sample) : statedHeader(sample, headerLine);
        firstLine = top == null ? firstRow(sample.lines) : top.number() + 1;
        rows = sample.lines.stream().filter(line -> line.number() >= firstLine).toList();
        header = top == null ? List.of() : names(top);
        int named = IntStream.range(0, header.size()).filter(this::isNamed).max().orElse(-1) + 1;
        int usual = usualSize(rows);
        int width = named == 0 ? usual : named;
        boolean padded = named > 0 && isEmptyFrom(header.size());
        mostCells = named == 0 ? usual : Math.max(header.size(), padded ? usual : 0);
        if (top == null && headerLine == null) {
            refuseNumericHeader();
        }
        names = new ArrayList<>();
        for (int c = 0; c < Math.max(mostCells, header.size()); c++) {
            names.add(isNamed(c) ? header.get(c) : "column " + (c + 1));
        }
        List<String> wanted = model == null ? List.of() : model.names();
        byName = !wanted.isEmpty() && (top != null || names.containsAll(wanted));
        try {
            if (model == null) {
                places = IntStream.range(firstColumn(), width).toArray();
                // This refuses a repeated name.
                ColumnNames.locate(Cells.picked(names, places), names);
            } else {
                places = byName ? ColumnNames.locate(wanted, names) : byPosition(model);
            }

        } catch (IllegalArgumentException e) {
            throw Faults.at("Line " + (top == null ? firstLine : top.number()), e);
        }
        fewestCells = Math.max(width, IntStream.of(places).max().orElse(0) + 1);
    }

    boolean fits(Line row) {
        return row.size() >= fewestCells && row.size() <= mostCells;
    }

    /** Refuses a row whose cells may have slipped into other columns. */
    void checkSize(Line row) {
        if (!fits(row)) {
            throw Faults.of(
                    "There are %s cell(s), but the table has %s columns; give each row a cell for"
                            + " each column, and quote any cell that holds the separator",
                    row.size(), fewestCells);
        }
    }

    /** Refuses a first row that runs in even steps, as wavelengths or years do, unlike the next. */
    private void refuseNumericHeader() {
        if (rows.size() > 2 && isAxis(0) && !isAxis(1) && !isAxis(2)) {
            long line = rows.get(0).number();
            throw Faults.of(
                    "Line %s runs in even steps, so it may be a header of numbers; give"
                            + " `headerLine` %s if it is, or `headerLine` 0 if it is a row",
                    line, line);
        }
    }

    /** An instrument's steps drift, so each need only be near the one before. */
    private boolean isAxis(int row) {
        for (DecimalMark mark : DecimalMark.values()) {
            DoubleStream numbers = rows.get(row).cells().stream().mapToDouble(mark::parse);
            double[] x = numbers.filter(Double::isFinite).toArray();
            int even = 0;
            for (int i = 2; i < x.length; i++) {
                double step = x[i] - x[i - 1];
                even += Math.abs(step - (x[i - 1] - x[i - 2])) < 0.1 * Math.abs(step) ? 1 : 0;
            }
            if (even >= Math.max(2, 0.75 * (x.length - 2))) {
                return true;
            }
        }
        return false;
    }

    private boolean isNamed(int column) {
        return column < header.size() && !header.get(column).isEmpty();
    }

    /** Passes over any row names. */
    private int firstColumn() {
        return header.size() > 1 && header.get(0).isEmpty() ? 1 : 0;
    }

    private static @Nullable Line statedHeader(Sample sample, int number) {
        Optional<Line> found =
                sample.lines.stream().filter(line -> line.number() == number).findFirst();
        if (found.isEmpty() && number != 0) {
            throw Faults.of(
                    "There is no header on line %s; give `headerLine` its line from 1, or 0 for"
                            + " none",
                    number);
        }
        return found.orElse(null);
    }

    /** Without names to go by, the header is the line of words above the columns of numbers. */
    private static @Nullable Line findHeader(Sample sample) {
        if (sample.namedLine != null) {
            return sample.namedLine;
        }
        List<Line> lines = sample.lines;
        List<Line> lower = lines.subList(lines.size() / 2, lines.size());
        int size = usualSize(lower);
        IntPredicate hasNumbers = c -> count(lines, c, DecimalMark::isNumber) > 0;
        int[] numeric = Indices.where(size, hasNumbers.and(c -> !isText(lower, c)));
        if (numeric.length == 0) {
            Stream<Line> full = lines.stream().filter(line -> !line.cell(size - 1).isEmpty());
            return full.findFirst().orElse(lines.get(0));
        }
        List<Line> found = new ArrayList<>();
        for (Line line : lines) {
            long words = count(line, numeric, DecimalMark::isText);
            long numbers = count(line, numeric, DecimalMark::isNumber);
            // Row names have no name of their own, so a header may lack one cell.
            boolean full = count(line, numeric, String::isEmpty) <= (numeric.length > 2 ? 1 : 0);
            // A header holds no date, so a line with one is a row, whatever its other cells are.
            boolean isDated = !found.isEmpty() && line.hasDate();
            if ((full && words > numbers && !isDated) || (found.isEmpty() && isCounting(line))) {
                found.add(line);
            } else if (line.size() == size && numbers > 0 && words == 0) {
                break;
            }
        }
        if (found.size() > 1) {
            throw Faults.of(
                    "Line %s and line %s could each be the header; remove one, or give"
                            + " `headerLine`",
                    found.get(0).number(), found.get(1).number());
        }
        return found.isEmpty() ? null : found.get(0);
    }

    /** Pandas names columns 0, 1, 2 and so on, where they have no names. */
    private static boolean isCounting(Line line) {
        List<String> cells = line.cells().subList(line.cell(0).isEmpty() ? 1 : 0, line.size());
        List<String> counts = IntStream.range(0, cells.size()).mapToObj(String::valueOf).toList();
        return cells.size() > 2 && cells.equals(counts);
    }

    /** Skips any titles above a table that has no header. */
    private static long firstRow(List<Line> lines) {
        for (Line line : lines) {
            if (line.hasNumber() || line.cells().stream().noneMatch(DecimalMark::isText)) {
                return line.number();
            }
        }
        return 1;
    }

    /** R's write.table starts each row with its name, and gives that column no header cell. */
    private List<String> names(Line top) {
        List<String> names = new ArrayList<>(top.cells().stream().map(String::strip).toList());
        Predicate<Line> startsWithText =
                row -> row.text().startsWith("\"") || DecimalMark.isText(row.cell(0));
        boolean lacksCell = usualSize(rows) == top.size() + 1 && !isEmptyFrom(top.size());
        boolean areDistinct =
                rows.stream().map(row -> row.cell(0)).distinct().count() == rows.size();
        if (lacksCell && areDistinct && rows.stream().allMatch(startsWithText)) {
            names.add(0, "");
        }
        return names;
    }

    /** Takes the columns in order, but for those of text, row names and padding. */
    private int[] byPosition(TableSchema model) {
        int width = model.columns().size();
        List<Integer> columns =
                new ArrayList<>(IntStream.range(firstColumn(), mostCells).boxed().toList());
        if (columns.size() > width) {
            columns.removeIf(c -> isText(rows, c));
        }
        while (columns.size() > (header.isEmpty() ? width : 0)) {
            int last = columns.get(columns.size() - 1);
            if (!isEmptyFrom(last) || isNamed(last)) {
                break;
            }
            columns.remove(columns.size() - 1);
        }
        if (columns.size() != width) {
            throw Faults.of(
                    "The table has %s column(s) for the model, which needs %s; name them in a"
                            + " header, and list them in the model's order with `columns`",
                    columns.size(), model.need());
        }
        return columns.stream().mapToInt(c -> c).toArray();
    }

    private boolean isEmptyFrom(int column) {
        return rows.stream()
                .allMatch(row -> row.cells().stream().skip(column).allMatch(String::isBlank));
    }

    private static boolean isText(List<Line> lines, int column) {
        return count(lines, column, DecimalMark::isText)
                > count(lines, column, DecimalMark::isNumber);
    }

    private static long count(List<Line> lines, int column, Predicate<String> test) {
        return lines.stream().map(line -> line.cell(column)).filter(test).count();
    }

    private static long count(Line line, int[] columns, Predicate<String> test) {
        return IntStream.of(columns).mapToObj(line::cell).filter(test).count();
    }

    /** Returns the commonest number of cells, and the larger of two that tie. */
    private static int usualSize(List<Line> lines) {
        return Cells.commonest(lines.stream().map(Line::size), Comparator.reverseOrder()).orElse(0);
    }
}
