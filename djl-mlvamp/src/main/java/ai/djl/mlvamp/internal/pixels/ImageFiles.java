package ai.djl.mlvamp.internal.pixels;

import ai.djl.mlvamp.internal.io.Sniffing;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.modality.cv.Image;
import com.drew.imaging.FileType;
import com.drew.imaging.FileTypeDetector;
import com.drew.metadata.exif.ExifIFD0Directory;
import com.twelvemonkeys.imageio.plugins.webp.WebPImageReaderSpi;
import java.awt.image.BufferedImage;
import java.awt.image.WritableRaster;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.EOFException;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Iterator;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.regex.Pattern;
import javax.imageio.ImageIO;
import javax.imageio.ImageReader;
import javax.imageio.stream.ImageInputStream;
import javax.imageio.stream.ImageOutputStream;
import javax.imageio.stream.MemoryCacheImageInputStream;
import javax.imageio.stream.MemoryCacheImageOutputStream;

/** Decodes untrusted image files, checking their size before any pixel is allocated. */
public final class ImageFiles {

    /** The most bytes in an image file. */
    public static final int MAX_BYTES = 64 << 20;

    /** The formats that are read, in words. */
    public static final String FORMATS = "PNG, JPEG, WebP, TIFF, BMP or GIF";

    private static final int SIGNATURE_BYTES = 512;
    private static final Pattern CUT = Pattern.compile("Truncated|remature");

    /** The bytes of a PNG's signature and its first chunk. */
    private static final int PNG_HEADER = 33;

    private static final byte[] SIGNED_AS_OURS =
            Appearance.chunk("tEXt", "Software\0djl-mlvamp".getBytes(StandardCharsets.US_ASCII));

    private ImageFiles() {}

    /** Returns whether a file starts as a picture that we read, whatever its name. */
    public static boolean recognises(Path file) {
        if (!Files.isRegularFile(file)) {
            return false;
        }
        try (InputStream in = Files.newInputStream(file)) {
            return reader(in.readNBytes(SIGNATURE_BYTES)).isPresent();
        } catch (IOException e) {
            return false;
        }
    }

    /** Reads a file; bad content is refused with an {@link IllegalArgumentException}. */
    public static Image read(Path file) throws IOException {
        if (!Files.isRegularFile(file)) {
            throw new FileNotFoundException("There is no image file at " + file);
        }
        if (Files.size(file) > MAX_BYTES) {
            throw Faults.of(
                    "The image file is past the limit of %s MiB; shrink it", MAX_BYTES >> 20);
        }
        return decode(Files.readAllBytes(file));
    }

    /** Decodes the first picture in one of {@link #FORMATS}, turned upright by its EXIF tag. */
    public static Image decode(byte[] bytes) {
        try {
            return decodeChecked(bytes);
        } catch (IOException e) {
            throw unreadable(e);
        }
    }

    private static Image decodeChecked(byte[] bytes) throws IOException {
        FileType type = typeOf(bytes);
        ImageTags tags = new ImageTags(bytes, type);
        StoredLevels stored = new StoredLevels(bytes, type, tags);
        ImageReader reader = reader(bytes).orElseThrow(() -> unsupported(bytes, type));
        BufferedImage image;
        try (ImageInputStream in = stream(stored.file)) {
            reader.setInput(in, true, true);
            image = stored.finish(readChecked(reader), reader.getTileWidth(0));
        } finally {
            reader.dispose();
        }
        tags.transparentGrey().ifPresent(level -> makeTransparent(image.getRaster(), level));
        WideSamples.check(image, tags.first(ExifIFD0Directory.TAG_SAMPLE_FORMAT));
        int orientation = tags.first(ExifIFD0Directory.TAG_ORIENTATION);
        Appearance appearance =
                tags.appearance().withProfileOf(image).withProfile(stored.profile());
        WritableRaster upright = Orientation.upright(image.getRaster(), orientation);
        return appearance.scaled(1, orientation > 4).on(image.getColorModel(), upright);
    }

