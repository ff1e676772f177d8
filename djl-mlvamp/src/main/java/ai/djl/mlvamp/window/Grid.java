package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.measure.ImageShape;
import java.awt.Rectangle;
import java.util.Arrays;
import java.util.BitSet;
import java.util.function.IntToDoubleFunction;

/**
 * Values in planes of rows, one plane for each channel, with NaN where a value is hidden. Its array
 * is shared.
 */
@SuppressWarnings("ArrayRecordComponent") // never compared
record Grid(int channels, int height, int width, float[] values) {

    /** Reads a part of a picture in planes. */
    static Grid of(ImageShape shape, IntToDoubleFunction picture, Rectangle box) {
        float[] values = new float[shape.channels() * box.height * box.width];
        for (int line = 0, at = 0; line < shape.channels() * box.height; line++) {
            int first = shape.index(box.y + line % box.height, box.x, line / box.height);
            for (int place = first; place < first + box.width; place++) {
                values[at++] = (float) picture.applyAsDouble(place);
            }
        }
        return new Grid(shape.channels(), box.height, box.width, values);
    }

    ImageShape layout() {
        return new ImageShape(height, width, channels, false);
    }

    /** Returns one channel. */
    Grid plane(int channel) {
        int size = height * width;
        float[] own = Arrays.copyOfRange(values, channel * size, (channel + 1) * size);
        return new Grid(1, height, width, own);
    }

    /** Returns the places of the gaps. */
    int[] gaps() {
        return Indices.where(values.length, this::isGap);
    }

    boolean isGap(int place) {
        return Float.isNaN(values[place]);
    }

    /** Returns a grid of this size with other values. */
    Grid with(float[] others) {
        return new Grid(channels, height, width, others);
    }

    int index(int channel, int row, int column) {
        return (channel * height + row) * width + column;
    }

    int channel(int place) {
        return place / (width * height);
    }

    int row(int place) {
        return place / width % height;
    }

    int column(int place) {
        return place % width;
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
        int size = channels * ((height + 1) / 2) * ((width + 1) / 2);
        Grid half = new Grid(channels, (height + 1) / 2, (width + 1) / 2, new float[size]);
        int[] counts = new int[size];
        for (int place = 0; place < values.length; place++) {
            if (!Float.isNaN(values[place])) {
                int at = half.under(this, place);
                half.values[at] += values[place];
                counts[at]++;
            }
        }
        for (int at = 0; at < size; at++) {
            half.values[at] = counts[at] >= enough ? half.values[at] / counts[at] : Float.NaN;
        }
        return half;
    }

    /** Returns the place in this grid that lies under one of a grid twice its size. */
    int under(Grid fine, int place) {
        return index(fine.channel(place), fine.row(place) / 2, fine.column(place) / 2);
    }

    /**
     * Returns the places in this grid that are within reach of some places of a grid twice its
     * size.
     */
    BitSet near(Grid fine, int[] chosen, int reach) {
        BitSet near = new BitSet(values.length);
        for (int place : chosen) {
            int at = under(fine, place);
            int x = column(at);
            int y = row(at);
            for (int row = Math.max(0, y - reach); row <= Math.min(height - 1, y + reach); row++) {
                int start = index(channel(at), row, 0);
                near.set(start + Math.max(0, x - reach), start + Math.min(width, x + reach + 1));
            }
        }
        return near;
    }

    /**
     * Interpolates this grid linearly, passing over its gaps, at one place of a grid that is twice
     * its size.
     */
    float at(Grid fine, int place) {
        int y = fine.row(place);
        int x = fine.column(place);
        // A fine place lies a quarter of a step from the coarse one under it.
        int down = width * (Math.max(0, Math.min(height - 1, y / 2 + y % 2 * 2 - 1)) - y / 2);
        int across = Math.max(0, Math.min(width - 1, x / 2 + x % 2 * 2 - 1)) - x / 2;
        float sum = 0;
        float total = 0;
        for (int n = 0; n < 4; n++) {
            float value = values[under(fine, place) + n / 2 * down + n % 2 * across];
            float weight = (3 - n / 2 * 2) * (3 - n % 2 * 2);
            sum += Float.isNaN(value) ? 0 : weight * value;
            total += Float.isNaN(value) ? 0 : weight;
        }
        return sum / total;
    }
}
