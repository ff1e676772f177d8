package ai.djl.mlvamp.table;

import java.math.BigDecimal;
import java.time.DateTimeException;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.OffsetDateTime;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Reads and writes the times of one column: numbers, or dates with the year first or last, and
 * optionally a clock and a zone. Immutable.
 */
final class Times {

    private static final Pattern DATE =
            Pattern.compile(
                    "(\\d{1,4})([-/.])(\\d\\d?)(?:\\2(\\d{1,4})(?:(["
                            + " T])(\\d\\d?:\\d\\d(?::\\d\\d(?:\\.\\d+)?)?)("
                            + " ?(?:Z|[-+]\\d\\d(?::?\\d\\d)?))?)?)?");
    private static final Pattern NUMBER =
            Pattern.compile("[-+]?\\d{1,20}(\\.\\d{0,20})?([eE][-+]?\\d\\d?)?");

    /** The pattern's groups that hold the year, the month and the day. */
    private record Order(int year, int month, int day) {}

    private static final Order YEAR_FIRST = new Order(1, 3, 4);
    private static final Order DAY_FIRST = new Order(4, 3, 1);
    private static final Order MONTH_FIRST = new Order(4, 1, 3);

    private final String example;
    private final Order order;

    /**
     * Whether times count in months, since all fall on one day of the month, or all on its last.
     */
    private final boolean byMonth;

    private final boolean endsMonth;

    /** Finds how some times are written, or throws {@link IllegalArgumentException}. */
    Times(List<String> times) {
        example = times.get(0);
        order = isNumber(example) || example.matches("\\d{4}\\D.*") ? YEAR_FIRST : orderOf(times);
        List<LocalDateTime> dates =
                times.stream()
                        .flatMap(time -> moment(time, order).stream())
                        .map(OffsetDateTime::toLocalDateTime)
                        .toList();
        boolean atOneTime =
                !isNumber(example)
                        && dates.stream().map(LocalDateTime::toLocalTime).distinct().count() == 1;
        endsMonth =
                atOneTime && dates.stream().allMatch(date -> date.plusDays(1).getDayOfMonth() == 1);
        long days = dates.stream().map(LocalDateTime::getDayOfMonth).distinct().count();
        byMonth = endsMonth || (atOneTime && days == 1);
    }

    /**
     * Returns a number as it is, and a date in months or in seconds; nothing if it is no time like
     * the others.
     */
    Optional<BigDecimal> position(String time) {
        if (isNumber(example)) {
            return Optional.of(time).filter(Times::isNumber).map(BigDecimal::new);
        }
        return moment(time, order).map(this::position);
    }

    private BigDecimal position(OffsetDateTime at) {
        if (byMonth) {
            return BigDecimal.valueOf(12L * at.getYear() + at.getMonthValue() - 1);
        }
        return BigDecimal.valueOf(at.toEpochSecond()).add(BigDecimal.valueOf(at.getNano(), 9));
    }

    /** Returns an interval between positions as it is for numbers, and in seconds for dates. */
    double duration(BigDecimal interval) {
        return interval.doubleValue() * (byMonth ? ChronoUnit.MONTHS.getDuration().toSeconds() : 1);
    }

    /** Writes a position as the first time was written. */
    String text(BigDecimal position) {
        Matcher parts = DATE.matcher(example);
        if (isNumber(example) || !parts.matches()) {
            return position.stripTrailingZeros().toPlainString();
        }

        OffsetDateTime first = moment(example, order).orElseThrow();
        BigDecimal shift = position.subtract(position(first));
        long nanos = shift.remainder(BigDecimal.ONE).movePointRight(9).longValue();
        OffsetDateTime at =
                byMonth
                        ? first.plusMonths(shift.longValue())
                        : first.plusSeconds(shift.longValue()).plusNanos(nanos);
        String[] words = new String[5];
        words[order.year()] = String.format(Locale.ROOT, "%04d", at.getYear());
        words[order.month()] = String.format(Locale.ROOT, "%02d", at.getMonthValue());
        int day = endsMonth ? at.toLocalDate().lengthOfMonth() : at.getDayOfMonth();
        words[order.day()] = String.format(Locale.ROOT, "%02d", day);
        String date =
                words[1]
                        + parts.group(2)
                        + words[3]
                        + (parts.group(4) == null ? "" : parts.group(2) + words[4]);
        if (parts.group(6) == null) {
            return date;
        }
        String clock = at.format(DateTimeFormatter.ofPattern("HH:mm:ss.SSSSSSSSS", Locale.ROOT));
        return date
                + parts.group(5)
                + clock.substring(0, Math.min(clock.length(), padded(parts.group(6)).length()))
                + Objects.requireNonNullElse(parts.group(7), "");
    }

    private static Order orderOf(List<String> times) {
        long dayFirst = times.stream().filter(time -> moment(time, DAY_FIRST).isPresent()).count();
        long monthFirst =
                times.stream().filter(time -> moment(time, MONTH_FIRST).isPresent()).count();
        if (dayFirst == monthFirst && dayFirst > 0) {
            throw Faults.of(
                    "Dates such as %s could have the day or the month first; write them as in"
                            + " 2024-03-31, or take the rows in order with `series`",
                    ColumnNames.quote(times.get(0)));
        }
        return dayFirst > monthFirst ? DAY_FIRST : MONTH_FIRST;
    }

    private static boolean isNumber(String time) {
        return NUMBER.matcher(time).matches();
    }

    private static Optional<OffsetDateTime> moment(String time, Order order) {
        Matcher parts = DATE.matcher(time);
        if (!parts.matches()
                || Objects.requireNonNullElse(parts.group(order.year()), "").length() != 4) {
            return Optional.empty();
        }
        try {
            int year = Integer.parseInt(parts.group(order.year()));
            int month = Integer.parseInt(parts.group(order.month()));
            int day = Integer.parseInt(Objects.requireNonNullElse(parts.group(order.day()), "1"));
            LocalTime clock =
                    LocalTime.parse(padded(Objects.requireNonNullElse(parts.group(6), "00:00")));
            ZoneOffset zone =
                    ZoneOffset.of(Objects.requireNonNullElse(parts.group(7), "Z").strip());
            return Optional.of(OffsetDateTime.of(LocalDate.of(year, month, day), clock, zone));
        } catch (DateTimeException e) {
            return Optional.empty();
        }
    }

    private static String padded(String clock) {
        return clock.charAt(1) == ':' ? "0" + clock : clock;
    }
}
