package ai.djl.mlvamp.table;

import java.math.BigDecimal;
import java.math.RoundingMode;
import java.util.EnumMap;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.function.IntPredicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * How one column of a file writes its numbers, as learned from its cells: any currency or per cent
 * sign, any grouping of thousands, and its decimals or exponents.
 */
final class NumberForm {

    private static final Pattern SIGNED =
            Pattern.compile("([-+]?)(\\p{Sc}\\h?)?(.*?\\d)(\\h?[%\\p{Sc}])?");
    private static final int LONGEST = 40;
    private static final int MOST_DECIMALS = 30;

    private String prefix = "";
    private String suffix = "";

    /**
     * Whether the cells have several signs, such as two currencies, and so are no numbers of one
     * kind.
     */
    private boolean mixed;

    // By decimal mark, which is known only once the whole file has been read.
    private final Map<DecimalMark, Integer> decimals = new EnumMap<>(DecimalMark.class);
    private final Map<DecimalMark, Character> grouping = new EnumMap<>(DecimalMark.class);

    /** By how many the numbers with an exponent outnumber the others. */
    private long exponents;

    private int mantissa;
    private char letter = 'e';

    /** Learns from a cell, and returns it without its sign. */
    String learn(String cell) {
        String bare = cell;
        Matcher parts = signed(cell);
        if (parts != null) {
            String before = Objects.requireNonNullElse(parts.group(2), "");
            String after = Objects.requireNonNullElse(parts.group(4), "");
            String sign = before.strip() + after.strip();
            mixed |= hasSign() && !sign.equals(prefix.strip() + suffix.strip());
            prefix = before;
            suffix = after;
            bare = parts.group(1) + parts.group(3);
        }
        for (DecimalMark mark : DecimalMark.values()) {
            if (!Double.isNaN(mark.parse(bare))) {
                decimals.merge(mark, mark.decimals(bare), Math::max);
                mark.grouping(bare).ifPresent(separator -> grouping.put(mark, separator));
            }
        }
        int at = Math.max(bare.indexOf('e'), bare.indexOf('E'));
        boolean endsInDigit = !bare.isEmpty() && Character.isDigit(bare.charAt(bare.length() - 1));
        if (at > 0 && endsInDigit && DecimalMark.isPlainNumber(bare)) {
            exponents++;
            letter = bare.charAt(at);
            long digits = bare.chars().limit(at).filter(Character::isDigit).count();
            mantissa = Math.max(mantissa, (int) digits);
        } else if (endsInDigit && !bare.equals("0")) {
            exponents--;
        }
        return bare;
    }

    /** Returns a cell without the column's sign. */
    String strip(String cell) {
        Matcher parts = hasSign() && !mixed ? signed(cell) : null;
        return parts == null ? cell : parts.group(1) + parts.group(3);
    }

    /**
     * Writes a number as the column does. A plain column gets one more decimal, and a column of
     * whole numbers keeps a fraction, which is then a probability.
     */
    String format(double number, DecimalMark mark) {
        if (exponents > 1) {
            String form = "%." + Math.min(mantissa, MOST_DECIMALS) + letter;
            return prefix + mark.format(String.format(Locale.ROOT, form, number)) + suffix;
        }
        int places = decimals.getOrDefault(mark, 0);
        BigDecimal rounded = new BigDecimal(Cells.text(number));
        boolean signed = hasSign() && !mixed;
        if (signed) {
            rounded = rounded.setScale(Math.min(places, MOST_DECIMALS), RoundingMode.HALF_EVEN);
        } else if (places != 0 && places < rounded.scale()) {
            rounded = rounded.setScale(places + 1, RoundingMode.HALF_EVEN).stripTrailingZeros();
        }
        StringBuilder digits = new StringBuilder(mark.format(rounded.abs().toPlainString()));
        char group = grouping.getOrDefault(mark, '\0');
        for (int at = rounded.precision() - rounded.scale() - 3; group != 0 && at > 0; at -= 3) {
            digits.insert(at, group);
        }
        return (rounded.signum() < 0 ? "-" : "") + (signed ? prefix + digits + suffix : digits);
    }

    /** Returns whether a cell is a number with a currency or per cent sign. */
    static boolean isSigned(String cell) {
        return signed(cell) != null;
    }

    boolean hasNumbers() {
        return !decimals.isEmpty();
    }

    private boolean hasSign() {
        return !prefix.isEmpty() || !suffix.isEmpty();
    }

    private static @Nullable Matcher signed(String cell) {
        IntPredicate isSign = c -> c == '%' || Character.getType(c) == Character.CURRENCY_SYMBOL;
        if (cell.length() > LONGEST || cell.chars().noneMatch(isSign)) {
            return null;
        }
        Matcher parts = SIGNED.matcher(cell);
        return parts.matches() && DecimalMark.isPlainNumber(parts.group(1) + parts.group(3))
                ? parts
                : null;
    }
}
