package ai.djl.mlvamp.internal.linalg;

import java.util.Arrays;
import java.util.function.IntPredicate;
import java.util.function.IntToDoubleFunction;

/** Selects indices. */
public final class Indices {
    private Indices() {}

    /** Returns those below n that pass a test, in rising order. */
    public static int[] where(int n, IntPredicate test) {
        int[] found = new int[n];
        int count = 0;
        for (int i = 0; i < n; i++) {
            found[count] = i;
            count += test.test(i) ? 1 : 0;
        }
        return Arrays.copyOf(found, count);
    }

    /** Returns the first of those below n that has the highest score. */
    public static int best(int n, IntToDoubleFunction score) {
        int best = 0;
        double most = Double.NEGATIVE_INFINITY;
        for (int i = 0; i < n; i++) {
            double own = score.applyAsDouble(i);
            if (own > most) {
                best = i;
                most = own;
            }
        }
        return best;
    }

    /** Returns those among some that pass a test. */
    public static int[] where(int[] among, IntPredicate test) {
        return Arrays.stream(among).filter(test).toArray();
    }
}
