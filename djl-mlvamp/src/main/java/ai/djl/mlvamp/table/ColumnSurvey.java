package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.table.Column.Kind;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.DoubleSummaryStatistics;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.function.IntPredicate;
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
    private static final int LEAST_DIGITS = 8;
    static final int LONGEST_LABEL = 200;

    /** The correlation above which neighbouring rows are plainly alike. */
    private static final double ALIKE = 0.85;

    /** Text is a category if labels that repeat make up this share of it. */
    private static final double REPEATED_SHARE = 0.8;

    private static final Pattern DATE =
            Pattern.compile(
                    "\\d{1,4}([-/. ])(\\d{1,2}|\\p{L}{3,9})\\1\\d{1,4}([ T].*)?|\\p{L}{3,9}"
                        + " \\d{1,2}, \\d{4}.*|\\d{4}-\\d\\d|\\d{1,2}:\\d\\d(:.*| ?[aApP][mM])?");
    private static final Pattern ID_NAME =
            Pattern.compile("(?i:(.*[^\\p{L}])?(id|key|index|no|nr|code|zip)\\.?)|.*\\p{Ll}I[dD]");

    /** The names of numbers that are never quantities. */
    private static final Pattern CODE_NAME =
            Pattern.compile(
                    "(?i)(.*[^\\p{L}])?(id|zip|(zip|post|postal)?.?code|plz|(tele|cell)?phone|tel|fax|ssn|iban|isbn)(.?(no|nr|number))?\\.?");

    private static final Pattern CAPITALS = Pattern.compile("\\p{Lu}{2,5}");
    private static final Pattern WITH_UNIT =
            Pattern.compile("\\p{Sc} ?-?[\\d.,]+|-?[\\d.,]+ ?[%°\\p{Sc}\\p{L}][\\p{L}/]{0,5}");
    private static final Pattern PADDED = Pattern.compile("0\\d+|\\+\\d{7,}");

    private final List<Column> columns = new ArrayList<>();

    /** The columns that share each decision. */
    private final Map<String, List<String>> decisions = new LinkedHashMap<>();

    /** For each column of numbers, whether it changes little from one row to the next. */
    private final List<Boolean> smooth = new ArrayList<>();

    private final Map<String, ? extends List<?>> table;

    /** The words that stand for gaps among numbers, such as NA. */
    private final Set<Object> gapWords = new HashSet<>();

    /** The kinds that the user gave, by the table's own names. */
    final Map<String, Kind> stated = new HashMap<>();

    private final boolean isTable;
    private boolean hasEmptyGaps;

    /** Surveys columns, however few are left to learn. Those of a series are filled in doubles. */
    ColumnSurvey(Map<String, ? extends List<?>> table, Map<String, Kind> kinds, boolean isTable) {
        this.table = table;
        this.isTable = isTable;
        if (table.size() > MOST_COLUMNS) {
            throw Faults.of(
                    "The table has %s columns, past the limit of %s for training; leave some out,"
                            + " or train on an array",
                    table.size(), MOST_COLUMNS);
        }
        int rows = Cells.rows(table);
        for (List<?> cells : table.values()) {
            List<?> gaps = cells.stream().filter(Cells::isGap).toList();
            hasEmptyGaps |= !gaps.stream().allMatch(Cells::mayBeLabel);
            if (2 * Cells.numbers(cells).length >= rows - gaps.size()) {
                gaps.stream().distinct().map(Cells::key).forEach(gapWords::add);
            }
        }
        List<String> names = List.copyOf(table.keySet());
        kinds.forEach(
                (name, kind) ->
                        stated.put(names.get(ColumnNames.locate("types", name, names)), kind));
        for (String name : names) {
            String decision =
                    decide(name, Objects.requireNonNull(table.get(name)), stated.get(name));
            decisions.computeIfAbsent(decision, any -> new ArrayList<>()).add(name);
        }
    }

    /**
     * Surveys some named columns, whose cells are as {@link TableSchema} describes.
     *
     * @param kinds the kinds of any columns that are not to be guessed
     * @throws IllegalArgumentException if a limit is passed, or under two columns are left to learn
     */
    public static ColumnSurvey of(Map<String, ? extends List<?>> table, Map<String, Kind> kinds) {
        ColumnSurvey survey = new ColumnSurvey(table, kinds, true);
        if (survey.columns.stream().filter(column -> column.width() > 0).count() < 2) {
            throw Faults.of(
                    "Training needs two columns of numbers or labels that vary, but found: %s. Give"
                        + " more rows or columns, or state their `types`. If the rows are steps in"
                        + " time, give `time` or `series`",
                    String.join("; ", survey.describe()));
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
     * Returns signals with NaN in place of codes such as −999 and of wild values, and tells of any.
     */
    public static List<float[]> screened(List<float[]> signals, Consumer<String> notes) {
        DoubleStream all = signals.stream().map(Vectors::toDoubles).flatMapToDouble(Arrays::stream);
        Screen screen = Screen.of(all.filter(Double::isFinite).toArray());
        List<float[]> screened = signals.stream().map(float[]::clone).toList();
        NavigableSet<Float> hidden = new TreeSet<>();
        for (float[] signal : screened) {
            for (int i = 0; i < signal.length; i++) {
                if (screen.isOdd(signal[i])) {
                    hidden.add(signal[i]);
                    signal[i] = Float.NaN;
                }
            }
        }
        if (!hidden.isEmpty()) {
            String first = Cells.text(hidden.first());
            notes.accept(
                    "Values far outside the others, such as " + first + ", are taken for gaps");
        }
        return screened;
    }

    /** Adds a column unless it is left alone, and returns the decision in words. */
    private String decide(String name, List<?> all, @Nullable Kind stated) {
        List<?> cells = all.stream().filter(cell -> !Cells.isGap(cell)).toList();
        if (stated == Kind.IGNORE) {
            return leftAlone("as asked");
        }
        if (name.isBlank() || cells.size() < LEAST_VALUES) {
            return leftAlone(name.isBlank() ? "no name" : "under " + LEAST_VALUES + " values");
        }
        if (stated == null && (share(cells, DATE) > 0.5 || Times.areDates(cells))) {
            return leftAlone("dates or times");
        }
        double[] given = Cells.numbers(cells);
        if (stated == null ? areLabels(cells, given) : stated == Kind.CATEGORY) {
            return labels(name, all, cells, stated != null);
        }
        if (given.length == 0) {
            throw Faults.of(
                    "Column %s holds no numbers; make it a category", ColumnNames.quote(name));
        }
        Screen screen = Screen.of(given);
        List<?> usual = cells.stream().filter(cell -> !screen.isOdd(Cells.screened(cell))).toList();
        double[] numbers = Cells.numbers(usual);
        DoubleSummaryStatistics range = Arrays.stream(numbers).summaryStatistics();
        boolean whole = Numbers.areWhole(numbers);
        boolean binary =
                range.getMin() == 0 && range.getMax() == 1 && numbers.length == cells.size();
        boolean isConstant = range.getMin() == range.getMax() && numbers.length == given.length;
        boolean mayBeCode = stated == null && whole && !isConstant;
        if (mayBeCode && isId(name, numbers, all)) {
            return leftAlone("ids");
        }
        if (isConstant || (mayBeCode && (binary || CODE_NAME.matcher(name).matches()))) {
            return category(name, cells, false);
        }
        smooth.add(Numbers.likeness(numbers) > ALIKE);
        boolean rounds = stated == Kind.WHOLE || (whole && stated != Kind.NUMBER);
        columns.add(Column.of(name, rounds ? Kind.WHOLE : Kind.NUMBER, numbers, screen, isTable));
        return rounds ? "whole numbers" : "numbers";
    }

    /**
     * A word such as NA is a label if no column of numbers has it for a gap, and either other gaps
     * are spelt otherwise or the other labels are capitals too.
     */
    private String labels(String name, List<?> all, List<?> cells, boolean stated) {
        boolean areCapitals = share(cells, CAPITALS) == 1;
        long others = cells.stream().map(Cells::key).distinct().count();
        boolean isCommon = 2 * others * Collections.frequency(all, "NA") >= cells.size();
        boolean isAlike =
                areCapitals && cells.stream().anyMatch(cell -> cell.toString().length() == 2);
        if (isCommon && isAlike && gapWords.contains("na")) {
            throw Faults.of(
                    "NA is a gap among numbers, but in %s it could be a label like the others; name"
                            + " it in `notMissing` if it is one, or else in `missing`",
                    ColumnNames.quote(name));
        }
        List<Object> words = new ArrayList<>(all.stream().filter(Cells::isGap).toList());
        words.removeIf(word -> !Cells.mayBeLabel(word) || gapWords.contains(Cells.key(word)));
        words.removeIf(word -> !hasEmptyGaps && !(areCapitals && word.equals("NA")));
        String decision =
                category(name, Stream.concat(cells.stream(), words.stream()).toList(), stated);
        String form =
                "%s; %s is no gap here, as if it were named in `notMissing`, unless `missing` names"
                        + " it";
        return words.isEmpty() ? decision : form.formatted(decision, words.get(0));
    }

    private String category(String name, List<?> cells, boolean stated) {
        Map<Object, List<Object>> alike = new LinkedHashMap<>();
        for (Object cell : cells) {
            alike.computeIfAbsent(Cells.key(cell), any -> new ArrayList<>()).add(cell);
        }
        List<List<Object>> common = new ArrayList<>(alike.values());
        common.removeIf(same -> same.size() < 2 && !Cells.isGap(same.get(0)));
        common.removeIf(same -> Cells.text(same.get(0)).length() > LONGEST_LABEL);
        common.sort(Comparator.comparingInt(same -> -same.size()));
        common = common.subList(0, Math.min(common.size(), Column.MOST_LABELS));
        int covered = common.stream().mapToInt(List::size).sum();
        if (covered < REPEATED_SHARE * cells.size() && (!stated || common.size() < 2)) {
            if (common.size() == Column.MOST_LABELS) {
                return leftAlone("past the limit of " + Column.MOST_LABELS + " labels");
            }
            String withUnits = "numbers with units; remove the units to use them";
            return leftAlone(share(cells, WITH_UNIT) > 0.5 ? withUnits : "ids or free text");
        }
        // One label among rare ones is no constant, so the next label stays too.
        Stream<String> spelt =
                Stream.concat(common.stream(), alike.values().stream()).map(ColumnSurvey::spelling);
        spelt = spelt.filter(label -> label.length() <= LONGEST_LABEL).distinct();
        List<String> labels = spelt.limit(Math.max(2, common.size())).toList();
        columns.add(Column.category(name, labels));
        int rare = alike.size() - labels.size();
        return (labels.size() == 1 ? "always " : labels.size() == 2 ? "either of " : "one of ")
                + ColumnNames.list(labels)
                + (rare > 0 ? " (" + rare + " rare label(s) stay, but are never filled in)" : "");
    }

    /** Returns the commonest way that a label is written. */
    private static String spelling(List<Object> same) {
        return Cells.commonest(same.stream().map(Cells::text), String::compareTo).orElseThrow();
    }

    /**
     * Numbers are labels if they are padded with zeros, or have many different words among them, or
     * are a few with a common word, such as 3+. Any other word is a stray.
     */
    private static boolean areLabels(List<?> cells, double[] numbers) {
        List<?> words = cells.stream().filter(cell -> Double.isNaN(Cells.number(cell))).toList();
        return 2 * numbers.length <= cells.size()
                || share(cells, PADDED) > 0
                || words.stream().map(Cells::key).distinct().count() > MOST_STRAY_WORDS
                || (words.size() > MOST_STRAY_WORDS && Numbers.distinct(numbers) <= MOST_CODES);
    }

    /**
     * An id is named as one and takes many values, or it counts the rows, or else it is a run of
     * digits of one length that nothing explains, as a phone number is.
     */
    private boolean isId(String name, double[] numbers, List<?> own) {
        boolean many = 2 * Numbers.distinct(numbers) > numbers.length;
        // In a series, numbers that rise by other steps than 1 are a counter.
        IntPredicate counts =
                r -> isTable ? numbers[r] > numbers[r - 1] : numbers[r] == numbers[r - 1] + 1;
        boolean isNamed = ID_NAME.matcher(name).matches() || CODE_NAME.matcher(name).matches();
        if ((many && isNamed)
                || (numbers.length == own.size()
                        && IntStream.range(1, numbers.length).allMatch(counts))) {
            return true;
        }
        int[] digits =
                Arrays.stream(numbers).mapToInt(x -> (int) Math.log10(x) + 1).distinct().toArray();
        boolean areRound = Arrays.stream(numbers).allMatch(x -> x % 10 == 0);
        if (!many || digits.length > 1 || digits[0] < LEAST_DIGITS || areRound) {
            return false;
        }
        // A quantity changes little from row to row, in the file's order or in another column's.
        double most = Numbers.likeness(numbers);
        for (List<?> other : table.values()) {
            Integer[] rows = IntStream.range(0, own.size()).boxed().toArray(Integer[]::new);
            Arrays.sort(rows, Comparator.comparingDouble(r -> Cells.number(other.get(r))));
            double[] sorted = Cells.numbers(Stream.of(rows).map(own::get).toList());
            most = other.equals(own) ? most : Math.max(most, Numbers.likeness(sorted));
        }
        return most < 4 / Math.sqrt(numbers.length);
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
