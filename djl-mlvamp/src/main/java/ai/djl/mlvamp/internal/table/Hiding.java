package ai.djl.mlvamp.internal.table;

import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import java.util.HashMap;
import java.util.Map;
import java.util.function.IntPredicate;
import java.util.random.RandomGenerator;

/** Hides some of an example's values, to test a model on. */
public final class Hiding {
    private static final double SCATTERED_SHARE = 0.2;

    private Hiding() {}

    /**
     * Hides a random fifth of the columns. A category's classes, which share a head, go together.
     */
    public static Measurement scattered(Measurement example, int[] heads, RandomGenerator random) {
        Map<Integer, Boolean> hidden = new HashMap<>();
        return without(
                example,
                i ->
                        hidden.computeIfAbsent(
                                heads[i] >= 0 ? heads[i] : -1 - i,
                                key -> random.nextDouble() < SCATTERED_SHARE));
    }

    /** Hides a run of a quarter of a signal. */
    public static Measurement run(Measurement example, RandomGenerator random) {
        int size = example.observed().length;
        int first = random.nextInt(size - size / 4 + 1);
        return without(example, i -> i >= first && i < first + size / 4);
    }

    /** Hides a square of a quarter of an image. */
    public static Measurement square(
            Measurement example, ImageShape shape, RandomGenerator random) {
        boolean[] hidden = new boolean[shape.size()];
        int top = random.nextInt(shape.height() / 2 + 1);
        int left = random.nextInt(shape.width() / 2 + 1);
        for (int n = 0; n < shape.height() / 2 * (shape.width() / 2) * shape.channels(); n++) {
            int pixel = n / shape.channels();
            hidden[
                            shape.index(
                                    top + pixel / (shape.width() / 2),
                                    left + pixel % (shape.width() / 2),
                                    n % shape.channels())] =
                    true;
        }
        return without(example, i -> hidden[i]);
    }

    private static Measurement without(Measurement example, IntPredicate hidden) {
        boolean[] seen = example.observed();
        for (int i = 0; i < seen.length; i++) {
            seen[i] &= !hidden.test(i);
        }
        return Measurement.of(example.values(), seen).withCondition(example.condition());
    }
}
