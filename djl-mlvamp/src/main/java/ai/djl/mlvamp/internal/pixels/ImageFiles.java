package ai.djl.mlvamp.internal.pixels;

import ai.djl.mlvamp.internal.io.Sniffing;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.modality.cv.BufferedImageFactory;
import ai.djl.modality.cv.Image;
import java.awt.image.BufferedImage;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Iterator;
import javax.imageio.ImageIO;
import javax.imageio.ImageReader;
import javax.imageio.event.IIOReadWarningListener;
import javax.imageio.stream.ImageInputStream;
import javax.imageio.stream.MemoryCacheImageInputStream;

/** Decodes untrusted image files, checking their size before any pixel is allocated. */
public final class ImageFiles {

    /** The most bytes in an image file. */
    public static final int MAX_BYTES = 64 << 20;

    private ImageFiles() {}

    /** Reads a file; bad content is refused with an {@link IllegalArgumentException}. */
    public static Image read(Path file) throws IOException {
        if (!Files.isRegularFile(file)) {
            throw new FileNotFoundException("There is no image file at " + file);
        }
        if (Files.size(file) > MAX_BYTES) {
            throw new IllegalArgumentException(
                    "The image file is past the limit of " + (MAX_BYTES >> 20) + " MiB; shrink it");
        }
        return decode(Files.readAllBytes(file));
    }

    /** Decodes a PNG, JPEG, BMP or GIF, turned upright if it has an EXIF orientation. */
    public static Image decode(byte[] bytes) {
        try (ImageInputStream in =
                new MemoryCacheImageInputStream(new ByteArrayInputStream(bytes))) {
            Iterator<ImageReader> readers = ImageIO.getImageReaders(in);
            // WBMP has no signature, so its reader claims files that start with zeros.
            if (!readers.hasNext() || (bytes.length > 1 && bytes[0] == 0 && bytes[1] == 0)) {
                throw new IllegalArgumentException(
                        Sniffing.describe(bytes).orElse("The data is not an image")
                                + "; give a PNG, JPEG or BMP");
            }
            ImageReader reader = readers.next();
            try {
                reader.setInput(in, true, true);
                return new BufferedImageFactory()
                        .fromImage(Exif.upright(readChecked(reader), bytes));
            } finally {
                reader.dispose();
            }
        } catch (IOException e) {
            throw new IllegalArgumentException(
                    "The image is damaged or of an unsupported kind ("
                            + e.getMessage()
                            + "); save it again as PNG",
                    e);
        }
    }

    /** Returns an image as a PNG file. */
    public static byte[] toPng(Image image) {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try {
            image.save(bytes, "png");
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return bytes.toByteArray();
    }

    private static BufferedImage readChecked(ImageReader reader) throws IOException {
        // The JPEG reader only warns of a cut file, and fills the rest with grey.
        TruncationWatch watch = new TruncationWatch();
        reader.addIIOReadWarningListener(watch);
        int width;
        int height;
        BufferedImage image = null;
        try {
            width = reader.getWidth(0);
            height = reader.getHeight(0);
            if ((long) width * height <= ImageShape.MAX_PIXELS) {
                image = reader.read(0);
            }
        } catch (RuntimeException e) {
            throw new IOException("its decoder failed", e);
        }
        if (image == null) {
            throw new IllegalArgumentException(
                    "The image of "
                            + width
                            + "x"
                            + height
                            + " is past the limit of "
                            + ImageShape.MAX_PIXELS
                            + " pixels; shrink it");
        }
        if (watch.truncated) {
            throw new IOException("it is cut short");
        }
        return image;
    }

    private static final class TruncationWatch implements IIOReadWarningListener {
        private boolean truncated;

        @Override
        public void warningOccurred(ImageReader source, String warning) {
            truncated |= warning.contains("Truncated") || warning.contains("remature");
        }
    }
}
