package ai.djl.mlvamp.internal.pixels;

import ai.djl.mlvamp.internal.linalg.Faults;
import java.awt.image.BufferedImage;
import java.awt.image.DataBuffer;
import java.awt.image.Raster;
import java.io.IOException;
import java.util.IntSummaryStatistics;

/**
 * Finds white in images of floats, or of signed or 32-bit integers, whose type does not tell it.
 */
final class WideSamples {

    /** Resampling and noise take floats this far past black and white. */
    private static final double OVERSHOOT = 0.25;

    /** TIFF's sample formats. */
    private static final int SIGNED = 2;

    private static final int FLOATS = 3;

    private WideSamples() {}

    static boolean areIn(BufferedImage image) {
        int type = image.getSampleModel().getDataType();
        return areFloats(image)
                || type == DataBuffer.TYPE_SHORT
                || image.getColorModel().getComponentSize(0) == Integer.SIZE;
    }

    static boolean areFloats(BufferedImage image) {
        int type = image.getSampleModel().getDataType();
        return type == DataBuffer.TYPE_FLOAT || type == DataBuffer.TYPE_DOUBLE;
    }

    /** Reads a sample, taking 32-bit integers as unsigned. */
    static double read(Raster raster, int x, int y, int band) {
        return raster.getTransferType() == DataBuffer.TYPE_INT
                ? (double) Integer.toUnsignedLong(raster.getSample(x, y, band))
                : raster.getSampleDouble(x, y, band);
    }

    /**
     * Returns the value of white in some bands: 1 for floats that keep near it, or else that of the
     * narrowest usual depth that holds every level.
     *
     * @throws IllegalArgumentException if the levels fit no such scale
     */
    static double white(BufferedImage image, int firstBand, int bands) {
        Raster raster = image.getRaster();
        double low = Double.POSITIVE_INFINITY;
        double high = 0;
        boolean whole = true;
        for (int y = 0; y < image.getHeight(); y++) {
            for (int x = 0; x < image.getWidth(); x++) {
                for (int band = firstBand; band < firstBand + bands; band++) {
                    double level = read(raster, x, y, band);
                    if (!Double.isNaN(level)) {
                        low = Math.min(low, level);
                        high = Math.max(high, level);
                        whole &= level == Math.rint(level);
                    }
                }
            }
        }
        if (areFloats(image) && low >= -OVERSHOOT && high <= 1 + OVERSHOOT) {
            return 1;
        }
        if (whole && low >= 0) {
            // Bytes and shorts are often saved in a wider type as they are.
            double widest =
                    raster.getTransferType() == DataBuffer.TYPE_SHORT ? Short.MAX_VALUE : 0xffff;
            for (double white : new double[] {0xff, widest, 0xffffffffL}) {
                if (high <= white && (white == 0xff || high > white / 4)) {
                    return white;
                }
            }
        }
        throw unscaled(low, high);
    }

    /**
     * Refuses what ImageIO misreads in a TIFF of some sample format. It hands over short floats as
     * integers, and drops the sign of 8 and 32-bit samples, so only the levels of narrower types
     * are safe.
     */
    static void check(BufferedImage image, int format) throws IOException {
        if (format == FLOATS && !areFloats(image)) {
            throw new IOException("its floats have under 32 bits");
        } else if (format != SIGNED) {
            return;
        }
        Raster raster = image.getRaster();
        boolean bytes = raster.getTransferType() == DataBuffer.TYPE_BYTE;
        IntSummaryStatistics levels = new IntSummaryStatistics();
        for (int y = 0; y < image.getHeight(); y++) {
            for (int level : raster.getPixels(0, y, image.getWidth(), 1, (int[]) null)) {
                levels.accept(bytes ? (byte) level : level);
            }
        }
        if (levels.getMin() < 0 || levels.getMax() > 0xffff) {
            throw unscaled(levels.getMin(), levels.getMax());
        }
    }

    private static IllegalArgumentException unscaled(double low, double high) {
        return Faults.of(
                "The image's levels run from %.6g to %.6g, which does not tell black and"
                        + " white; scale them to floats from 0 to 1, or save it with 8 or 16"
                        + " bits",
                low, high);
    }
}
