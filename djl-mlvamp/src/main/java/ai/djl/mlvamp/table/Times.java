package ai.djl.mlvamp.table;

import static java.time.temporal.ChronoUnit.DAYS;
import static java.time.temporal.ChronoUnit.MONTHS;

import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Lazy;
import java.math.BigDecimal;
import java.time.DayOfWeek;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.OffsetDateTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.time.temporal.ChronoField;
import java.time.temporal.TemporalAdjusters;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.EnumSet;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.Optional;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.regex.Pattern;

/**
 * The times of one column, as positions on a line: a number as it is, and a date in months or in
 * seconds. It knows the file's calendar, and writes new times as the file does. Immutable.
 */
final class Times {

    private static final Predicate<String> IS_NUMBER =
            Pattern.compile("[-+]?\\d{1,20}(\\.\\d{0,20})?([eE][-+]?\\d\\d?)?").asMatchPredicate();

    /** Six characters or more, with a digit, that are no decimal fraction. */
    private static final Pattern MAY_BE_DATE =
            Pattern.compile("(?=.{6,40}$)(?!-?\\d*\\.\\d*$).*\\d.*");

    /** So many times choose the spelling, or show a column to hold dates. */
    private static final int SAMPLED = 200;

    // A weekday, or a time of day, that never comes in so many days is none of the calendar's.
    private static final int DAYS_FOR_WEEKS = 21;
    private static final int DAYS_FOR_CLOCKS = 5;

    /** Each row's position. */
    final List<BigDecimal> positions = new ArrayList<>();

    private final List<String> texts;

    /** Each row's date; none for numbers, and only those before the first that is no date. */
    private final List<OffsetDateTime> dates = new ArrayList<>();

    private final Set<TimeFormats.Format> formats = new LinkedHashSet<>();
    private final NavigableMap<BigDecimal, ZoneOffset> offsets = new TreeMap<>();
    private final Set<DayOfWeek> weekdays = EnumSet.noneOf(DayOfWeek.class);
    private final Set<LocalTime> clocks = new HashSet<>();
    private final Supplier<Optional<ZoneId>> zone = new Lazy<>(this::findZone);
    private final boolean endsMonth;
    private final boolean byMonth;
    private final long days;

    /** Reads dates until one fails. The leader says whether a day or a month may stand first. */
    private Times(List<String> texts, char leader) {
        this.texts = texts;
        for (String text : texts) {
            Optional<OffsetDateTime> date = read(text);
            if (date.isEmpty()) {
                TimeFormats.of(text).stream()
                        .filter(format -> format.leader() == ' ' || format.leader() == leader)
                        .forEach(formats::add);
                date = read(text);
            }
            if (date.isEmpty()) {
                break;
            }
            dates.add(date.get());
            weekdays.add(date.get().getDayOfWeek());
            clocks.add(date.get().toLocalTime());
        }
        boolean areLast = dates.stream().allMatch(date -> date.plusDays(1).getDayOfMonth() == 1);
        endsMonth = clocks.size() == 1 && areLast;
        long daysOfMonth = dates.stream().map(OffsetDateTime::getDayOfMonth).distinct().count();
        byMonth = endsMonth || (clocks.size() == 1 && daysOfMonth == 1);
        days = dates.isEmpty() ? 0 : DAYS.between(Collections.min(dates), Collections.max(dates));
        for (OffsetDateTime date : dates) {
            positions.add(position(date));
            offsets.put(position(date), date.getOffset());
        }
    }

    /**
     * Reads some times, or throws {@link IllegalArgumentException}.
     *
     * @param place where each was found, such as "Line 5"
     */
    static Times of(List<String> texts, IntFunction<String> place) {
        Times dayFirst = new Times(texts, 'd');
        boolean isClear = dayFirst.formats.stream().allMatch(format -> format.leader() == ' ');
        Times monthFirst = isClear && dayFirst.isWhole() ? dayFirst : new Times(texts, 'M');
        boolean bothRead = dayFirst.isWhole() && monthFirst.isWhole();
        if (bothRead && !dayFirst.dates.equals(monthFirst.dates)) {
            // The wrong order leaps from the twelfth of one month, or from one day to the next
            // month.
            double ratio = dayFirst.unevenness() / monthFirst.unevenness();
            if (ratio > 0.2 && ratio < 5) {
                throw Faults.of(
                        "Dates such as %s could have the day or the month first; write them as in"
                                + " 2024-03-31, or take the rows in order with `series`",
                        ColumnNames.quote(texts.get(0)));
            }
            return ratio < 1 ? dayFirst : monthFirst;
        }
        Times times = monthFirst.dates.size() > dayFirst.dates.size() ? monthFirst : dayFirst;
        if (!times.isWhole() && 2 * texts.stream().filter(IS_NUMBER).count() > texts.size()) {
            times.dates.clear();
            times.positions.clear();
            texts.stream().takeWhile(IS_NUMBER).map(BigDecimal::new).forEach(times.positions::add);
        }
        if (!times.isWhole()) {
            int bad = times.positions.size();
            throw Faults.of(
                    "%s: %s is no time like the others; write all as numbers or as in 2024-03-31"
                            + " 18:30:00, or take the rows in order with `series`",
                    place.apply(bad), ColumnNames.quote(texts.get(bad)));
        }
        return times;
    }

