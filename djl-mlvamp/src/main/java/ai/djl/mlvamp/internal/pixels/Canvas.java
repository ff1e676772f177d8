package ai.djl.mlvamp.internal.pixels;

import ai.djl.modality.cv.Image;
import java.awt.Transparency;
import java.awt.color.ColorSpace;
import java.awt.image.BufferedImage;
import java.awt.image.ColorModel;
import java.awt.image.ComponentColorModel;
import java.awt.image.DataBuffer;

/**
 * A copy of a picture to write levels into, with its size, its depth, its channels and its alpha. A
 * kind that PNG lacks becomes the nearest that it has.
 */
public final class Canvas {

    /** 1 for grey, and 3 for colour. */
    private final int channels;

    private final BufferedImage image;
    private final int white;
    private final Appearance appearance;

    /** Copies a picture, with each pixel as a block of a side. */
    public Canvas(Pixels source, int side) {
        channels = source.isGrey() ? 1 : 3;
        appearance = source.appearance().scaled(side, false);
        white = source.isDeep() ? 0xffff : 0xff;
        ColorSpace space =
                ColorSpace.getInstance(channels == 1 ? ColorSpace.CS_GRAY : ColorSpace.CS_sRGB);
        int type = source.isDeep() ? DataBuffer.TYPE_USHORT : DataBuffer.TYPE_BYTE;
        ColorModel model = model(space, source.hasAlphaChannel(), type);
        image = blank(model, side * source.width(), side * source.height());
        boolean copied = side == 1 && source.copyTo(image.getRaster());
        for (int y = 0; !copied && y < image.getHeight(); y++) {
            for (int x = 0; x < image.getWidth(); x++) {
                float[] rgba = source.at(x / side, y / side);
                for (int band = 0; band < model.getNumComponents(); band++) {
                    set(x, y, band, rgba[band == channels ? 3 : band]);
                }
            }
        }
    }

    static ColorModel model(ColorSpace space, boolean alpha, int type) {
        return new ComponentColorModel(
                space, alpha, false, alpha ? Transparency.TRANSLUCENT : Transparency.OPAQUE, type);
    }

    static BufferedImage blank(ColorModel model, int width, int height) {
        return new BufferedImage(
                model, model.createCompatibleWritableRaster(width, height), false, null);
    }

    /** Sets a pixel's colour, or its brightness in a grey picture, and may make it opaque. */
    public void paint(int x, int y, float[] rgb, boolean reveals) {
        for (int c = 0; c < channels; c++) {
            set(x, y, c, channels == 1 ? Pixels.grey(rgb) : rgb[c]);
        }
        if (reveals && image.getColorModel().hasAlpha()) {
            set(x, y, channels, 1);
        }
    }

    private void set(int x, int y, int band, float level) {
        image.getRaster()
                .setSample(x, y, band, Math.round((float) white * Math.max(0, Math.min(1, level))));
    }

    /** Returns the picture. */
    public Image image() {
        return appearance.on(image.getColorModel(), image.getRaster());
    }
}
