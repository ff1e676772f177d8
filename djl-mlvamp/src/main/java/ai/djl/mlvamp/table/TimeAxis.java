package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.model.Generator;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeSet;
import java.util.function.IntFunction;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/** The even steps of a calendar that some times lie on. Immutable. */
final class TimeAxis {

    private static final String STEP_KEY = "mlvamp.series.step";
    private static final int MOST_STEPS_FOR_EACH_TIME = 20;

    /** A time may lie this share of a step from its own. */
    private static final double JITTER = 0.25;

    /** Each time's step, counted from the earliest. */
    final int[] steps;

    private final Times form;
    private final List<BigDecimal> byStep = new ArrayList<>();
    private final BigDecimal interval;

    /**
     * Places some of a column's times, or throws {@link IllegalArgumentException}.
     *
     * @param place where each of the column's was found, such as "Line 5"
     */
    TimeAxis(Times times, List<Integer> rows, IntFunction<String> place) {
        form = times;
        List<BigDecimal> positions = rows.stream().map(times.positions::get).toList();
        interval = usualInterval(positions);
        DoubleStream elapsed =
                positions.stream().mapToDouble(at -> at.subtract(positions.get(0)).doubleValue());
        boolean onSteps = elapsed.allMatch(time -> time % interval.doubleValue() == 0);
        steps = new int[rows.size()];
        Integer[] ordered = IntStream.range(0, steps.length).boxed().toArray(Integer[]::new);
        Arrays.sort(ordered, Comparator.comparing(positions::get));
        byStep.add(positions.get(ordered[0]));
        long most = (long) MOST_STEPS_FOR_EACH_TIME * steps.length;
        // Each interval is rounded alone, so that a clock's drift does not add up.
        for (int n = 1; n < ordered.length; n++) {
            BigDecimal from = positions.get(ordered[n - 1]);
            double exact =
                    positions.get(ordered[n]).subtract(from).doubleValue() / interval.doubleValue();
            long between = Math.min(Math.round(exact), most * MOST_STEPS_FOR_EACH_TIME);
            for (long k = 1; k < between && byStep.size() <= most; k++) {
                BigDecimal absent = from.add(interval.multiply(BigDecimal.valueOf(k)));
                if (times.isOpen(absent, onSteps)) {
                    byStep.add(absent);
                }
            }
            String fault = "";
            if (exact == 0) {
                fault =
                        "repeats %s; name the column that tells series apart as `group`, add the"
                                + " zone if clocks went back";
            } else if (byStep.size() > most) {
                fault =
                        "lies so far after %s that under one step in "
                                + MOST_STEPS_FOR_EACH_TIME
                                + " has a row; correct it, split the file";
            } else if (exact < 1 - JITTER
                    || Math.abs(exact - Math.rint(exact)) > JITTER * Math.rint(exact)) {
                fault = "is no whole number of steps after %s; resample the series";
            }
            if (!fault.isEmpty()) {
                String before = place.apply(rows.get(ordered[n - 1])).toLowerCase(Locale.ROOT);
                throw Faults.of(
                        "%s: The time %s, or take the rows in order with `series`",
                        place.apply(rows.get(ordered[n])), fault.replace("%s", before));
            }
            steps[ordered[n]] = byStep.size();
            byStep.add(positions.get(ordered[n]));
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
                throw Faults.of(
                        "%s (in seconds, for dates); train a model on this series, or resample it",
                        found);
            }
        }
    }

    BigDecimal position(int step) {
        return byStep.get(step);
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
}
