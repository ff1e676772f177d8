package ai.djl.mlvamp.table;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.DoubleSummaryStatistics;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.regex.Pattern;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Decides what each column of a table holds, and so which of them a model should learn. */
public final class ColumnSurvey {
    /** The most columns that are surveyed. */
    private static final int MOST_COLUMNS = 1000;

    private static final int LEAST_VALUES = 5;
    private static final int MOST_STRAY_WORDS = 3;
    private static final int MOST_CODES = 10;
    private static final int LONGEST_LABEL = 200;

    /** The correlation above which neighbouring rows are plainly alike. */
    private static final double ALIKE = 0.85;

    /** Text is a category if labels that repeat make up this share of it. */
    private static final double REPEATED_SHARE = 0.8;

    /** A float's seven digits must leave two for what varies. */
    private static final double LEAST_RELATIVE_RANGE = 1e-5;

    private static final Pattern DATE =
            Pattern.compile(
                    "\\d{1,4}([-/. ])(\\d{1,2}|\\p{L}{3,9})\\1\\d{1,4}([ T].*)?|\\p{L}{3,9}"
                        + " \\d{1,2}, \\d{4}.*|\\d{4}-\\d\\d|\\d{1,2}:\\d\\d(:.*| ?[aApP][mM])?");
    private static final Pattern ID_NAME =
            Pattern.compile("(?i:(.*[^\\p{L}])?(id|key|index|no|nr|code|zip)\\.?)|.*\\p{Ll}I[dD]");
    private static final Pattern WITH_UNIT =
            Pattern.compile("\\p{Sc} ?-?[\\d.,]+|-?[\\d.,]+ ?[%°\\p{Sc}\\p{L}][\\p{L}/]{0,5}");
    private static final Pattern PADDED = Pattern.compile("0\\d+");

    private final List<Column> columns = new ArrayList<>();

    /** The columns that share each decision. */
    private final Map<String, List<String>> decisions = new LinkedHashMap<>();

    /** For each column of numbers, whether it changes little from one row to the next. */
    private final List<Boolean> smooth = new ArrayList<>();

    private ColumnSurvey() {}

    /**
     * Surveys some named columns, whose cells are as {@link TableSchema} describes.
     *
     * @param kinds the kinds of any columns that are not to be guessed
     * @throws IllegalArgumentException if a limit is passed, or under two columns are left to learn
     */
    public static ColumnSurvey of(
            Map<String, ? extends List<?>> table, Map<String, Column.Kind> kinds) {
        ColumnSurvey survey = ofAny(table, kinds);
        if (survey.columns.stream().filter(column -> column.width() > 0).count() < 2) {
            throw Faults.of(
                    "Training needs two columns of numbers or labels that vary, but found: %s. Give"
                        + " more rows or columns, or state their `types`. If the rows are steps in"
                        + " time, give `time` or `series`",
                    String.join("; ", survey.describe()));
        }

        return survey;
    }

    /** Surveys columns, however few are left to learn. */
    static ColumnSurvey ofAny(
            Map<String, ? extends List<?>> table, Map<String, Column.Kind> kinds) {
        if (table.size() > MOST_COLUMNS) {
            throw Faults.of(
                    "The table has %s columns, past the limit of %s for training; leave some out,"
                            + " or train on an array",
                    table.size(), MOST_COLUMNS);
        }
        List<String> names = List.copyOf(table.keySet());
        Map<String, Column.Kind> stated = new HashMap<>();
        kinds.forEach(
                (name, kind) ->
                        stated.put(names.get(ColumnNames.locate("types", name, names)), kind));
        ColumnSurvey survey = new ColumnSurvey();
        int rows = Cells.rows(table);
        for (Map.Entry<String, ? extends List<?>> column : table.entrySet()) {
            String name = column.getKey();
            List<?> cells = column.getValue().stream().filter(cell -> !Cells.isGap(cell)).toList();
            String decision = survey.decide(name, cells, rows, stated.get(name));
            survey.decisions.computeIfAbsent(decision, any -> new ArrayList<>()).add(name);
        }
        return survey;
    }

    /** Returns the columns to learn. */
    public TableSchema schema() {
        return new TableSchema(columns, 0);
    }

    /** Returns what was decided, in a line for each kind of column. */
    public List<String> describe() {
        List<String> lines = new ArrayList<>();
        decisions.forEach(
                (decision, names) -> lines.add(ColumnNames.list(names) + ": " + decision));
        return lines;
    }

    /** Returns the reasons to think that a table's model does not suit the data. */
    public List<String> warnings() {
        // A sorted table has one smooth column.
        boolean looksLikeSeries =
                Collections.frequency(smooth, true) >= Math.max(2, smooth.size() / 2);
        String warning =
                "Neighbouring rows are alike, which a table's model ignores; if they are steps in"
                        + " time, give `time` or `series`";
        return looksLikeSeries ? List.of(warning) : List.of();
    }

    /**
     * Returns the start of a warning, if a number at either end of some values stands apart, as a
     * code for a gap or a gross error would.
     */
    public static Optional<String> suspectCode(DoubleStream values) {
        Sentinels codes = new Sentinels();
        values.forEach(codes::add);
        return codes.suspect();
    }

    /**
     * Von Neumann's test: the squared steps of independent values sum to twice their squared
     * deviations.
     */
    private static boolean isSmooth(double[] numbers) {
        double mean = Arrays.stream(numbers).average().orElse(0);
        double steps =
                IntStream.range(1, numbers.length)
                        .mapToDouble(n -> Math.pow(numbers[n] - numbers[n - 1], 2))
                        .sum();
        return steps
                < 2 * (1 - ALIKE) * Arrays.stream(numbers).map(x -> (x - mean) * (x - mean)).sum();
    }

