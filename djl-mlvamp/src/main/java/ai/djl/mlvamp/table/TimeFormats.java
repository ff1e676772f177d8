package ai.djl.mlvamp.table;

import java.text.ParsePosition;
import java.time.LocalDate;
import java.time.LocalTime;
import java.time.OffsetDateTime;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeFormatterBuilder;
import java.time.format.ResolverStyle;
import java.time.temporal.ChronoField;
import java.time.temporal.IsoFields;
import java.time.temporal.TemporalAccessor;
import java.time.temporal.TemporalQueries;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.IntStream;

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
                builder.appendValueReduced(ChronoField.YEAR, 2, 2, 1969).appendPattern(parts[1]);
            }
            boolean byWeek = pattern.contains("w");
            if (byWeek) {
                builder.parseDefaulting(ChronoField.DAY_OF_WEEK, 1);
            } else if (pattern.contains("Q")) {
                builder.parseDefaulting(IsoFields.DAY_OF_QUARTER, 1);
            } else if (!pattern.contains("d")) {
                builder.parseDefaulting(ChronoField.DAY_OF_MONTH, 1);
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
                    Objects.requireNonNullElse(
                            time.query(TemporalQueries.localTime()), LocalTime.MIDNIGHT);
            ZoneOffset zone =
                    Objects.requireNonNullElse(
                            time.query(TemporalQueries.offset()), ZoneOffset.UTC);
            boolean isNumber =
                    (date.getYear() < FIRST_YEAR || date.getYear() > LAST_YEAR)
                            && text.chars().allMatch(Character::isDigit);
            return isNumber ? Optional.empty() : Optional.of(OffsetDateTime.of(date, clock, zone));
        }
    }

    private static final Map<String, Format> MADE = new ConcurrentHashMap<>();

    private TimeFormats() {}

    /** Returns the formats that read a text. */
    static List<Format> of(String text) {
        List<Format> found = List.of(new Format("", DateTimeFormatter.ISO_DATE));
        for (List<String> parts : List.of(DATES, CLOCKS, ZONES)) {
            List<Format> longer = new ArrayList<>();
            for (Format start : found) {
                for (String part : parts) {
                    boolean isZoneOfDate =
                            parts.equals(ZONES)
                                    && !part.isEmpty()
                                    && !start.pattern.matches(".*[Hh].*");
                    Format format = MADE.computeIfAbsent(start.pattern + part, Format::of);
                    if (!isZoneOfDate && startsWith(text, format)) {
                        longer.add(format);
                    }
                }
            }
            found = longer;
        }
        return found.stream().filter(format -> format.read(text).isPresent()).toList();
    }

    private static boolean startsWith(String text, Format format) {
        // A year takes every digit that it can, so a run of digits is read only as a whole.
        boolean isRun = format.pattern.startsWith("uuuuMM") && text.matches("\\d{6}.*");
        return isRun || format.formatter.parseUnresolved(text, new ParsePosition(0)) != null;
    }

    private static List<String> dates() {
        List<String> dates =
                new ArrayList<>(
                        List.of(
                                "uuuu-MM",
                                "uuuu/MM",
                                "MM/uuuu",
                                "uuuuMMdd",
                                "uuuuMM",
                                "MMM uuuu",
                                "MMMM uuuu",
                                "MMM-uuuu",
                                "MMM-yy",
                                "ddMMMuuuu"));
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
                Collections.addAll(
                        dates,
                        day + " " + month + " uuuu",
                        "EEE, " + day + " " + month + " uuuu",
                        month + " " + day + ", uuuu",
                        month + " " + day + " uuuu");
            }
        }
        return dates;
    }

    private static List<String> clocks() {
        List<String> clocks =
                new ArrayList<>(
                        List.of(
                                "",
                                "HH",
                                "HHmm",
                                "HHmmss",
                                "'T'HHmm",
                                "'T'HHmmss",
                                " HHmm",
                                "'T'HH"));
        for (String joint : List.of(" ", "'T'", ", ")) {
            for (String clock :
                    List.of(
                            "HH:mm",
                            "H:mm",
                            "HH:mm:ss",
                            "H:mm:ss",
                            "HH.mm.ss",
                            "h a",
                            "h:mm a",
                            "hh:mm a",
                            "h:mma",
                            "h:mm:ss a",
                            "hh:mm:ss a")) {
                clocks.add(joint + clock);
            }
            IntStream.rangeClosed(1, 9)
                    .forEach(digits -> clocks.add(joint + "HH:mm:ss." + "S".repeat(digits)));
        }
        return clocks;
    }
}
