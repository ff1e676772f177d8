package ai.djl.mlvamp.image;

import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.mlvamp.internal.pixels.Pixels;
import ai.djl.mlvamp.internal.pixels.Resampling;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.modality.cv.Image;
import java.io.IOException;
import java.nio.file.Path;

/**
 * A picture's file, read as the command reads it: upright, and at its stored levels. One object
 * serves one thread.
 */
public final class Picture {

    /** The formats that are read, in words. */
    public static final String FORMATS = ImageFiles.FORMATS;

    private final Image image;
    private final Pixels pixels;

    private Picture(Image image) {
        this.image = image;
        pixels = new Pixels(image);
    }

    /**
     * Reads a file.
     *
     * @throws IllegalArgumentException if it is damaged, too large or no picture
     */
    public static Picture read(Path file) throws IOException {
        return new Picture(ImageFiles.read(file));
    }

    /** Returns whether a file starts as a picture that can be read, whatever its name. */
    public static boolean recognises(Path file) {
        return ImageFiles.recognises(file);
    }

    /** Returns the picture, for a translator. */
    public Image image() {
        return image;
    }

    /** Returns its size, with one channel if it is stored as grey and otherwise three. */
    public ImageShape shape() {
        return new ImageShape(pixels.height(), pixels.width(), pixels.isGrey() ? 1 : 3, false);
    }

    /** Returns whether a pixel can be transparent. */
    public boolean hasAlpha() {
        return pixels.hasAlpha();
    }

    /**
     * Returns a pixel's red, green, blue and alpha from 0 to 1, in an array that the next call
     * reuses.
     */
    public float[] at(int x, int y) {
        return pixels.at(x, y);
    }

    /**
     * Returns its levels from 0 to 1 in a layout, averaged by area. Transparent pixels are black.
     */
    public float[] levels(ImageShape layout) {
        float[] levels = new float[layout.size()];
        float[] rgba = new float[4];
        for (int y = 0; y < layout.height(); y++) {
            for (int x = 0; x < layout.width(); x++) {
                Resampling.average(pixels, place -> true, layout, x, y, rgba);
                for (int c = 0; c < layout.channels(); c++) {
                    levels[layout.index(y, x, c)] =
                            layout.channels() == 1 ? brightness(rgba) : rgba[c];
                }
            }
        }
        return levels;
    }

    /** Returns the grey of a red, a green and a blue. */
    public static float brightness(float[] rgb) {
        return Pixels.grey(rgb);
    }
}
