package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Interrupts;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.mlvamp.model.Generator;
import java.util.List;

/**
 * How a generator's output lies as a window.
 *
 * @param stride the step from one window to the next
 */
record Window(int channels, int height, int width, boolean interleaved, int stride) {

    /**
     * The strides in a window's side: for pictures and for signals on the exact route, where
     * windows are cheap, and then on any other route.
     */
    private static final int[] STEPS_FOR_A_SIDE = {4, 8, 2};

    /** Reads the layout from a generator's shape. Channels x 1 x steps is a window of a signal. */
    static Window of(Generator generator, boolean exact) {
        long[] sizes = generator.outputShape().getShape();
        boolean flat =
                sizes.length == 1 && generator.calibration().data() != Calibration.Data.UNSTATED;
        if (flat || (sizes.length == 3 && sizes[1] == 1)) {
            int steps = (int) sizes[sizes.length - 1];
            int stride = Math.max(1, steps / STEPS_FOR_A_SIDE[exact ? 1 : 2]);
            return new Window(generator.outputSize() / steps, 1, steps, false, stride);
        }
        ImageShape shape = ImageShape.of(generator.outputShape()).orElse(null);
        if (shape == null) {
            throw Faults.of(
                    "The model's output %s does not tell the shape of a window; set imageShape,"
                            + " such as 8x8 or 3x16x16",
                    generator.outputShape());
        }
        int side = Math.min(shape.height(), shape.width());
        int stride = Math.max(1, side / STEPS_FOR_A_SIDE[exact ? 0 : 2]);
        return new Window(
                shape.channels(), shape.height(), shape.width(), shape.interleaved(), stride);
    }

    /** Returns whether a picture's windows overlap so much that some can be left out. */
    boolean overlapsDensely() {
        return 4 * stride <= Math.min(height, width);
    }

    /** Returns whether a place lies in the middle half of each side. */
    boolean isInMiddle(int place) {
        int pixel = interleaved ? place / channels : place % (height * width);
        return isInMiddle(pixel % width, width)
                && (height == 1 || isInMiddle(pixel / width, height));
    }

    private static boolean isInMiddle(int at, int side) {
        return at >= side / 4 && at < side / 4 + (side + 1) / 2;
    }

    /** Returns the corner of the window around a place, or of the nearest that a grid holds. */
    int[] around(Grid grid, int place) {
        int y = Math.min(grid.row(place) - height / 2, grid.height() - height);
        int x = Math.min(grid.column(place) - width / 2, grid.width() - width);
        return new int[] {channels > 1 ? 0 : grid.channel(place), Math.max(0, y), Math.max(0, x)};
    }

    /** Returns the window at a corner, with gaps beyond the grid's edge. */
    float[] cut(Grid grid, int[] corner) {
        int[] places = places(grid, corner);
        float[] values = new float[places.length];
        for (int n = 0; n < values.length; n++) {
            values[n] = places[n] < 0 ? Float.NaN : grid.values()[places[n]];
        }
        return values;
    }

    List<float[]> cut(Grid grid, List<int[]> corners) {
        Interrupts.check();
        return corners.stream().map(corner -> cut(grid, corner)).toList();
    }

    int size() {
        return channels * height * width;
    }

    /**
     * Returns the place in a grid of each value of the window at a corner, or −1 beyond the grid's
     * edge.
     */
    int[] places(Grid grid, int[] corner) {
        int[] places = new int[size()];
        for (int c = 0; c < channels; c++) {
            for (int y = 0; y < height; y++) {
                for (int x = 0; x < width; x++) {
                    boolean inside = corner[1] + y < grid.height() && corner[2] + x < grid.width();
                    int pixel = y * width + x;
                    int n = interleaved ? pixel * channels + c : c * height * width + pixel;
                    places[n] =
                            inside ? grid.index(corner[0] + c, corner[1] + y, corner[2] + x) : -1;
                }
            }
        }
        return places;
    }
}
