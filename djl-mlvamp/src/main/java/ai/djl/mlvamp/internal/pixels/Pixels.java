package ai.djl.mlvamp.internal.pixels;

import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.modality.cv.BufferedImageFactory;
import ai.djl.modality.cv.Image;
import java.awt.color.ColorSpace;
import java.awt.image.BufferedImage;
import java.awt.image.ColorModel;
import java.awt.image.IndexColorModel;

/**
 * An image's stored levels, from 0 to 1. They are read from the raster, since {@code getRGB}
 * gamma-converts grey images. One object serves one thread.
 */
public final class Pixels {

    private static final int INKS = 4;

    private final BufferedImage image;
    private final boolean stored;
    private final int colours;
    private final int[] samples;
    private final float[] rgba = new float[4];

    /** Wraps an image. */
    public Pixels(Image source) {
        image =
                source.getWrappedImage() instanceof BufferedImage buffered
                        ? buffered
                        : viaPng(source);
        ColorModel model = image.getColorModel();
        int space = model.getColorSpace().getType();
        stored =
                !(model instanceof IndexColorModel)
                        && !model.isAlphaPremultiplied()
                        && (space == ColorSpace.TYPE_GRAY
                                || space == ColorSpace.TYPE_RGB
                                || space == ColorSpace.TYPE_CMYK);
        colours = model.getNumColorComponents();
        samples = new int[image.getRaster().getNumBands()];
    }

    /** Returns an 8-bit RGB image of levels from 0 to 1. RGB, so that no reader shifts a grey. */
    public static Image render(float[] levels, ImageShape shape) {
        BufferedImage image =
                new BufferedImage(shape.width(), shape.height(), BufferedImage.TYPE_INT_RGB);
        for (int y = 0; y < shape.height(); y++) {
            for (int x = 0; x < shape.width(); x++) {
                int rgb = 0;
                for (int c = 0; c < 3; c++) {
                    float level = levels[shape.index(y, x, Math.min(c, shape.channels() - 1))];
                    rgb = (rgb << 8) | Math.round(255 * Math.min(1, Math.max(0, level)));
                }
                image.setRGB(x, y, rgb);
            }
        }
        return new BufferedImageFactory().fromImage(image);
    }

    /** Returns the number of columns. */
    public int width() {
        return image.getWidth();
    }

    /** Returns the number of rows. */
    public int height() {
        return image.getHeight();
    }

    /** Returns whether the image can be transparent. */
    public boolean hasAlpha() {
        return image.getColorModel().hasAlpha();
    }

    /** Returns a pixel's red, green, blue and alpha, in an array that the next call reuses. */
    public float[] at(int x, int y) {
        if (!stored) {
            int argb = image.getRGB(x, y);
            for (int c = 0; c < 4; c++) {
                rgba[c] = ((Integer.rotateLeft(argb, 8) >>> (24 - 8 * c)) & 0xff) / 255f;
            }
            return rgba;
        }
        image.getRaster().getPixel(x, y, samples);
        for (int c = 0; c < 3; c++) {
            rgba[c] =
                    colours == INKS
                            ? (1 - level(c)) * (1 - level(INKS - 1))
                            : level(Math.min(c, colours - 1));
        }
        rgba[3] = hasAlpha() ? level(colours) : 1;
        return rgba;
    }

    /** Returns a colour's brightness by ITU-R BT.601, which leaves a grey exactly as it is. */
    public static float grey(float[] rgb) {
        return rgb[1] + 0.299f * (rgb[0] - rgb[1]) + 0.114f * (rgb[2] - rgb[1]);
    }

    private float level(int band) {
        return (float)
                (samples[band]
                        / (double) ((1L << image.getColorModel().getComponentSize(band)) - 1));
    }

    private static BufferedImage viaPng(Image source) {
        return (BufferedImage) ImageFiles.decode(ImageFiles.toPng(source)).getWrappedImage();
    }
}
