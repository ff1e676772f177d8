package ai.djl.mlvamp.table;

import ai.djl.mlvamp.model.Generator;
import java.math.BigDecimal;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

/** The even steps that some times lie on. Immutable. */
public final class TimeAxis {

    private static final String STEP_KEY = "mlvamp.series.step";

    private static final int MOST_STEPS_FOR_EACH_TIME = 20;

    /** A time may lie this share of a step from its own. */
    private static final double JITTER = 0.25;

    /** Each time's step, counted from the earliest. */
    public final int[] steps;

    public final int length;

    private final Times form;
    private final List<BigDecimal> positions;
    private final BigDecimal step;

    /** Places some times, given the line of each, or throws {@link IllegalArgumentException}. */
    public TimeAxis(List<String> times, long[] lines) {
        form = new Times(times);
        positions =
                IntStream.range(0, lines.length)
                        .mapToObj(
                                n ->
                                        form.position(times.get(n))
                                                .orElseThrow(
                                                        () ->
                                                                refusal(
                                                                        lines[n],
                                                                        times.get(n),
                                                                        "is no time like the"
                                                                            + " others; write all"
                                                                            + " as numbers or as in"
                                                                            + " 2024-03-31"
                                                                            + " 18:30:00")))
                        .toList();
        int[] ordered =
                IntStream.range(0, lines.length)
                        .boxed()
                        .sorted(Comparator.comparing(positions::get))
                        .mapToInt(n -> n)
                        .toArray();

        List<BigDecimal> intervals =
                IntStream.range(1, ordered.length)
                        .mapToObj(
                                n ->
                                        positions
                                                .get(ordered[n])
                                                .subtract(positions.get(ordered[n - 1])))
                        .toList();
        List<BigDecimal> sorted =
                intervals.stream().filter(interval -> interval.signum() > 0).sorted().toList();
        step = sorted.isEmpty() ? BigDecimal.ONE : usual(sorted);
        steps = new int[ordered.length];
        // Each interval is rounded alone, so that a clock's drift does not add up.
        for (int n = 1; n < ordered.length; n++) {
            int row = ordered[n];
            double exact = intervals.get(n - 1).doubleValue() / step.doubleValue();
            if (exact == 0) {
                throw refusal(
                        lines[row],
                        times.get(row),
                        "repeats line "
                                + lines[ordered[n - 1]]
                                + "; name the column that tells series apart as `group`, add the"
                                + " zone if clocks went back");
            }
            if (steps[ordered[n - 1]] + exact > (double) MOST_STEPS_FOR_EACH_TIME * lines.length) {
                throw refusal(
                        lines[row],
                        times.get(row),
                        "makes the span over "
                                + MOST_STEPS_FOR_EACH_TIME
                                + " steps for each row; correct it, split the file");
            }
            if (exact < 1 - JITTER
                    || Math.abs(exact - Math.rint(exact)) > JITTER * Math.rint(exact)) {
                throw refusal(
                        lines[row],
                        times.get(row),
                        "is no whole number of steps after line "
                                + lines[ordered[n - 1]]
                                + "; resample the series");
            }
            steps[row] = steps[ordered[n - 1]] + (int) Math.round(exact);
        }
        length = steps[ordered[ordered.length - 1]] + 1;
    }

    /** Returns a model that knows this step. */
    public Generator storeIn(Generator model) {
        return model.toBuilder()
                .optMetadata(Map.of(STEP_KEY, "[" + form.duration(step) + "]"))
                .build();
    }

    /** Refuses a model that was trained at another step. */
    public void checkStep(Generator model) {
        double own = form.duration(step);
        for (double trained : ColumnNames.stored(model, STEP_KEY, Double[].class)) {
            if (length > 1 && !(Math.abs(own / trained - 1) <= JITTER)) {
                throw new IllegalArgumentException(
                        "The time step is "
                                + own
                                + ", but the model's is "
                                + trained
                                + " (in seconds, for dates); train a model on this series, or"
                                + " resample it");
            }
        }
    }

    /** Writes the time that is some steps after a given one, as the first time was written. */
    public String time(int row, int stepsLater) {
        return form.text(positions.get(row).add(step.multiply(BigDecimal.valueOf(stepsLater))));
    }

    /**
     * Many rows may be absent, so the step is the median of the intervals that are about as short
     * as the first quartile.
     */
    private static BigDecimal usual(List<BigDecimal> sorted) {
        double limit = 1.5 * sorted.get(sorted.size() / 4).doubleValue();
        return sorted.get(
                (int) sorted.stream().filter(interval -> interval.doubleValue() < limit).count()
                        / 2);
    }

    private static IllegalArgumentException refusal(long line, String time, String reason) {
        return new IllegalArgumentException(
                "Line "
                        + line
                        + ": "
                        + ColumnNames.quote(time)
                        + " "
                        + reason
                        + ", or take the rows in order with `series`");
    }
}
