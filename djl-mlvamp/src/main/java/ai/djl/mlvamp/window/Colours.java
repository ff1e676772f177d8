package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.stream.IntStream;

/**
 * Fills a picture's channels jointly, with a grey model. The best observed channel is filled first.
 * Each later one is a multiple of those before it plus an innovation, which is much smoother than
 * the channel, and is filled in its place.
 */
final class Colours {

    /**
     * Each innovation is scaled so that values two steps apart differ by about this much, as in a
     * usual photograph.
     */
    private static final double USUAL_STEP = 0.06;

    private Colours() {}

    /** Returns a grid's values with the wanted gaps filled. */
    static Estimates fill(Grid grid, int[] wanted, GapFilling filling) {

        int size = grid.height() * grid.width();
        Estimates all = Estimates.startingAt(grid.values(), filling.samples());
        List<Estimates> innovations = new ArrayList<>();
        for (int channel : order(grid)) {
            Grid innovation = grid.plane(channel);
            float[] slopes = new float[innovations.size()];
            for (int e = 0; e < slopes.length; e++) {
                slopes[e] = slope(innovation, innovations.get(e).mean());
                Vectors.addScaled(innovation.values(), -slopes[e], innovations.get(e).mean(), size);
            }
            int first = channel * size;
            int[] own = Indices.where(wanted, i -> grid.channel(i) == channel);
            Arrays.setAll(own, n -> own[n] - first);
            Estimates found = fillScaled(innovation, own, filling);
            Estimates whole = found;
            for (int e = 0; e < slopes.length; e++) {
                whole = whole.plus(slopes[e], innovations.get(e));
            }
            for (int i : own) {
                all.set(first + i, whole, i);
            }
            innovations.add(found);
        }
        return all;
    }

    /**
     * Among channels that are observed alike, the middle one comes first, since green says most
     * about red and blue.
     */
    private static List<Integer> order(Grid grid) {
        List<Integer> order = new ArrayList<>(IntStream.range(0, grid.channels()).boxed().toList());
        Collections.swap(order, 0, order.size() / 2);
        order.sort(Comparator.comparingInt(channel -> Sliding.gaps(grid.plane(channel).values())));
        return order;
    }

    private static Estimates fillScaled(Grid plane, int[] wanted, GapFilling filling) {
        double[] sums = steps(plane, plane.values());
        float gain = sums[1] > 0 ? (float) (USUAL_STEP / Math.sqrt(sums[1] / sums[2])) : 1;
        Estimates found = filling.fill(plane.with(Vectors.times(gain, plane.values())), wanted);
        return Estimates.startingAt(new float[plane.values().length], filling.samples())
                .plus(1 / gain, found);
    }

    /** Returns the least-squares slope of a plane's detail on a guide's. */
    private static float slope(Grid plane, float[] guide) {
        double[] sums = steps(plane, guide);
        return sums[1] > 0 ? (float) (sums[0] / sums[1]) : 0;
    }

    /**
     * Returns Σab, Σb² and their count, for a plane's differences a and a guide's b. They are two
     * steps apart, since that is how close a colour's values lie in a camera's mosaic.
     */
    private static double[] steps(Grid plane, float[] guide) {
        float[] values = plane.values();
        double products = 0;
        double squares = 0;
        int count = 0;
        for (int lag : new int[] {2, 2 * plane.width()}) {
            for (int i = lag; i < values.length; i++) {
                double own = values[i] - values[i - lag];
                double other = guide[i] - guide[i - lag];
                if ((lag > 2 || plane.column(i) >= 2) && !Double.isNaN(own + other)) {
                    products += own * other;
                    squares += other * other;
                    count++;
                }
            }
        }
        return new double[] {products, squares, count};
    }
}
