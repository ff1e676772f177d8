package ai.djl.mlvamp.measure;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.ndarray.types.Shape;
import java.io.Serializable;
import java.util.Arrays;
import java.util.Optional;

/**
 * How a flat signal is laid out as an image.
 *
 * @param height the number of rows
 * @param width the number of columns
 * @param channels 1 for grey, 3 for RGB, or the number of columns of a series
 * @param interleaved whether a pixel's channels are adjacent (HWC) rather than in planes (CHW)
 */
public record ImageShape(int height, int width, int channels, boolean interleaved)
        implements Serializable {

    /** The most pixels in an image. */
    public static final int MAX_PIXELS = 1 << 24;

    /** Checks the sizes. */
    public ImageShape {
        if (height < 1 || width < 1 || (long) height * width > MAX_PIXELS) {
            throw Faults.of(
                    "An image of %sx%s is outside the limit of 1 to %s pixels",
                    width, height, MAX_PIXELS);
        }
        Checks.between("The number of channels", channels, 1, Integer.MAX_VALUE / (height * width));
    }

    /** Returns the shape of a grey image. */
    public static ImageShape grey(int height, int width) {
        return new ImageShape(height, width, 1, false);
    }

    /**
     * Returns the layout that a signal's shape tells, if any. A flat square is taken to be grey.
     */
    public static Optional<ImageShape> of(Shape shape) {
        int[] sizes =
                Arrays.stream(shape.getShape()).filter(n -> n > 1).mapToInt(n -> (int) n).toArray();
        int side = (int) Math.round(Math.sqrt((double) shape.size()));
        if (sizes.length < 2 && (long) side * side == shape.size()) {
            return Optional.of(grey(side, side));
        }
        if (sizes.length == 3 && sizes[0] == 3) {
            return Optional.of(new ImageShape(sizes[1], sizes[2], 3, false));
        }
        if (sizes.length == 3 && sizes[2] == 3) {
            return Optional.of(new ImageShape(sizes[0], sizes[1], 3, true));
        }
        return sizes.length == 2 ? Optional.of(grey(sizes[0], sizes[1])) : Optional.empty();
    }

    /** Returns the number of values. */
    public int size() {
        return height * width * channels;
    }

    /** Returns where one channel of one pixel lies in the flat signal. */
    public int index(int row, int column, int channel) {
        int pixel = row * width + column;
        return interleaved ? pixel * channels + channel : channel * height * width + pixel;
    }

    /**
     * Returns each value's distance from the nearest observed one in its channel, in steps to any
     * of the eight neighbours. In a channel with none observed, it is the longer side.
     */
    public int[] depths(boolean[] observed) {
        int[] depths = new int[observed.length];
        int far = Math.max(height, width);
        Arrays.setAll(depths, i -> observed[i] ? 0 : far);
        for (int channel = 0; channel < channels; channel++) {
            sweep(depths, channel, 1);
            sweep(depths, channel, -1);
        }
        return depths;
    }

    /** One pass of Rosenfeld and Pfaltz's distance transform, forwards or backwards. */
    private void sweep(int[] depths, int channel, int step) {
        for (int y = step > 0 ? 0 : height - 1; y >= 0 && y < height; y += step) {
            for (int x = step > 0 ? 0 : width - 1; x >= 0 && x < width; x += step) {
                int at = index(y, x, channel);
                for (int n = 0; depths[at] > 0 && n < 4; n++) {
                    int row = n == 3 ? y : y - step;
                    int column = n == 3 ? x - step : x + n - 1;
                    if (row >= 0 && row < height && column >= 0 && column < width) {
                        depths[at] = Math.min(depths[at], depths[index(row, column, channel)] + 1);
                    }
                }
            }
        }
    }
}
