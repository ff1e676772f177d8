package ai.djl.mlvamp.table;

import ai.djl.mlvamp.internal.linalg.Doubles;
import java.util.Arrays;

/** What is asked of a column's numbers. */
final class Numbers {
    private Numbers() {}

    static long distinct(double[] numbers) {
        return Arrays.stream(numbers).distinct().count();
    }

    static int count(double[] numbers, double one) {
        return (int) Arrays.stream(numbers).filter(x -> x == one).count();
    }

    static boolean areWhole(double[] numbers) {
        return Arrays.stream(numbers).allMatch(x -> x == Math.rint(x));
    }

    /**
     * Returns the correlation of neighbours by von Neumann's ratio: the squared steps of
     * independent values sum to twice their squared deviations.
     */
    static double likeness(double[] numbers) {
        double steps = 0;
        for (int n = 1; n < numbers.length; n++) {
            steps += Math.pow(numbers[n] - numbers[n - 1], 2);
        }
        double variance = Doubles.meanSquare(numbers, Doubles.mean(numbers, 0));
        return 1 - steps / (2.0 * numbers.length * variance);
    }
}