    /** Returns whether the first of some cells, which are no gaps, are all dates. */
    static boolean areDates(List<?> cells) {
        List<String> texts = cells.stream().limit(SAMPLED).map(Cells::text).toList();
        boolean may = texts.stream().allMatch(MAY_BE_DATE.asMatchPredicate());
        return may && (new Times(texts, 'd').isWhole() || new Times(texts, 'M').isWhole());
    }

    /** Returns an interval between positions as it is for numbers, and in seconds for dates. */
    double duration(BigDecimal interval) {
        return interval.doubleValue()
                * (byMonth && !dates.isEmpty() ? MONTHS.getDuration().toSeconds() : 1);
    }

    /**
     * Returns whether the calendar has a position, as that of a market has no weekends or nights.
     *
     * @param exact whether all times lie exactly on their steps, so that clocks can be compared
     */
    boolean isOpen(BigDecimal position, boolean exact) {
        if (dates.isEmpty() || byMonth) {
            return true;
        }
        ZoneOffset offset = clocks.size() == 1 ? ZoneOffset.UTC : offsetBefore(position);
        OffsetDateTime at = instant(position).atOffset(offset);
        return (days < DAYS_FOR_WEEKS || weekdays.contains(at.getDayOfWeek()))
                && (!exact || days < DAYS_FOR_CLOCKS || clocks.contains(at.toLocalTime()));
    }

    /** Returns what writes a position as most of the times are written. */
    Function<BigDecimal, String> speller() {
        if (dates.isEmpty()) {
            int decimals = positions.stream().mapToInt(BigDecimal::scale).min().orElse(0);
            return at ->
                    at.setScale(Math.max(Math.max(0, decimals), at.stripTrailingZeros().scale()))
                            .toPlainString();
        }

        DateTimeFormatter best =
                Collections.max(formats, Comparator.comparingLong(this::fitness)).formatter();
        boolean inCapitals = texts.get(0).equals(texts.get(0).toUpperCase(Locale.ROOT));
        Function<BigDecimal, String> spelt = at -> best.format(date(at));
        return inCapitals ? spelt.andThen(text -> text.toUpperCase(Locale.ROOT)) : spelt;
    }

    /**
     * Keeping a time whole, with its clock, counts for more than spelling any number as the file
     * does.
     */
    private long fitness(TimeFormats.Format format) {
        long fitness = 0;
        for (int n : new Random(0).ints(SAMPLED, 0, dates.size()).toArray()) {
            String text = format.formatter().format(dates.get(n));
            fitness += format.read(text).equals(Optional.of(dates.get(n))) ? SAMPLED : 0;
            fitness += text.equalsIgnoreCase(texts.get(n)) ? 1 : 0;
        }
        return fitness;
    }

    private boolean isWhole() {
        return positions.size() == texts.size();
    }

    private Optional<OffsetDateTime> read(String text) {
        return formats.stream().flatMap(format -> format.read(text).stream()).findFirst();
    }

    /** Returns the longest interval over the shortest. */
    private double unevenness() {
        double[] rising = offsets.keySet().stream().mapToDouble(BigDecimal::doubleValue).toArray();
        double[] intervals =
                Doubles.of(Math.max(0, rising.length - 1), n -> rising[n + 1] - rising[n]);
        Arrays.sort(intervals);
        return intervals.length == 0 ? 1 : intervals[intervals.length - 1] / intervals[0];
    }

    /** Times that all show one clock count by that clock, whatever their zones. */
    private BigDecimal position(OffsetDateTime date) {
        if (byMonth) {
            return BigDecimal.valueOf(date.getLong(ChronoField.PROLEPTIC_MONTH));
        }
        OffsetDateTime at = clocks.size() == 1 ? date.withOffsetSameLocal(ZoneOffset.UTC) : date;
        return BigDecimal.valueOf(at.toEpochSecond()).add(BigDecimal.valueOf(at.getNano(), 9));
    }

    private OffsetDateTime date(BigDecimal position) {
        ZoneId own = zone.get().orElse(offsetBefore(position));
        if (clocks.size() > 1) {
            return instant(position).atZone(own).toOffsetDateTime();
        }
        LocalDateTime local = LocalDateTime.ofInstant(instant(position), ZoneOffset.UTC);
        if (byMonth) {
            long months = position.subtract(positions.get(0)).longValue();
            local = dates.get(0).toLocalDateTime().plusMonths(months);
            local = endsMonth ? local.with(TemporalAdjusters.lastDayOfMonth()) : local;
        }
        return local.atZone(own).toOffsetDateTime();
    }

    private ZoneOffset offsetBefore(BigDecimal position) {
        return Objects.requireNonNull(offsets.floorEntry(position)).getValue();
    }

    /** Where the offset changes, a zone that agrees with every time says on which day it does. */
    private Optional<ZoneId> findZone() {
        if (Set.copyOf(offsets.values()).size() == 1) {
            return Optional.empty();
        }

        for (String name : new TreeSet<>(ZoneId.getAvailableZoneIds())) {
            ZoneId id = ZoneId.of(name);
            if (dates.stream()
                    .allMatch(date -> date.equals(date.atZoneSameInstant(id).toOffsetDateTime()))) {
                return Optional.of(id);
            }
        }
        return Optional.empty();
    }

    private static Instant instant(BigDecimal seconds) {
        long nanos = seconds.remainder(BigDecimal.ONE).movePointRight(9).longValue();
        return Instant.ofEpochSecond(seconds.longValue(), nanos);
    }
}
