package ai.djl.mlvamp.table;

import static java.time.temporal.ChronoField.DAY_OF_MONTH;
import static java.time.temporal.ChronoField.DAY_OF_WEEK;
import static java.time.temporal.ChronoField.HOUR_OF_DAY;
import static java.time.temporal.ChronoField.OFFSET_SECONDS;
import static java.time.temporal.ChronoField.YEAR;

import java.text.ParsePosition;
import java.time.LocalDate;
import java.time.LocalTime;
import java.time.OffsetDateTime;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeFormatterBuilder;
import java.time.format.ResolverStyle;
import java.time.temporal.IsoFields;
import java.time.temporal.TemporalAccessor;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** The ways in which people write dates, clocks and zones, as patterns of {@code java.time}. */
final class TimeFormats {

    private static final List<String> DATES = dates();
    private static final List<String> CLOCKS = clocks();
    private static final List<String> ZONES =
            List.of("", "XXX", "xxx", "xx", "x", " xxx", " xx", " 'UTC'", " 'GMT'");

    /** A run of digits is a date only within these years. */
    private static final int FIRST_YEAR = 1800;

    private static final int LAST_YEAR = 2199;

    /** One way to write a time. */
    record Format(String pattern, DateTimeFormatter formatter) {

        static Format of(String pattern) {
            DateTimeFormatterBuilder builder =
                    new DateTimeFormatterBuilder().parseCaseInsensitive();
            String[] parts = pattern.split("yy", -1);
            builder.appendPattern(parts[0]);
            if (parts.length > 1) {
                builder.appendValueReduced(YEAR, 2, 2, 1969).appendPattern(parts[1]);
            }
            boolean byWeek = pattern.contains("w");
            if (byWeek) {
                builder.parseDefaulting(DAY_OF_WEEK, 1);
            } else if (pattern.contains("Q")) {
                builder.parseDefaulting(IsoFields.DAY_OF_QUARTER, 1);
            } else if (!pattern.contains("d")) {
                builder.parseDefaulting(DAY_OF_MONTH, 1);
            }
            // British weeks are those of ISO 8601.
            DateTimeFormatter formatter = builder.toFormatter(byWeek ? Locale.UK : Locale.US);
            return new Format(pattern, formatter.withResolverStyle(ResolverStyle.STRICT));
        }

        /** Returns whether the day or the month stands first as a number, or neither. */
        char leader() {
            return pattern.matches("(d+.M|M{1,2}.d)[^M].*|d+.MM[^M].*") ? pattern.charAt(0) : ' ';
        }

        Optional<OffsetDateTime> read(String text) {
            ParsePosition position = new ParsePosition(0);
            Object parsed = formatter.toFormat().parseObject(text, position);
            if (!(parsed instanceof TemporalAccessor time) || position.getIndex() < text.length()) {
                return Optional.empty();
            }
            LocalDate date = LocalDate.from(time);
            LocalTime clock =
                    time.isSupported(HOUR_OF_DAY) ? LocalTime.from(time) : LocalTime.MIDNIGHT;
            ZoneOffset zone =
                    time.isSupported(OFFSET_SECONDS) ? ZoneOffset.from(time) : ZoneOffset.UTC;
            boolean isFar = date.getYear() < FIRST_YEAR || date.getYear() > LAST_YEAR;
            boolean isNumber = isFar && text.chars().allMatch(Character::isDigit);
            return isNumber ? Optional.empty() : Optional.of(OffsetDateTime.of(date, clock, zone));
        }
    }

    private static final Map<String, Format> MADE = new ConcurrentHashMap<>();

    private TimeFormats() {}

    /** Returns the formats that read a text. Only a clock has a zone. */
    static List<Format> of(String text) {
        List<Format> found = new ArrayList<>();
        for (Format date : continued("", DATES, text)) {
            for (Format clock : continued(date.pattern, CLOCKS, text)) {
                found.addAll(
                        continued(clock.pattern, clock.equals(date) ? List.of("") : ZONES, text));
            }
        }
        found.removeIf(format -> format.read(text).isEmpty());
        return found;
    }

    /** Returns the formats that add one of some parts to a pattern, and that a text starts with. */
    private static List<Format> continued(String pattern, List<String> parts, String text) {
        Stream<Format> longer =
                parts.stream().map(part -> MADE.computeIfAbsent(pattern + part, Format::of));
        return longer.filter(format -> startsWith(text, format)).toList();
    }

    private static boolean startsWith(String text, Format format) {
        // A year takes every digit that it can, so a run of digits is read only as a whole.
        boolean isRun = format.pattern.startsWith("uuuuMM") && text.matches("\\d{6}.*");
        return isRun || format.formatter.parseUnresolved(text, new ParsePosition(0)) != null;
    }

    private static List<String> dates() {
        List<String> dates = new ArrayList<>();
        Collections.addAll(dates, "uuuu-MM", "uuuu/MM", "MM/uuuu", "uuuuMMdd", "uuuuMM");
        Collections.addAll(dates, "MMM uuuu", "MMMM uuuu", "MMM-uuuu", "MMM-yy", "ddMMMuuuu");
        Collections.addAll(dates, "uuuu-QQQ", "uuuuQQQ", "uuuu QQQ", "QQQ uuuu", "YYYY-'W'ww");
        for (String day : List.of("dd", "d")) {
            for (String mark : List.of("-", "/", ".")) {
                String month = "M".repeat(day.length());
                dates.add(String.join(mark, "uuuu", month, day));
                for (String year : List.of("uuuu", "yy")) {
                    dates.add(String.join(mark, day, month, year));
                    dates.add(String.join(mark, month, day, year));
                    dates.add(String.join(mark, day, "MMM", year));
                }
            }
            for (String month : List.of("MMM", "MMMM")) {
                String dayFirst = day + " " + month + " uuuu";
                String monthFirst = month + " " + day;
                Collections.addAll(dates, dayFirst, "EEE, " + dayFirst);
                Collections.addAll(dates, monthFirst + ", uuuu", monthFirst + " uuuu");
            }
        }
        return dates;
    }

    private static List<String> clocks() {
        List<String> clocks = new ArrayList<>(List.of("", "HH", "HHmm", "HHmmss"));
        Collections.addAll(clocks, "'T'HHmm", "'T'HHmmss", " HHmm", "'T'HH");
        List<String> joined =
                new ArrayList<>(List.of("HH:mm", "H:mm", "HH:mm:ss", "H:mm:ss", "HH.mm.ss"));
        Collections.addAll(joined, "h a", "h:mm a", "hh:mm a", "h:mma", "h:mm:ss a", "hh:mm:ss a");
        IntStream.rangeClosed(1, 9).forEach(digits -> joined.add("HH:mm:ss." + "S".repeat(digits)));
        for (String joint : List.of(" ", "'T'", ", ")) {
            joined.forEach(clock -> clocks.add(joint + clock));
        }
        return clocks;
    }
}
