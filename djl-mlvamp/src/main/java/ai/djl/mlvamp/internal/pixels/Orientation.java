package ai.djl.mlvamp.internal.pixels;

import java.awt.image.WritableRaster;
import java.util.Set;

/** Applies the EXIF orientation, which cameras and editors write in place of turning the pixels. */
final class Orientation {
    private Orientation() {}

    static WritableRaster upright(WritableRaster stored, int orientation) {
        if (orientation < 2 || orientation > 8) {
            return stored;
        }
        boolean swapped = orientation > 4;
        boolean mirrorX = Set.of(2, 3, 7, 8).contains(orientation);
        boolean mirrorY = Set.of(3, 4, 6, 7).contains(orientation);
        int width = stored.getWidth();
        int height = stored.getHeight();
        WritableRaster turned =
                stored.createCompatibleWritableRaster(
                        swapped ? height : width, swapped ? width : height);
        double[] pixel = new double[turned.getNumBands()];
        for (int y = 0; y < height; y++) {
            for (int x = 0; x < width; x++) {
                stored.getPixel(mirrorX ? width - 1 - x : x, mirrorY ? height - 1 - y : y, pixel);
                turned.setPixel(swapped ? y : x, swapped ? x : y, pixel);
            }
        }
        return turned;
    }
}
