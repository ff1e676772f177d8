package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.data.GapDepths;
import ai.djl.mlvamp.measure.ImageShape;
import java.util.Optional;

/**
 * Values in planes of rows, one plane for each channel, with NaN where a value is hidden. Its array
 * is shared.
 */
@SuppressWarnings("ArrayRecordComponent") // never compared
record Grid(int channels, int height, int width, float[] values) {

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
        int plane = height * width;
        int[] depths = new int[values.length];
        boolean[] seen = new boolean[plane];
        for (int start = 0; start < values.length; start += plane) {
            for (int i = 0; i < plane; i++) {
                seen[i] = !Float.isNaN(values[start + i]);
            }
            System.arraycopy(
                    new GapDepths(seen, Optional.of(ImageShape.grey(height, width))).depths,
                    0,
                    depths,
                    start,
                    plane);
        }
        return depths;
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
        for (int at = 0; at < half.values.length; at++) {
            int x = at % half.width;
            int y = at / half.width % half.height;
            float sum = 0;
            int count = 0;
            for (int n = 0; n < 4; n++) {
                float value =
                        values[
                                index(
                                        at / (half.width * half.height),
                                        Math.min(2 * y + n / 2, height - 1),
                                        Math.min(2 * x + n % 2, width - 1))];
                sum += Float.isNaN(value) ? 0 : value;
                count += Float.isNaN(value) ? 0 : 1;
            }
            half.values[at] = count >= enough ? sum / count : Float.NaN;
        }
        return half;
    }

    /** Interpolates this grid linearly, at one place of a grid that is twice its size. */
    float at(Grid fine, int place) {
        int channel = place / (fine.width * fine.height);
        float y = Math.max(0, Math.min(height - 1, place / fine.width % fine.height / 2f - 0.25f));
        float x = Math.max(0, Math.min(width - 1, place % fine.width / 2f - 0.25f));
        float sum = 0;
        for (int n = 0; n < 4; n++) {
            int row = (int) y + n / 2;
            int column = (int) x + n % 2;
            sum +=
                    (1 - Math.abs(y - row))
                            * (1 - Math.abs(x - column))
                            * values[
                                    index(
                                            channel,
                                            Math.min(row, height - 1),
                                            Math.min(column, width - 1))];
        }
        return sum;
    }
}
