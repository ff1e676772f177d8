package ai.djl.mlvamp.internal.pixels;

import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.modality.cv.BufferedImageFactory;
import ai.djl.modality.cv.Image;
import java.awt.color.ColorSpace;
import java.awt.image.BufferedImage;
import java.awt.image.ColorModel;
import java.awt.image.IndexColorModel;
import java.awt.image.Raster;
import java.awt.image.WritableRaster;
import java.util.Arrays;
import java.util.List;
import java.util.function.IntToDoubleFunction;
import java.util.stream.IntStream;

/**
 * An image's stored levels, from 0 to 1. They are read from the raster, since {@code getRGB}
 * gamma-converts grey images. One object serves one thread.
 */
public final class Pixels {

    private static final int INKS = 4;

    private final BufferedImage image;
    private final boolean stored;
    private final int colours;
    private final boolean wide;
    private final double[] whites;
    private final float[] rgba = new float[4];

    /**
     * Wraps an image.
     *
     * @throws IllegalArgumentException if its levels do not tell black and white
     */
    public Pixels(Image source) {
        Image own =
                source.getWrappedImage() instanceof BufferedImage
                        ? source
                        : ImageFiles.decode(ImageFiles.toPng(source));
        image = (BufferedImage) own.getWrappedImage();
        ColorModel model = image.getColorModel();
        int space = model.getColorSpace().getType();
        stored =
                !(model instanceof IndexColorModel)
                        && List.of(ColorSpace.TYPE_GRAY, ColorSpace.TYPE_RGB, ColorSpace.TYPE_CMYK)
                                .contains(space);
        colours = model.getNumColorComponents();
        wide = stored && WideSamples.areIn(image);
        whites = new double[model.getNumComponents()];
        if (wide) {
            Arrays.fill(whites, WideSamples.white(image, 0, colours));
            if (model.hasAlpha()) {
                whites[colours] = WideSamples.white(image, colours, 1);
            }
        } else {
            Arrays.setAll(whites, band -> (double) ((1L << model.getComponentSize(band)) - 1));
        }
    }

    /** Returns an 8-bit RGB image of levels from 0 to 1. RGB, so that no reader shifts a grey. */
    public static Image render(IntToDoubleFunction levels, ImageShape shape) {
        return render(levels, shape, shape.width(), shape.height());
    }

    /** Does the same at another size, where each pixel is the nearest one. */
    public static Image render(
            IntToDoubleFunction levels, ImageShape shape, int width, int height) {
        BufferedImage image = new BufferedImage(width, height, BufferedImage.TYPE_3BYTE_BGR);
        byte[] line = new byte[3 * width];
        for (int y = 0; y < height; y++) {
            int row = (int) ((y + 0.5) * shape.height() / height);
            for (int x = 0; x < width; x++) {
                int column = (int) ((x + 0.5) * shape.width() / width);
                for (int c = 0; c < 3; c++) {
                    int place = shape.index(row, column, Math.min(c, shape.channels() - 1));
                    double level = Math.min(1, Math.max(0, levels.applyAsDouble(place)));
                    line[3 * x + c] = (byte) Math.round(255 * level);
                }
            }
            image.getRaster().setDataElements(0, y, width, 1, line);
        }
        return new BufferedImageFactory().fromImage(image);
    }

    /** Returns whether the picture is stored as grey. */
    public boolean isGrey() {
        if (!(image.getColorModel() instanceof IndexColorModel palette)) {
            return stored && colours == 1;
        }
        // A grey of under eight bits comes as a palette.
        IntStream entries = IntStream.range(0, palette.getMapSize()).map(palette::getRGB);
        return entries.allMatch(rgb -> (rgb & 0xffffff) == (rgb & 0xff) * 0x010101);
    }

    /** Returns whether it has a channel of alpha. Without one, only a NaN is transparent. */
    public boolean hasAlphaChannel() {
        return image.getColorModel().hasAlpha();
    }

    Appearance appearance() {
        return Appearance.of(image);
    }

    /** Returns whether it has more than 8 bits for each level. */
    public boolean isDeep() {
        return stored && image.getColorModel().getComponentSize(0) > Byte.SIZE;
    }

    /** Returns the number of columns. */
    public int width() {
        return image.getWidth();
    }

    /** Returns the number of rows. */
    public int height() {
        return image.getHeight();
    }

    /** Returns whether the image can be transparent, as a float that is NaN also is. */
    public boolean hasAlpha() {
        return hasAlphaChannel() || WideSamples.areFloats(image);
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
        float alpha = whites.length > colours ? level(x, y, colours) : 1;
        float weight = image.isAlphaPremultiplied() && alpha > 0 ? alpha : 1;
        for (int c = 0; c < 3; c++) {
            rgba[c] =
                    colours == INKS
                            ? (1 - level(x, y, c)) * (1 - level(x, y, INKS - 1))
                            : Math.min(1, level(x, y, Math.min(c, colours - 1)) / weight);
        }
        rgba[3] = alpha;
        if (Float.isNaN(rgba[0] + rgba[1] + rgba[2] + alpha)) {
            Arrays.fill(rgba, 0);
        }
        return rgba;
    }

    /** Returns one of a pixel's red, green and blue. */
    public float at(int x, int y, int channel) {
        return isPlain() ? level(x, y, Math.min(channel, colours - 1)) : at(x, y)[channel];
    }

    /**
     * Copies the samples, if a raster of 8 or 16 bits with the same channels can hold them as they
     * are.
     */
    boolean copyTo(WritableRaster raster) {
        int[] depths = image.getSampleModel().getSampleSize();
        boolean fits = isPlain() && Arrays.equals(raster.getSampleModel().getSampleSize(), depths);
        if (fits) {
            raster.setRect(image.getRaster());
        }
        return fits;
    }

    private boolean isPlain() {
        return stored && !wide && colours != INKS && !image.isAlphaPremultiplied();
    }

    /** Returns a colour's brightness by ITU-R BT.601, which leaves a grey exactly as it is. */
    public static float grey(float[] rgb) {
        return rgb[1] + 0.299f * (rgb[0] - rgb[1]) + 0.114f * (rgb[2] - rgb[1]);
    }

    private float level(int x, int y, int band) {
        Raster raster = image.getRaster();
        double sample = wide ? WideSamples.read(raster, x, y, band) : raster.getSample(x, y, band);
        return (float) Math.min(1, Math.max(0, sample / whites[band]));
    }
}
