package ai.djl.mlvamp.table;

import ai.djl.mlvamp.model.Generator;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Optional;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.IntFunction;
import java.util.stream.IntStream;

/** The even steps that some times lie on. Immutable. */
final class TimeAxis {

    private static final String STEP_KEY = "mlvamp.series.step";
    private static final int MOST_STEPS_FOR_EACH_TIME = 20;

    /** A time may lie this share of a step from its own. */
    private static final double JITTER = 0.25;

    /** Each time's step, counted from the earliest. */
    final int[] steps;

    private final Times form;
    private final NavigableMap<Integer, BigDecimal> byStep = new TreeMap<>();
    private final BigDecimal interval;

    /**
     * Places some times, or throws {@link IllegalArgumentException}.
     *
     * @param place where each was found, such as "Line 5"
     */
    TimeAxis(List<String> times, IntFunction<String> place) {
        IntFunction<String> quoted = n -> place.apply(n) + ": " + ColumnNames.quote(times.get(n));
        form = new Times(times);
        List<BigDecimal> positions = new ArrayList<>();
        for (String time : times) {
            Optional<BigDecimal> position = form.position(time);
            if (position.isEmpty()) {
                throw refusal(
                        quoted.apply(positions.size()),
                        "is no time like the others; write all as numbers or as in 2024-03-31"
                                + " 18:30:00");
            }
            positions.add(position.get());
        }
        interval = usualInterval(positions);
        steps = new int[times.size()];
        Integer[] ordered = IntStream.range(0, steps.length).boxed().toArray(Integer[]::new);
        Arrays.sort(ordered, Comparator.comparing(positions::get));
        byStep.put(0, positions.get(ordered[0]));
        // Each interval is rounded alone, so that a clock's drift does not add up.
        for (int n = 1; n < ordered.length; n++) {
            int row = ordered[n];
            int last = ordered[n - 1];
            double exact =
                    positions.get(row).subtract(positions.get(last)).doubleValue()
                            / interval.doubleValue();
            String before = place.apply(last).toLowerCase(Locale.ROOT);
            if (exact == 0) {
                throw refusal(
                        quoted.apply(row),
                        "repeats "
                                + before
                                + "; name the column that tells series apart as `group`, add the"
                                + " zone if clocks went back");
            }
            if (steps[last] + exact > (double) MOST_STEPS_FOR_EACH_TIME * steps.length) {
                throw refusal(
                        quoted.apply(row),
                        "makes the span over "
                                + MOST_STEPS_FOR_EACH_TIME
                                + " steps for each row; correct it, split the file");
            }
            if (exact < 1 - JITTER
                    || Math.abs(exact - Math.rint(exact)) > JITTER * Math.rint(exact)) {
                throw refusal(
                        quoted.apply(row),
                        "is no whole number of steps after " + before + "; resample the series");
            }
            steps[row] = steps[last] + (int) Math.round(exact);
            byStep.put(steps[row], positions.get(row));
        }
    }

    /** Returns a model that knows this step. */
    Generator storeIn(Generator model) {
        String step = "[" + form.duration(interval) + "]";
        return model.toBuilder().optMetadata(Map.of(STEP_KEY, step)).build();
    }

    /** Refuses a model that was trained at another step. */
    void checkStep(Generator model) {
        double own = form.duration(interval);
        for (double trained : ColumnNames.stored(model, STEP_KEY, Double[].class)) {
            if (steps.length > 1 && !(Math.abs(own / trained - 1) <= JITTER)) {
                String found = "The time step is " + own + ", but the model's is " + trained;
                throw new IllegalArgumentException(
                        found
                                + " (in seconds, for dates); train a model on this series, or"
                                + " resample it");
            }
        }
    }

    /** Writes the time of a step, as the first time was written. */
    String time(int step) {
        Map.Entry<Integer, BigDecimal> known = Objects.requireNonNull(byStep.floorEntry(step));
        BigDecimal later = interval.multiply(BigDecimal.valueOf(step - known.getKey()));
        return form.text(known.getValue().add(later));
    }

    /**
     * Many rows may be absent, so the step is the median of the intervals that are about as short
     * as the first quartile.
     */
    private static BigDecimal usualInterval(List<BigDecimal> positions) {
        List<BigDecimal> distinct = List.copyOf(new TreeSet<>(positions));
        List<BigDecimal> intervals = new ArrayList<>();
        for (int n = 1; n < distinct.size(); n++) {
            intervals.add(distinct.get(n).subtract(distinct.get(n - 1)));
        }
        if (intervals.isEmpty()) {
            return BigDecimal.ONE;
        }
        Collections.sort(intervals);
        double limit = 1.5 * intervals.get(intervals.size() / 4).doubleValue();
        intervals.removeIf(other -> other.doubleValue() >= limit);
        return intervals.get(intervals.size() / 2);
    }

    private static IllegalArgumentException refusal(String time, String reason) {
        return new IllegalArgumentException(
                time + " " + reason + ", or take the rows in order with `series`");
    }
}
