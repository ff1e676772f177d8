package ai.djl.mlvamp.internal.pixels;

import java.awt.image.BufferedImage;
import java.awt.image.WritableRaster;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Set;

/** Applies the orientation tag that cameras write in place of turning a JPEG's pixels. */
final class Exif {

    private static final int ORIENTATION = 0x112;

    private Exif() {}

    static BufferedImage upright(BufferedImage image, byte[] file) {
        int orientation = orientation(file);
        if (orientation < 2 || orientation > 8) {
            return image;
        }
        boolean swapped = orientation > 4;
        boolean mirrorX = Set.of(2, 3, 7, 8).contains(orientation);
        boolean mirrorY = Set.of(3, 4, 6, 7).contains(orientation);
        int width = image.getWidth();
        int height = image.getHeight();
        WritableRaster turned =
                image.getRaster()
                        .createCompatibleWritableRaster(
                                swapped ? height : width, swapped ? width : height);
        int[] pixel = new int[turned.getNumBands()];
        for (int y = 0; y < height; y++) {
            for (int x = 0; x < width; x++) {
                image.getRaster()
                        .getPixel(mirrorX ? width - 1 - x : x, mirrorY ? height - 1 - y : y, pixel);
                turned.setPixel(swapped ? y : x, swapped ? x : y, pixel);
            }
        }
        return new BufferedImage(image.getColorModel(), turned, image.isAlphaPremultiplied(), null);
    }

    private static int orientation(byte[] file) {
        ByteBuffer bytes = ByteBuffer.wrap(file);
        try {
            int at = 2;
            while (bytes.getShort(0) == (short) 0xffd8 && (bytes.getShort(at) & 0xfff0) == 0xffe0) {
                if (bytes.getInt(at + 4) == 0x45786966) { // "Exif"
                    ByteBuffer tiff = bytes.slice(at + 10, file.length - at - 10);
                    return fromTiff(
                            tiff.order(
                                    tiff.get(0) == 'I'
                                            ? ByteOrder.LITTLE_ENDIAN
                                            : ByteOrder.BIG_ENDIAN));
                }
                at += 2 + (bytes.getShort(at + 2) & 0xffff);
            }
            return 1;
        } catch (IndexOutOfBoundsException e) {
            return 1; // Viewers ignore damaged metadata too.
        }
    }

    private static int fromTiff(ByteBuffer tiff) {
        int directory = tiff.getInt(4);
        for (int entry = 0; entry < tiff.getShort(directory); entry++) {
            if (tiff.getShort(directory + 2 + 12 * entry) == ORIENTATION) {
                return tiff.getShort(directory + 10 + 12 * entry);
            }
        }
        return 1;
    }
}
