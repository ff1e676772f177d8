package ai.djl.mlvamp.table;

import java.io.Serializable;
import java.util.Arrays;
import java.util.DoubleSummaryStatistics;
import java.util.regex.Pattern;

/**
 * Which of a column's numbers are no measurements. A code is a gap. A wild number stays in its
 * cell, but nothing is learned from it.
 *
 * @param codesBelow a negative run of nines, such as −999, is a code if it lies below this
 * @param least numbers below this are wild
 * @param most and so are those above this
 * @param code one more code, which many rows had; 0 for none
 */
public record Screen(double codesBelow, double least, double most, double code)
        implements Serializable {

    private static final Pattern NINES = Pattern.compile("9{2,}(\\.9*)?");

    /** Fewer values say too little of their column's tails. */
    private static final int LEAST_VALUES = 20;

    /** One value in so many may be wild, and as many make up a tail. */
    private static final int TAIL = 20;

    // A wild number lies beyond the others by so many of their ranges, and of their tail's lengths.
    // The second spares a column whose tail is long.
    private static final double RANGES = 2;
    private static final double TAILS = 10;

    /** A code lies this share of the range below a column that has negative numbers of its own. */
    private static final double MARGIN = 0.1;

    /** Learns from a column's finite numbers. */
    static Screen of(double[] numbers) {
        double[] all = Arrays.stream(numbers).filter(x -> !isNines(-x)).sorted().toArray();
        double code = sharedCode(all);
        double[] rising = Arrays.stream(all).filter(x -> code == 0 || x != code).toArray();
        if (rising.length == 0) {
            return new Screen(-Double.MAX_VALUE, -Double.MAX_VALUE, Double.MAX_VALUE, 0);
        }
        double least = -fence(Arrays.stream(rising).map(x -> -x).sorted().toArray());
        double most = fence(rising);
        DoubleSummaryStatistics usual =
                Arrays.stream(rising).filter(x -> x >= least && x <= most).summaryStatistics();
        double margin = MARGIN * (usual.getMax() - usual.getMin());
        return new Screen(usual.getMin() >= 0 ? 0 : usual.getMin() - margin, least, most, code);
    }

    boolean isCode(double number) {
        return (number < codesBelow && isNines(-number)) || (number == code && code != 0);
    }

    boolean isWild(double number) {
        return (number < least || number > most) && !isCode(number);
    }

    /** Returns whether a number is a code or is wild. */
    boolean isOdd(double number) {
        return isCode(number) || isWild(number);
    }

    /** Returns a screen of the same codes, to which nothing is wild. */
    Screen unfenced() {
        return new Screen(codesBelow, -Double.MAX_VALUE, Double.MAX_VALUE, code);
    }

    /**
     * Returns the one negative number of a column, or its wild run of nines, if rows pile up on it;
     * or else 0.
     */
    private static double sharedCode(double[] rising) {
        if (rising.length < LEAST_VALUES) {
            return 0;
        }
        double low = rising[0];
        double high = rising[rising.length - 1];
        int lows = Numbers.count(rising, low);
        int often = Math.max(3, rising.length / 50);
        // On a scale that starts at −1, that is about as common as the next grade.
        boolean isLone = low < 0 && lows >= often && 2 * lows < rising.length && rising[lows] >= 0;
        if (isLone
                && low == Math.rint(low)
                && Numbers.distinct(rising) > TAIL / 2
                && (rising[lows] - low > 2 || lows > 4 * Numbers.count(rising, rising[lows]))) {
            return low;
        }
        return isNines(high) && Numbers.count(rising, high) >= often && high > fence(rising)
                ? high
                : 0;
    }

    private static boolean isNines(double number) {
        // Most numbers are told without being spelt.
        boolean may = number >= 99 && number < 1e15 && Math.floor(number) % 100 == 99;
        return may && NINES.matcher(Cells.text(number)).matches();
    }

    /** Returns the number above which the sorted values are wild. */
    private static double fence(double[] rising) {
        // Adding zero turns −0 into 0.
        double[] distinct = Arrays.stream(rising).map(x -> x + 0.0).sorted().distinct().toArray();
        int last = distinct.length - 1;
        if (rising.length < LEAST_VALUES || last < 1) {
            return Double.MAX_VALUE;
        }
        for (int top = Math.max(1, last - 1 - last / TAIL); top < last; top++) {
            double next = distinct[top + 1];
            if (next >= beyond(distinct, top) || (top + 1 == last && isTotal(rising))) {
                long rows = Arrays.stream(rising).filter(x -> x >= next).count();
                // One number may be shared by many rows, unless it is zero, which may be true.
                boolean isShared = top + 1 == last && next != 0 && 2 * rows < rising.length;
                if (isShared || rows * TAIL <= rising.length) {
                    return Math.min(
                            Math.nextDown(beyond(distinct, top)), (distinct[top] + next) / 2);
                }
            }
        }
        return Math.min(Double.MAX_VALUE, beyond(distinct, last));
    }

    private static double beyond(double[] distinct, int top) {
        // The other end may be wild too.
        double end = distinct[top];
        double range = end - distinct[top < TAIL / 2 ? 0 : 1 + top / TAIL];
        double tail = end - distinct[top - 1 - top / TAIL];
        // A column that spans orders of magnitude above its middle may go on for as many again.
        double byRatio = distinct[0] >= 0 ? end * (end / distinct[(top + 1) / 2]) : end;
        return Math.max(byRatio, end + Math.max(RANGES * range, TAILS * tail));
    }

    private static boolean isTotal(double[] rising) {
        double largest = rising[rising.length - 1];
        double others = Arrays.stream(rising).sum() - largest;
        return largest > rising[rising.length - 2] && Math.abs(others - largest) < 1e-3 * largest;
    }
}
