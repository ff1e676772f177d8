package ai.djl.mlvamp.internal.table;

import java.util.Arrays;
import java.math.BigDecimal;
import java.util.BitSet;
import java.util.stream.IntStream;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.Objects;
import java.util.regex.Pattern;
import java.math.RoundingMode;
import java.time.format.DateTimeFormatter;
import java.time.DateTimeException;
import java.time.ZoneOffset;
import java.time.LocalTime;
import java.time.LocalDateTime;
import java.time.LocalDate;

/** The even steps that some times lie on. A time is a number, or an ISO 8601 month, date, or date and time. Immutable. */
public final class TimeAxis {

    private static final Pattern ISO = Pattern.compile("(\\d{4})([-/])(\\d\\d)(?:\\2(\\d\\d)(?:([ T])(\\d\\d:\\d\\d(?::\\d\\d(?:\\.\\d+)?)?)(Z|[-+]\\d\\d:?\\d\\d)?)?)?");
    private static final int MOST_STEPS_FOR_EACH_TIME = 20;

    /** Each time's step, counted from the earliest. */
    public final int[] steps;

    public final int length;

    /** The number of times that lie over a tenth of a step from theirs. */
    public final long uneven;

    private final String example;
    private final boolean byMonth;
    private final BigDecimal start;
    private final BigDecimal step;

    /** Places some times, or throws {@link IllegalArgumentException}. */
    public TimeAxis(List<String> times) {
        example = times.get(0);
        byMonth = times.stream().allMatch(TimeAxis::startsMonth);
        List<BigDecimal> positions = times.stream().map(this::position).toList();
        List<BigDecimal> sorted = positions.stream().sorted().toList();
        start = sorted.get(0);
        List<BigDecimal> gaps = IntStream.range(1, sorted.size()).mapToObj(n -> sorted.get(n).subtract(sorted.get(n - 1))).filter(gap -> gap.signum() > 0).sorted().toList();
        step = gaps.isEmpty() ? BigDecimal.ONE : gaps.get(gaps.size() / 2);
        double[] exact = positions.stream().mapToDouble(position -> position.subtract(start).doubleValue() / step.doubleValue()).toArray();
        double last = Arrays.stream(exact).max().orElseThrow();
        if (!(last < (double) MOST_STEPS_FOR_EACH_TIME * times.size())) {
            throw new IllegalArgumentException("The times span " + (long) last + " of their usual steps, for only " + times.size() + " rows; correct any stray time, or split the file");
        }
        steps = Arrays.stream(exact).mapToInt(at -> (int) Math.round(at)).toArray();
        length = (int) Math.round(last) + 1;
        uneven = Arrays.stream(exact).filter(at -> Math.abs(at - Math.rint(at)) > 0.1).count();
        BitSet taken = new BitSet();
        for (int n = 0; n < steps.length; n++) {
            if (taken.get(steps[n])) {
                throw new IllegalArgumentException("Two rows fall on the step of " + ColumnNames.quote(times.get(n)) + "; give one row for each step, and each series its own columns, or take the rows in order with `series`");
            }
            taken.set(steps[n]);
        }
    }

    /** Writes the time of a step as the first time was written. */
    public String time(int at) {
        BigDecimal position = start.add(step.multiply(BigDecimal.valueOf(at)));
        Matcher parts = ISO.matcher(example);
        if (!parts.matches()) {
            return position.stripTrailingZeros().toPlainString();
        }
        LocalDateTime time = byMonth ? LocalDateTime.of(0, 1, 1, 0, 0).plusMonths(position.longValue()) : LocalDateTime.ofEpochSecond(position.setScale(0, RoundingMode.FLOOR).longValue(), position.subtract(position.setScale(0, RoundingMode.FLOOR)).movePointRight(9).intValue(), offset(parts));
        String date = time.toLocalDate().toString().replace("-", parts.group(2));
        if (parts.group(6) == null) {
            return parts.group(4) == null ? date.substring(0, 7) : date;
        }
        String clock = time.format(DateTimeFormatter.ofPattern("HH:mm:ss.SSSSSSSSS", Locale.ROOT));
        return date + parts.group(5) + clock.substring(0, Math.min(clock.length(), parts.group(6).length())) + Objects.requireNonNullElse(parts.group(7), "");
    }

    private static boolean startsMonth(String time) {
        Matcher parts = ISO.matcher(time);
        return parts.matches() && (parts.group(4) == null || parts.group(4).equals("01")) && (parts.group(6) == null || parts.group(6).matches("[0:.]+"));
    }

    /** Returns a number as it is, and a date in months or in seconds. */
    private BigDecimal position(String time) {
        Matcher parts = ISO.matcher(time);
        try {
            if (parts.matches() != ISO.matcher(example).matches() || time.length() > 40 || (!parts.matches() && !time.matches("[-+]?\\d+(\\.\\d*)?([eE][-+]?\\d\\d?)?"))) {
                throw new NumberFormatException();
            }
            if (!parts.matches()) {
                return new BigDecimal(time);
            }
            LocalDate date = LocalDate.of(Integer.parseInt(parts.group(1)), Integer.parseInt(parts.group(3)), parts.group(4) == null ? 1 : Integer.parseInt(parts.group(4)));
            if (byMonth) {
                return BigDecimal.valueOf(12L * date.getYear() + date.getMonthValue() - 1);
            }
            LocalDateTime moment = date.atTime(parts.group(6) == null ? LocalTime.MIDNIGHT : LocalTime.parse(parts.group(6)));
            return BigDecimal.valueOf(moment.toEpochSecond(offset(parts))).add(BigDecimal.valueOf(moment.getNano(), 9));
        } catch (NumberFormatException | DateTimeException e) {
            throw new IllegalArgumentException(ColumnNames.quote(time) + " is no time like the others; write all as numbers or as in 2024-03-31 18:30:00, or take the rows in order with `series`", e);
        }
    }

    private static ZoneOffset offset(Matcher parts) {
        return parts.group(7) == null ? ZoneOffset.UTC : ZoneOffset.of(parts.group(7));
    }
}
