package ai.djl.mlvamp.internal.residual;

import ai.djl.mlvamp.internal.calibration.Decay;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.model.Calibration;
import java.util.Arrays;
import java.util.Comparator;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/**
 * The correlation of an image's residual, which depends on the offset within one channel.
 * Thread-safe.
 */
final class Neighbours implements Correlation {
    /** With no examples to go by, a bounded image's standardised residual has this variance. */
    static final double DEFAULT_LEVEL = 0.17;

    private static final double DEFAULT_CORRELATED_SHARE = 0.88;
    private static final int INFORMANTS = 8;
    private static final int PREDECESSORS = 4;
    private static final double POOLING = 0.5;

    private static final int REACH = Calibration.REACH;
    private static final int SEARCH = REACH / 2;

    /** Offsets within the search window, nearest first. */
    private static final int[][] OFFSETS = offsets();

    /**
     * A row's own correlation is a whole number of thirds of this one, so that rows can share
     * weights.
     */
    private static final int STEPS = 3;

    private final Map<Integer, Neighbours> others = new ConcurrentHashMap<>();
    private final ImageShape shape;
    private final float[] table = new float[(REACH + 1) * (2 * REACH + 1)];
    private final int[] rows;
    private final int[] columns;
    private final int down;
    private final int across;

    // Products and draws use share·decay + (1 − share)·I, which matches the table at two offsets.
    private final Decay decay;
    private final float share;
    private final Decay pooling;

    /** Takes a calibration's table, or an empty one for a correlation that decays over a pixel. */
    Neighbours(ImageShape shape, float[] fitted) {
        this.shape = shape;
        for (int k = 0; k < table.length; k++) {
            double usual =
                    DEFAULT_CORRELATED_SHARE * Math.exp(-Math.hypot(rowOffset(k), columnOffset(k)));
            table[k] = fitted.length > 0 ? fitted[k] / fitted[0] : (float) usual;
        }
        across = shape.interleaved() ? shape.channels() : 1;
        down = across * shape.width();
        rows = IntStream.range(0, shape.size()).map(i -> i / down % shape.height()).toArray();
        columns = IntStream.range(0, shape.size()).map(i -> i / across % shape.width()).toArray();
        double near = Math.max(0, Math.min(0.95, adjacent()));

        double rho =
                Math.max(near / 0.98, Math.min(0.97, (at(0, 2) + at(2, 0)) / (2 * near + 1e-9)));
        decay = new Decay(shape, rho);
        share = rho > 0 ? (float) (near / rho) : 0;
        pooling = new Decay(shape, POOLING);
    }

    private static int[][] offsets() {
        int side = 2 * SEARCH + 1;
        int[][] all = new int[side * side][];
        Arrays.setAll(all, k -> new int[] {k / side - SEARCH, k % side - SEARCH});
        Arrays.sort(all, Comparator.comparingInt(at -> at[0] * at[0] + at[1] * at[1]));
        return Arrays.copyOfRange(all, 1, all.length);
    }

    static int rowOffset(int entry) {
        return entry / (2 * REACH + 1);
    }

    /** A row's entries run from 0 to R, and then from −R to −1. */
    static int columnOffset(int entry) {
        return (entry + REACH) % (2 * REACH + 1) - REACH;
    }

    /**
     * Returns this correlation with about another value between adjacent pixels. A lower one is
     * weaker at every offset, and a higher one also reaches farther, which needs positive entries.
     */
    Neighbours withAdjacent(double wanted) {
        int step = (int) Math.max(0, Math.round(STEPS * wanted / adjacent()));
        return step == STEPS || adjacent() <= 0 ? this : others.computeIfAbsent(step, this::atStep);
    }

    private Neighbours atStep(int step) {
        double factor = (double) step / STEPS;
        double power = Math.log(factor * adjacent()) / Math.log(adjacent());
        float[] other = new float[table.length];
        for (int k = 1; k < table.length; k++) {
            other[k] = (float) (factor < 1 ? factor * table[k] : Math.pow(table[k], power));
        }
        other[0] = 1;
        return new Neighbours(shape, other);
    }

    @Override
    public double between(int one, int other) {
        return one == other ? 1 : at(rows[other] - rows[one], columns[other] - columns[one]);
    }

    @Override
    public int[] informants(int index, boolean[] seen) {
        return nearest(index, seen, seen.length, share > 0 ? INFORMANTS : 0);
    }

    @Override
    public int[] predecessors(int index, boolean[] seen) {
        return nearest(index, seen, index, share > 0 ? PREDECESSORS : 0);
    }

    @Override
    public float[] times(float[] x) {
        float[] product = decay.times(x);
        Vectors.combine(product, share, product, 1 - share, x, x.length);
        return product;
    }

    @Override
    public float[] draw(RandomGenerator random) {
        float[] draw = Vectors.normal(rows.length, random);
        decay.colour(draw);
        Vectors.combine(
                draw,
                (float) Math.sqrt(share),
                draw,
                (float) Math.sqrt(1 - share),
                Vectors.normal(draw.length, random),
                draw.length);
        return draw;
    }

    @Override
    public float[] pooled(float[] x) {
        return pooling.times(x);
    }

    @Override
    public int drawsForVariance() {
        return 4;
    }

    /** Returns the mean correlation between adjacent pixels. */
    double adjacent() {
        return (at(0, 1) + at(1, 0)) / 2;
    }

    /**
     * Returns the value at an offset from another, in the same channel, or −1 outside the image.
     */
    int shifted(int index, int dy, int dx) {
        int row = rows[index] + dy;
        int column = columns[index] + dx;
        return row >= 0 && row < shape.height() && column >= 0 && column < shape.width()
                ? index + dy * down + dx * across
                : -1;
    }

    /** Returns some values, each followed by a seen one that lies just right of it or below it. */
    int[] adjacentPairs(int[] values, boolean[] seen) {
        int[] pairs = new int[4 * values.length];
        int count = 0;
        for (int i : values) {
            for (int dy = 0; dy < 2; dy++) {
                int j = shifted(i, dy, 1 - dy);
                if (j >= 0 && seen[j]) {
                    pairs[count++] = i;
                    pairs[count++] = j;
                }
            }
        }
        return Arrays.copyOf(pairs, count);
    }

    /** Returns the nearest seen values whose index is below a bound. */
    private int[] nearest(int index, boolean[] seen, int bound, int most) {
        int[] found = new int[most];
        int count = 0;
        for (int k = 0; k < OFFSETS.length && count < most; k++) {
            int other = shifted(index, OFFSETS[k][0], OFFSETS[k][1]);
            if (other >= 0 && other < bound && seen[other]) {
                found[count++] = other;
            }
        }
        return Arrays.copyOf(found, count);
    }

    private double at(int dy, int dx) {
        return dy < 0
                ? at(-dy, -dx)
                : table[dy * (2 * REACH + 1) + Math.floorMod(dx, 2 * REACH + 1)];
    }
}