    /** Adds a column unless it is left alone, and returns the decision in words. */
    private String decide(String name, List<?> cells, int rows, Column.@Nullable Kind stated) {
        if (stated == Column.Kind.IGNORE) {
            return leftAlone("as asked");
        }
        if (name.isBlank() || cells.size() < LEAST_VALUES) {
            return leftAlone(name.isBlank() ? "no name" : "under " + LEAST_VALUES + " values");
        }
        double[] numbers =
                cells.stream()
                        .mapToDouble(Cells::number)
                        .filter(x -> Float.isFinite((float) x))
                        .toArray();
        DoubleSummaryStatistics range = Arrays.stream(numbers).summaryStatistics();
        boolean whole = Arrays.stream(numbers).allMatch(x -> x == Math.rint(x));
        boolean binary = whole && range.getMin() == 0 && range.getMax() == 1;
        boolean constant = range.getMin() == range.getMax();
        boolean text =
                2 * numbers.length <= cells.size()
                        || share(cells, PADDED) > 0
                        || isMixed(cells, numbers);
        if (stated == null
                ? text || (binary && numbers.length == cells.size())
                : stated == Column.Kind.CATEGORY) {
            return stated == null && share(cells, DATE) > 0.5
                    ? leftAlone(
                            "dates or times; if the rows are steps in time, name this column as"
                                    + " `time`")
                    : category(name, cells, stated != null);
        }
        if (numbers.length == 0) {
            throw new IllegalArgumentException(
                    "Column " + ColumnNames.quote(name) + " holds no numbers; make it a category");
        }
        if (constant) {
            return category(name, cells, false);
        }
        if (stated == null && whole && isId(name, numbers, numbers.length == rows)) {
            return leftAlone("ids");
        }
        smooth.add(isSmooth(numbers));
        if (range.getMax() - range.getMin() < LEAST_RELATIVE_RANGE * Math.abs(range.getMax())) {
            return leftAlone("varies too little for 32-bit floats");
        }
        Column.Kind kind = stated != null ? stated : whole ? Column.Kind.WHOLE : Column.Kind.NUMBER;
        columns.add(new Column(name, kind, List.of(), range.getMin(), range.getMax()));
        return kind == Column.Kind.WHOLE ? "whole numbers" : "numbers";
    }

    private String category(String name, List<?> cells, boolean stated) {
        Map<Object, List<Object>> alike = new LinkedHashMap<>();
        for (Object cell : cells) {
            alike.computeIfAbsent(Cells.key(cell), any -> new ArrayList<>()).add(cell);
        }
        List<List<Object>> common = new ArrayList<>(alike.values());
        common.removeIf(
                same -> same.size() < 2 || Cells.text(same.get(0)).length() > LONGEST_LABEL);
        common.sort(Comparator.comparingInt(same -> -same.size()));
        common = common.subList(0, Math.min(common.size(), Column.MOST_LABELS));
        int covered = common.stream().mapToInt(List::size).sum();
        if (covered < REPEATED_SHARE * cells.size() && (!stated || common.size() < 2)) {
            return leftAlone(
                    common.size() == Column.MOST_LABELS
                            ? "past the limit of " + Column.MOST_LABELS + " labels"
                            : share(cells, WITH_UNIT) > 0.5
                                    ? "numbers with units; remove the units to use them"
                                    : "ids or free text");
        }
        // One label among rare ones is no constant, so the next label stays too.
        List<String> labels =
                Stream.concat(common.stream(), alike.values().stream())
                        .map(ColumnSurvey::spelling)
                        .filter(label -> label.length() <= LONGEST_LABEL)
                        .distinct()
                        .limit(Math.max(2, common.size()))
                        .toList();
        columns.add(new Column(name, Column.Kind.CATEGORY, labels, 0, 1));
        int rare = alike.size() - labels.size();
        return (labels.size() == 1 ? "always " : labels.size() == 2 ? "either of " : "one of ")
                + ColumnNames.list(labels)
                + (rare > 0 ? " (" + rare + " rare label(s) stay, but are never filled in)" : "");
    }

    /** Returns the commonest way that a label is written. */
    private static String spelling(List<Object> same) {
        Map<String, Integer> counts = new TreeMap<>();
        same.forEach(cell -> counts.merge(Cells.text(cell), 1, Integer::sum));
        return Collections.max(counts.entrySet(), Map.Entry.comparingByValue()).getKey();
    }

    /**
     * Numbers with many different words among them are codes, as are a few numbers with a common
     * word, such as 3+. Any other word is a stray.
     */
    private static boolean isMixed(List<?> cells, double[] numbers) {
        List<Object> words =
                cells.stream()
                        .filter(cell -> Double.isNaN(Cells.number(cell)))
                        .map(Cells::key)
                        .toList();
        return words.stream().distinct().count() > MOST_STRAY_WORDS
                || (words.size() > MOST_STRAY_WORDS
                        && Arrays.stream(numbers).distinct().count() <= MOST_CODES);
    }

    /** An id is named as one and takes many values, or else it counts the rows. */
    private static boolean isId(String name, double[] numbers, boolean complete) {
        long distinct = Arrays.stream(numbers).distinct().count();
        boolean rises =
                IntStream.range(1, numbers.length).allMatch(r -> numbers[r] > numbers[r - 1]);
        return (ID_NAME.matcher(name).matches() && 2 * distinct > numbers.length)
                || (complete && rises);
    }

    private static double share(List<?> cells, Pattern pattern) {
        Stream<String> words =
                cells.stream().filter(cell -> !(cell instanceof Number)).map(Cells::text);
        return words.filter(pattern.asMatchPredicate()).count() / (double) cells.size();
    }

    private static String leftAlone(String reason) {
        return "left alone (" + reason + ")";
    }
}