    /**
     * Returns an image as a PNG file, with the profile and the resolution that it was read with.
     */
    public static byte[] toPng(Image image) {
        ByteArrayOutputStream plain = new ByteArrayOutputStream();
        try {
            if (!(image.getWrappedImage() instanceof BufferedImage pixels)) {
                image.save(plain, "png");
                return plain.toByteArray();
            }
            // ImageIO would otherwise write a temporary file.
            try (ImageOutputStream out = new MemoryCacheImageOutputStream(plain)) {
                if (!ImageIO.write(pixels, "png", out)) {
                    throw new IOException("A PNG cannot hold such levels");
                }
            }
            byte[] bytes = plain.toByteArray();
            ByteArrayOutputStream png = new ByteArrayOutputStream(bytes.length + 1024);
            png.write(bytes, 0, PNG_HEADER);
            png.writeBytes(SIGNED_AS_OURS);
            Appearance.of(pixels).writeTo(png, (bytes[25] & 2) == 0);
            png.write(bytes, PNG_HEADER, bytes.length - PNG_HEADER);
            return png.toByteArray();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Returns whether a file is a PNG as {@link #toPng} wrote it, and so a result of ours. */
    public static boolean isOurs(Path file) throws IOException {
        try (InputStream in = Files.newInputStream(file)) {
            byte[] start = in.readNBytes(PNG_HEADER + SIGNED_AS_OURS.length);
            int from = Math.min(PNG_HEADER, start.length);
            return Arrays.equals(Arrays.copyOfRange(start, from, start.length), SIGNED_AS_OURS);
        }
    }

    private static IllegalArgumentException unreadable(IOException failure) {
        for (Throwable cause = failure; cause != null; cause = cause.getCause()) {
            if (cause instanceof EOFException) {
                return new IllegalArgumentException(
                        "The image is cut short; copy or download it again", failure);
            }
        }
        String form =
                "The image is damaged, cut short or of an unsupported kind (%s); save it again as"
                        + " PNG";
        return new IllegalArgumentException(form.formatted(failure.getMessage()), failure);
    }

    private static Optional<ImageReader> reader(byte[] start) throws IOException {
        // ImageIO's registry misses plugins under another class loader, as in a server.
        if (typeOf(start) == FileType.WebP) {
            return Optional.of(new WebPImageReaderSpi().createReaderInstance());
        }
        // WBMP has no signature, so its reader claims files that start with zeros.
        boolean zeros = start.length > 1 && start[0] == 0 && start[1] == 0;
        Iterator<ImageReader> readers = ImageIO.getImageReaders(stream(start));
        return readers.hasNext() && !zeros ? Optional.of(readers.next()) : Optional.empty();
    }

    /** ImageIO would otherwise write a temporary file. */
    private static ImageInputStream stream(byte[] bytes) {
        return new MemoryCacheImageInputStream(new ByteArrayInputStream(bytes));
    }

    private static FileType typeOf(byte[] bytes) {
        try {
            return FileTypeDetector.detectFileType(new ByteArrayInputStream(bytes));
        } catch (IOException | RuntimeException e) {
            return FileType.Unknown;
        }
    }

    private static IllegalArgumentException unsupported(byte[] bytes, FileType type) {
        String what =
                type == FileType.Unknown
                        ? "The data is not an image of a known format"
                        : "The format is " + type.getName() + ", which is not supported";
        return Faults.of("%s; give a %s", Sniffing.describe(bytes).orElse(what), FORMATS);
    }

    /** The JDK widens such a PNG to eight bits, and only then looks for the transparent level. */
    private static void makeTransparent(WritableRaster raster, int level) {
        for (int y = 0; raster.getNumBands() == 2 && y < raster.getHeight(); y++) {
            for (int x = 0; x < raster.getWidth(); x++) {
                raster.setSample(x, y, 1, raster.getSample(x, y, 0) == level ? 0 : 255);
            }
        }
    }

    private static BufferedImage readChecked(ImageReader reader) throws IOException {
        // The JPEG reader only warns of a cut file, and fills the rest with grey. Its warnings have
        // no type, and most are harmless.
        AtomicBoolean cut = new AtomicBoolean();
        reader.addIIOReadWarningListener(
                (source, text) -> cut.compareAndSet(false, CUT.matcher(text).find()));
        BufferedImage image;
        try {
            long pixels = (long) reader.getWidth(0) * reader.getHeight(0);
            image = pixels <= ImageShape.MAX_PIXELS ? reader.read(0) : null;
        } catch (RuntimeException e) {
            throw new IOException("its decoder failed", e);
        }
        if (image == null) {
            throw Faults.of(
                    "The image of %sx%s is past the limit of %s pixels; shrink it",
                    reader.getWidth(0), reader.getHeight(0), ImageShape.MAX_PIXELS);
        } else if (cut.get()) {
            throw new EOFException();
        }
        return image;
    }
}
