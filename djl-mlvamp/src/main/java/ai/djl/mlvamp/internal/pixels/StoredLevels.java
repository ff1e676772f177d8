package ai.djl.mlvamp.internal.pixels;

import com.drew.imaging.FileType;
import com.drew.metadata.exif.ExifIFD0Directory;
import java.awt.color.CMMException;
import java.awt.color.ColorSpace;
import java.awt.color.ICC_ColorSpace;
import java.awt.color.ICC_Profile;
import java.awt.image.BufferedImage;
import java.awt.image.ColorConvertOp;
import java.awt.image.ColorModel;
import java.awt.image.WritableRaster;
import java.io.ByteArrayOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;

/**
 * Has ImageIO read a file's levels as they are stored. Its decoders convert a JPEG or a WebP to
 * sRGB, which would change every pixel, and refuse 16-bit differences in a TIFF, which OpenCV
 * writes. So each is hidden from them in a copy of the file, and is dealt with here.
 */
final class StoredLevels {

    private static final int APP2 = 0xffe2;
    private static final int START_OF_SCAN = 0xffda;
    private static final String JPEG_PROFILE = "ICC_PROFILE\0";
    private static final int PREDICTOR = 317;
    private static final int TIFF_PROFILE = 34675;

    /** The file to decode. */
    final byte[] file;

    private final ByteArrayOutputStream profile = new ByteArrayOutputStream();
    private boolean differenced;

    StoredLevels(byte[] given, FileType type, ImageTags tags) throws EOFException {
        file = type == FileType.Png ? given : given.clone();
        try {
            if (type == FileType.Jpeg) {
                readJpeg();
            } else if (type == FileType.WebP) {
                readWebp();
            } else if (hasText(0, "II") || hasText(0, "MM")) {
                boolean packed = tags.first(ExifIFD0Directory.TAG_COMPRESSION) > 1;
                readTiff(packed && tags.first(ExifIFD0Directory.TAG_BITS_PER_SAMPLE) == Short.SIZE);
            }
        } catch (IndexOutOfBoundsException e) {
            // The file is damaged, as its decoder will say.
        }
    }

    /** Returns the file's ICC profile; empty if there was none. */
    byte[] profile() {
        return profile.toByteArray();
    }

    /**
     * Sums any differences along the rows of each tile, and takes inks through their profile to
     * sRGB.
     */
    BufferedImage finish(BufferedImage image, int tileWidth) throws IOException {
        WritableRaster raster = image.getRaster();
        int bands = raster.getNumBands();
        for (int y = 0; differenced && y < image.getHeight(); y++) {
            int[] row = raster.getPixels(0, y, image.getWidth(), 1, (int[]) null);
            for (int i = bands; i < row.length; i++) {
                row[i] += i / bands % tileWidth == 0 ? 0 : row[i - bands];
            }
            raster.setPixels(0, y, image.getWidth(), 1, row);
        }
        ColorModel model = image.getColorModel();
        if (model.getColorSpace().getType() != ColorSpace.TYPE_CMYK || profile.size() == 0) {
            return image;
        }
        try {
            ColorSpace inks = new ICC_ColorSpace(ICC_Profile.getInstance(profile()));
            ColorSpace screen = ColorSpace.getInstance(ColorSpace.CS_sRGB);
            ColorModel rgb = Canvas.model(screen, model.hasAlpha(), model.getTransferType());
            ColorModel printed = Canvas.model(inks, model.hasAlpha(), model.getTransferType());
            BufferedImage shown = Canvas.blank(rgb, image.getWidth(), image.getHeight());
            return new ColorConvertOp(null)
                    .filter(new BufferedImage(printed, raster, false, null), shown);
        } catch (IllegalArgumentException | CMMException e) {
            throw new IOException("its CMYK profile cannot be applied", e);
        }
    }

    /** A large profile comes in several segments, each with two bytes that number it. */
    private void readJpeg() {
        ByteBuffer bytes = ByteBuffer.wrap(file);
        for (int at = 2; bytes.getChar(at) != START_OF_SCAN; at += 2 + bytes.getChar(at + 2)) {
            int header = 6 + JPEG_PROFILE.length();
            if (bytes.getChar(at) == APP2 && hasText(at + 4, JPEG_PROFILE)) {
                profile.write(file, at + header, 2 + bytes.getChar(at + 2) - header);
                file[at + 4] = 0;
            }
        }
    }

    private void readWebp() throws EOFException {
        ByteBuffer bytes = ByteBuffer.wrap(file).order(ByteOrder.LITTLE_ENDIAN);
        // The lossless decoder would make up the rest of a file that is cut short.
        if (Integer.toUnsignedLong(bytes.getInt(4)) + 8 > file.length + 1) {
            throw new EOFException();
        }
        // A profile follows the extended header, which is first, and has a flag for it.
        if (hasText(12, "VP8X") && hasText(30, "ICCP")) {
            profile.write(file, 38, bytes.getInt(34));
            file[20] &= (byte) ~0x20;
            file[30] = 'X';
        }
    }

    /** Each entry of the first directory is a tag, a type, a count and a value. */
    private void readTiff(boolean deep) {
        ByteBuffer bytes =
                ByteBuffer.wrap(file)
                        .order(file[0] == 'I' ? ByteOrder.LITTLE_ENDIAN : ByteOrder.BIG_ENDIAN);
        int directory = bytes.getInt(4);
        for (int n = 0; n < bytes.getChar(directory); n++) {
            int entry = directory + 2 + 12 * n;
            if (bytes.getChar(entry) == TIFF_PROFILE) {
                profile.write(file, bytes.getInt(entry + 8), bytes.getInt(entry + 4));
            } else if (bytes.getChar(entry) == PREDICTOR && bytes.getChar(entry + 8) == 2 && deep) {
                bytes.putChar(entry + 8, (char) 1);
                differenced = true;
            }
        }
    }

    private boolean hasText(int at, String text) {
        return new String(file, at, text.length(), StandardCharsets.ISO_8859_1).equals(text);
    }
}
