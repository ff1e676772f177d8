package ai.djl.mlvamp.measure;

import ai.djl.mlvamp.internal.linalg.Checks;
import java.io.Serializable;

/**
 * How a flat signal is laid out as an image.
 *
 * @param height the number of rows
 * @param width the number of columns
 * @param channels 1 for grey, 3 for RGB
 * @param interleaved whether a pixel's channels are adjacent (HWC) rather than in planes (CHW)
 */
public record ImageShape(int height, int width, int channels, boolean interleaved)
        implements Serializable {

    /** The most pixels in an image. */
    public static final int MAX_PIXELS = 1 << 24;

    /** Checks the sizes. */
    public ImageShape {
        if (height < 1 || width < 1 || (long) height * width > MAX_PIXELS) {
            throw new IllegalArgumentException(
                    "An image of "
                            + width
                            + "x"
                            + height
                            + " is outside the limit of 1 to "
                            + MAX_PIXELS
                            + " pixels");
        }
        Checks.between("The number of channels", channels, 1, 4);
    }

    /** Returns the shape of a grey image. */
    public static ImageShape grey(int height, int width) {
        return new ImageShape(height, width, 1, false);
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
}
