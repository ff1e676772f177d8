package ai.djl.mlvamp.window;

import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.ndarray.types.Shape;
import java.util.Arrays;
import java.util.BitSet;
import java.util.stream.IntStream;

/**
 * Values in planes of rows, one plane for each channel, with NaN where a value is hidden. Its array
 * is shared.
 */
@SuppressWarnings("ArrayRecordComponent") // never compared
record Grid(int channels, int height, int width, float[] values) {

    /**
     * The weights of Keys's cubic convolution with a = −0.75, a quarter of a step past the second
     * value.
     */
    private static final float[] CUBIC = {-27f / 256, 225f / 256, 67f / 256, -9f / 256};

    /** Refuses a measurement that a window cannot slide over. */
    static void check(Measurement row, Window window) {
        ImageShape shape = layout(row);
        if (window.channels() > 1 && shape.channels() != window.channels()) {
            throw new IllegalArgumentException(
                    "The data have "
                            + shape.channels()
                            + " channels, but the model's windows have "
                            + window.channels());
        }
        if (row.condition().length > 0) {
            throw new IllegalArgumentException("Windows take no labels; leave the condition out");
        }
        if (row.noiseStd().length > 0) {
            throw new IllegalArgumentException(
                    "Windows take one noise level for all their inputs; give noiseStd, and no noise"
                            + " map");
        }
        for (int i = 0; i < row.size(); i++) {
            if (row.isObserved(i) && !Float.isFinite(row.value(i))) {
                throw new IllegalArgumentException(
                        "Observed value "
                                + i
                                + " is "
                                + row.value(i)
                                + "; if it is missing, hide it with a mask, or set hideNan");
            }
        }
    }

    /** Checks a measurement, and reads it. */
    static Grid of(Measurement row, Window window) {
        check(row, window);
        float[] values = row.values();
        for (int i = 0; i < values.length; i++) {
            values[i] = row.isObserved(i) ? values[i] : Float.NaN;
        }
        ImageShape shape = layout(row);
        return new Grid(shape.channels(), shape.height(), shape.width(), values);
    }

    /** Returns the layout that a measurement's shape states. */
    static ImageShape layout(Measurement row) {
        Shape shape = row.shape().orElse(new Shape());
        int size = row.size();
        if (shape.dimension() != 3 || shape.size() != size) {
            throw new IllegalArgumentException(
                    "By windows the "
                            + size
                            + " values need their channels x height x width, but the shape is "
                            + shape
                            + "; call Measurement.withShape, or in Spark add the column 'shape'");
        }
        return new ImageShape((int) shape.get(1), (int) shape.get(2), (int) shape.get(0), false);
    }

    ImageShape layout() {
        return new ImageShape(height, width, channels, false);
    }

    /** Returns one channel. */
    Grid plane(int channel) {
        int size = height * width;
        return new Grid(
                1, height, width, Arrays.copyOfRange(values, channel * size, (channel + 1) * size));
    }

    /** Returns the places of the gaps. */
    int[] gaps() {
        return IntStream.range(0, values.length).filter(i -> Float.isNaN(values[i])).toArray();
    }

    /** Returns a grid of this size with other values. */
    Grid with(float[] others) {
        return new Grid(channels, height, width, others);
    }

    int index(int channel, int row, int column) {
        return (channel * height + row) * width + column;
    }

    /**
     * Returns each value's distance from the nearest one that is not hidden, in its own channel.
     */
    int[] depths() {
        boolean[] seen = new boolean[values.length];
        for (int i = 0; i < seen.length; i++) {
            seen[i] = !Float.isNaN(values[i]);
        }
        return layout().depths(seen);
    }

    /**
     * Returns the grid at half its size. A block is the mean of its known values, if it has enough
     * of them.
     */
    Grid halved(int enough) {
        Grid half =
                new Grid(
                        channels,
                        (height + 1) / 2,
                        (width + 1) / 2,
                        new float[channels * ((height + 1) / 2) * ((width + 1) / 2)]);
        for (int line = 0; line < channels * half.height; line++) {
            int channel = line / half.height;
            int y = line % half.height;
            halve(
                    index(channel, 2 * y, 0),
                    index(channel, Math.min(2 * y + 1, height - 1), 0),
                    enough,
                    half.values,
                    line * half.width);
        }
        return half;
    }

    /** Sets one line of the half, from the two lines that start at these places. */
    private void halve(int upper, int lower, int enough, float[] half, int at) {
        for (int x = 0; x < width; x += 2) {
            float sum = 0;
            int count = 0;
            for (int n = 0; n < 4; n++) {
                float value = values[(n < 2 ? upper : lower) + Math.min(x + n % 2, width - 1)];
                if (!Float.isNaN(value)) {
                    sum += value;
                    count++;
                }
            }
            half[at + x / 2] = count >= enough ? sum / count : Float.NaN;
        }
    }

    /** Returns the place in this grid that lies under one of a grid twice its size. */
    int under(Grid fine, int place) {
        return index(
                place / (fine.width * fine.height),
                place / fine.width % fine.height / 2,
                place % fine.width / 2);
    }

    /**
     * Returns the places in this grid that are within reach of some places of a grid twice its
     * size.
     */
    BitSet near(Grid fine, int[] chosen, int reach) {
        BitSet near = new BitSet(values.length);
        for (int place : chosen) {
            int at = under(fine, place);
            int x = at % width;
            int y = at / width % height;
            for (int row = Math.max(0, y - reach); row <= Math.min(height - 1, y + reach); row++) {
                int start = index(at / (width * height), row, 0);
                near.set(start + Math.max(0, x - reach), start + Math.min(width, x + reach + 1));
            }
        }
        return near;
    }

    /**
     * Interpolates this grid by cubics, passing over its gaps, at one place of a grid that is twice
     * its size.
     */
    float at(Grid fine, int place) {
        int channel = place / (fine.width * fine.height);
        int y = place / fine.width % fine.height;
        int x = place % fine.width;
        float sum = 0;
        float total = 0;
        for (int n = 0; n < 16; n++) {
            int row = Math.max(0, Math.min(height - 1, tap(y, n / 4)));
            int column = Math.max(0, Math.min(width - 1, tap(x, n % 4)));
            float value = values[index(channel, row, column)];
            if (!Float.isNaN(value)) {
                sum += CUBIC[n / 4] * CUBIC[n % 4] * value;
                total += CUBIC[n / 4] * CUBIC[n % 4];
            }
        }
        return sum / total;
    }

    /**
     * A fine place lies a quarter of a step from the coarse one under it, and the taps run that
     * way.
     */
    private static int tap(int fine, int n) {
        return fine / 2 + (fine % 2 == 0 ? 1 - n : n - 1);
    }
}
