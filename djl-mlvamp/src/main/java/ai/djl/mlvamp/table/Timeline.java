package ai.djl.mlvamp.table;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The columns that make a table's rows steps in time.
 *
 * @param time the column of dates
 * @param group the column that tells several series apart, or null for one series
 */
public record Timeline(String time, @Nullable String group) {

    /**
     * The correlation between neighbouring steps above which they say more than a table's model
     * would.
     */
    private static final double ALIKE = 0.5;

    private static final int LEAST_ROWS = 30;

    /** Seconds or milliseconds since 1970, from 2001 to 2065. */
    private static final Pattern UNIX_TIME = Pattern.compile("[12]\\d{9}(\\d{3})?");

    /**
     * Finds a column of dates that lie on even steps, alone or within the groups of another column,
     * and along which a column with gaps changes little.
     */
    public static Optional<Timeline> find(Map<String, ? extends List<?>> table) {
        int rows = Cells.rows(table);
        for (Map.Entry<String, ? extends List<?>> column : table.entrySet()) {
            List<?> cells = column.getValue();
            if (rows < LEAST_ROWS
                    || cells.stream().anyMatch(Cells::isGap)
                    || !(Times.areDates(cells) || areUnixTimes(cells))) {
                continue;
            }
            Times times;
            try {
                times = Times.of(cells.stream().map(Cells::text).toList(), r -> "");
            } catch (IllegalArgumentException e) {
                continue;
            }
            if (isSeries(table, times, Collections.nCopies(rows, ""))) {
                return Optional.of(new Timeline(column.getKey(), null));
            }
            for (Map.Entry<String, ? extends List<?>> other : table.entrySet()) {
                if (isSeries(table, times, other.getValue().stream().map(Cells::text).toList())) {
                    return Optional.of(new Timeline(column.getKey(), other.getKey()));
                }
            }
        }
        return Optional.empty();
    }

    private static boolean areUnixTimes(List<?> cells) {
        return cells.stream().map(Cells::text).allMatch(UNIX_TIME.asMatchPredicate());
    }

    private static boolean isSeries(
            Map<String, ? extends List<?>> table, Times times, List<String> groups) {
        Collection<List<Integer>> members = Cells.places(groups).values();
        if (members.size() * LEAST_ROWS > groups.size()) {
            return false;
        }
        try {
            members.forEach(rows -> new TimeAxis(times, rows, r -> ""));
        } catch (IllegalArgumentException e) {
            return false;
        }
        List<Integer> longest =
                new ArrayList<>(Collections.max(members, Comparator.comparingInt(List::size)));
        longest.sort(Comparator.comparing(times.positions::get));
        for (List<?> cells : table.values()) {
            double[] numbers = Cells.numbers(longest.stream().map(cells::get).toList());
            Screen screen = Screen.of(numbers);
            double[] usual = Arrays.stream(numbers).filter(x -> !screen.isOdd(x)).toArray();
            boolean hasGaps =
                    usual.length < numbers.length || cells.stream().anyMatch(Cells::isGap);
            if (hasGaps && Numbers.likeness(usual) > Math.max(ALIKE, 4 / Math.sqrt(usual.length))) {
                return true;
            }
        }
        return false;
    }
}
