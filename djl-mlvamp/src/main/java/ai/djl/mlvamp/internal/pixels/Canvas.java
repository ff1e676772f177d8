package ai.djl.mlvamp.internal.pixels;

import ai.djl.modality.cv.BufferedImageFactory;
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
    public final int channels;

    private final BufferedImage image;
    private final int white;

    /** Copies a picture, with each pixel as a block of a side. */
    public Canvas(Pixels source, int side) {
        channels = source.isGrey() ? 1 : 3;
        white = source.isDeep() ? 0xffff : 0xff;
        ColorModel model =
                new ComponentColorModel(
                        ColorSpace.getInstance(
                                channels == 1 ? ColorSpace.CS_GRAY : ColorSpace.CS_sRGB),
                        source.hasAlpha(),
                        false,
                        source.hasAlpha() ? Transparency.TRANSLUCENT : Transparency.OPAQUE,
                        source.isDeep() ? DataBuffer.TYPE_USHORT : DataBuffer.TYPE_BYTE);
        image =
                new BufferedImage(
                        model,
                        model.createCompatibleWritableRaster(
                                side * source.width(), side * source.height()),
                        false,
                        null);
        for (int y = 0; y < image.getHeight(); y++) {
            for (int x = 0; x < image.getWidth(); x++) {
                float[] rgba = source.at(x / side, y / side);
                for (int band = 0; band < model.getNumComponents(); band++) {
                    set(x, y, band, rgba[band == channels ? 3 : band]);
                }
            }
        }
    }

    /** Sets one channel of a pixel to a level from 0 to 1. */
    public void set(int x, int y, int channel, float level) {
        image.getRaster()
                .setSample(
                        x, y, channel, Math.round((float) white * Math.max(0, Math.min(1, level))));
    }

    /** Makes a pixel opaque. */
    public void reveal(int x, int y) {
        if (image.getColorModel().hasAlpha()) {
            set(x, y, channels, 1);
        }
    }

    /** Returns the picture. */
    public Image image() {
        return new BufferedImageFactory().fromImage(image);
    }
}
