package ai.djl.mlvamp.table;

import java.util.Locale;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Pattern;

/** A way to write numbers. The other mark, a space or an apostrophe may group the thousands. */
enum DecimalMark {
    POINT('.', ','),
    COMMA(',', '.');

    private static final Set<String> GAPS = Set.of("", "na", "n/a", "#n/a", "nan", "null", "?");
    private static final int LONGEST_NUMBER = 400;

    private final char mark;
    private final String separators;
    private final Pattern plain;
    private final Pattern grouped;
    private final Pattern grouping;

    DecimalMark(char mark, char other) {
        this.mark = mark;
        String fraction = "[" + mark + "]\\d+";
        separators = other + " '\u2019\u00a0\u202f";
        String group = "[" + separators + "]";
        // NumPy writes "1." for a whole number, but "1," is a cell that was split wrongly.
        String whole = mark == '.' ? "\\d+(?:[.]\\d*)?" : "\\d+(?:" + fraction + ")?";
        plain = Pattern.compile("[-+]?(?:" + whole + "|" + fraction + ")(?:[eE][-+]?\\d+)?");
        String thousands = "[1-9]\\d{0,2}(" + group + ")\\d{3}(?:\\1\\d{3})*";
        grouped = Pattern.compile("[-+]?" + thousands + "(?:" + fraction + ")?");
        grouping = Pattern.compile(group);
    }

    static boolean isGap(String cell) {
        return GAPS.contains(trimmed(cell).toLowerCase(Locale.ROOT));
    }

    /**
     * Returns whether a cell is a number under either mark, with or without a currency or per cent
     * sign.
     */
    static boolean isNumber(String cell) {
        return isPlainNumber(cell) || NumberForm.isSigned(cell);
    }

    static boolean isPlainNumber(String cell) {
        return !Double.isNaN(POINT.parse(cell)) || !Double.isNaN(COMMA.parse(cell));
    }

    static boolean isText(String cell) {
        return !isGap(cell) && !isNumber(cell);
    }

    /** Returns a cell's number, or NaN if it holds none. True and false are 1 and 0. */
    double parse(String cell) {
        String text = trimmed(cell).replace('\u2212', '-');
        if (text.isEmpty() || text.length() > LONGEST_NUMBER) {
            return Double.NaN;
        }
        if (plain.matcher(text).matches()) {
            return Double.parseDouble(text.replace(mark, '.'));
        }
        if (grouped.matcher(text).matches()) {
            return Double.parseDouble(grouping.matcher(text).replaceAll("").replace(mark, '.'));
        }
        return text.equalsIgnoreCase("true") ? 1 : text.equalsIgnoreCase("false") ? 0 : Double.NaN;
    }

    /** Returns the decimal places of a number, less any exponent. */
    int decimals(String number) {
        int exponent = Math.max(number.lastIndexOf('e'), number.lastIndexOf('E'));
        boolean scaled =
                exponent > 0 && exponent < number.length() - 1 && number.length() - exponent < 6;
        int point = number.indexOf(mark);
        int places = point < 0 ? 0 : (scaled ? exponent : number.length()) - point - 1;
        String power =
                scaled ? trimmed(number.substring(exponent + 1)).replace('\u2212', '-') : "0";
        return places - Integer.parseInt(power);
    }

    /** Returns what groups a number's thousands, if anything does. */
    Optional<Character> grouping(String number) {
        for (char c : trimmed(number).toCharArray()) {
            if (separators.indexOf(c) >= 0) {
                return Optional.of(c);
            }
        }
        return Optional.empty();
    }

    /** Puts this mark in a plain number that was written with a point. */
    String format(String plain) {
        return plain.replace('.', mark);
    }

    private static String trimmed(String cell) {
        return cell.replace('\u00a0', ' ').strip();
    }
}
