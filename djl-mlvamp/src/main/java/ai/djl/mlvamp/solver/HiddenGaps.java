package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.IntPredicate;
import java.util.random.RandomGenerator;

/**
 * Examples that a model was not fitted to, with some of their values hidden to test it on.
 *
 * @param truths the examples, each of which may come several times
 * @param masked each of those, with its gaps
 */
public record HiddenGaps(List<Measurement> truths, List<Measurement> masked) {
    private static final double SCATTERED_SHARE = 0.2;

    /** From this width on, a signal's gaps come in runs. */
    private static final int LEAST_SIGNAL = 32;

    /** Checks that each example has its masked copy. */
    public HiddenGaps {
        Checks.length("list of masked rows", masked.size(), truths.size());
        truths = List.copyOf(truths);
        masked = List.copyOf(masked);
    }

    /**
     * Hides gaps of the kinds that suit some examples.
     *
     * @param count the number of tests, for which the examples take turns
     * @param grid the layout of a picture, or of a signal as one row; nothing for a table
     * @param categories for each value, the category that it is a class of; negative for a number
     */
    public static HiddenGaps in(
            List<Measurement> examples,
            int count,
            Optional<ImageShape> grid,
            int[] categories,
            RandomGenerator random) {
        List<Measurement> truths = new ArrayList<>();
        List<Measurement> masked = new ArrayList<>();
        for (int n = 0; n < count; n++) {
            Measurement example = examples.get(n % examples.size());
            truths.add(example);
            if (grid.isPresent() && grid.get().height() > 1) {
                masked.add(ofPicture(example, grid.get(), random));
            } else if (grid.isPresent() && categories.length >= LEAST_SIGNAL) {
                masked.add(ofSignal(example, random));
            } else {
                masked.add(scattered(example, categories, random));
            }
        }
        return new HiddenGaps(truths, masked);
    }

    /**
     * Hides a random fifth of the columns. A category's classes, which share a head, go together.
     */
    private static Measurement scattered(Measurement example, int[] heads, RandomGenerator random) {
        Map<Integer, Boolean> hidden = new HashMap<>();
        Function<Integer, Boolean> toss = column -> random.nextDouble() < SCATTERED_SHARE;
        return without(
                example, i -> hidden.computeIfAbsent(heads[i] >= 0 ? heads[i] : -1 - i, toss));
    }

    /** Hides a run of a quarter of a signal or, now and then, scattered values or a short run. */
    private static Measurement ofSignal(Measurement example, RandomGenerator random) {
        int kind = random.nextInt(8);
        int size = example.observed().length;
        if (kind == 0) {
            return scattered(example, Heads.numbers(size), random);
        }
        int length = kind == 1 ? 1 + random.nextInt(size / 4) : size / 4;
        int first = random.nextInt(size - length + 1);
        return without(example, i -> i >= first && i < first + length);
    }

    /** Hides a square hole, a band across the picture, or scattered pixels. */
    private static Measurement ofPicture(
            Measurement example, ImageShape shape, RandomGenerator random) {
        int kind = random.nextInt(3);
        double share = random.nextDouble(0.25, 0.5);
        boolean upright = kind == 1 && random.nextBoolean();
        int height =
                kind == 2 || upright ? shape.height() : (int) Math.ceil(share * shape.height());
        int width = kind == 0 || upright ? (int) Math.ceil(share * shape.width()) : shape.width();
        double density = kind == 2 ? random.nextDouble(0.2, 0.7) : 1;
        int top = random.nextInt(shape.height() - height + 1);
        int left = random.nextInt(shape.width() - width + 1);
        boolean[] hidden = new boolean[shape.size()];
        for (int pixel = 0; pixel < height * width; pixel++) {
            boolean hide = random.nextDouble() < density;
            for (int channel = 0; channel < shape.channels(); channel++) {
                hidden[shape.index(top + pixel / width, left + pixel % width, channel)] = hide;
            }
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
