package ai.djl.mlvamp.internal.calibration;

import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.IntPredicate;
import java.util.random.RandomGenerator;

/** Hides some of an example's values, to test a model on. */
public final class Hiding {
    private static final double SCATTERED_SHARE = 0.2;

    /** From this width on, a signal's gaps come in runs. */
    private static final int LEAST_SIGNAL = 32;

    private Hiding() {}

    /** Returns some examples with gaps of the kinds that suit their grid, if they have one. */
    public static List<Measurement> gaps(
            List<Measurement> examples,
            Optional<ImageShape> grid,
            int[] heads,
            RandomGenerator random) {
        List<Measurement> masked = new ArrayList<>();
        for (Measurement example : examples) {
            if (grid.isPresent() && grid.get().height() > 1) {
                masked.add(ofPicture(example, grid.get(), random));
            } else {
                masked.add(
                        grid.isPresent() && heads.length >= LEAST_SIGNAL
                                ? ofSignal(example, random)
                                : scattered(example, heads, random));
            }
        }
        return masked;
    }

    /** Hides small damage in a large grey picture: scattered pixels, scratches or holes. */
    public static Measurement damage(
            Measurement example, ImageShape shape, RandomGenerator random) {
        int kind = random.nextInt(3);
        double density = random.nextDouble(0.1, 0.6);
        double angle = random.nextDouble(Math.PI);
        int width = kind == 1 ? random.nextInt(1, 6) : random.nextInt(6, 24);
        int period = 2 * width + 12;
        return without(
                example,
                i -> {
                    int x = i % shape.width();
                    int y = i / shape.width();
                    return switch (kind) {
                        case 0 -> random.nextDouble() < density;
                        case 1 ->
                                Math.floorMod(
                                                Math.round(
                                                        x * Math.cos(angle) + y * Math.sin(angle)),
                                                period)
                                        < width;
                        default ->
                                (x + width) % period >= period - width
                                        && (y + width) % period >= period - width;
                    };
                });
    }

    /**
     * Hides a random fifth of the columns. A category's classes, which share a head, go together.
     */
    private static Measurement scattered(Measurement example, int[] heads, RandomGenerator random) {
        Map<Integer, Boolean> hidden = new HashMap<>();
        return without(
                example,
                i ->
                        hidden.computeIfAbsent(
                                heads[i] >= 0 ? heads[i] : -1 - i,
                                key -> random.nextDouble() < SCATTERED_SHARE));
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
