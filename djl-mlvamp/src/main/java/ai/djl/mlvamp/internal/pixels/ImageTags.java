package ai.djl.mlvamp.internal.pixels;

import static com.drew.metadata.bmp.BmpHeaderDirectory.TAG_X_PIXELS_PER_METER;
import static com.drew.metadata.bmp.BmpHeaderDirectory.TAG_Y_PIXELS_PER_METER;
import static com.drew.metadata.exif.ExifDirectoryBase.TAG_X_RESOLUTION;
import static com.drew.metadata.exif.ExifDirectoryBase.TAG_Y_RESOLUTION;

import com.drew.imaging.FileType;
import com.drew.imaging.ImageProcessingException;
import com.drew.imaging.jpeg.JpegMetadataReader;
import com.drew.imaging.jpeg.JpegSegmentMetadataReader;
import com.drew.imaging.riff.RiffReader;
import com.drew.lang.ByteArrayReader;
import com.drew.lang.SequentialByteArrayReader;
import com.drew.metadata.Directory;
import com.drew.metadata.Metadata;
import com.drew.metadata.bmp.BmpHeaderDirectory;
import com.drew.metadata.bmp.BmpReader;
import com.drew.metadata.exif.ExifIFD0Directory;
import com.drew.metadata.exif.ExifReader;
import com.drew.metadata.jfif.JfifDirectory;
import com.drew.metadata.jfif.JfifReader;
import com.drew.metadata.webp.WebpRiffHandler;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.OptionalInt;

/**
 * The metadata that changes what a picture shows. Nothing compressed is unpacked, since comments
 * and profiles may expand without limit. Damaged metadata is ignored, as viewers do.
 */
final class ImageTags {
    private static final double INCHES_IN_A_METRE = 1 / 0.0254;

    private final Metadata metadata = new Metadata();

    /** A PNG's chunks but for its pixels, by type, as far as the file is whole. */
    private final Map<String, byte[]> chunks = new HashMap<>();

    /** A PNG's header, which has its depth at 8 and its colour type at 9; else zeros. */
    private final byte[] header;

    ImageTags(byte[] file, FileType type) {
        try {
            read(file, type);
        } catch (ImageProcessingException | IOException | RuntimeException e) {
            // What was read before the damage still holds.
        }
        header = Arrays.copyOf(chunks.getOrDefault("IHDR", new byte[0]), 10);
    }

    /** Returns the first number of an EXIF or TIFF tag, or 0 if there is none. */
    int first(int tag) {
        Directory tags = metadata.getFirstDirectoryOfType(ExifIFD0Directory.class);
        int[] numbers = tags == null ? null : tags.getIntArray(tag);
        return numbers == null || numbers.length == 0 ? 0 : numbers[0];
    }

    /** Returns a PNG's own chunks, and otherwise the resolution that the file states. */
    Appearance appearance() {
        Map<String, byte[]> own = new HashMap<>(chunks);
        own.keySet().retainAll(Appearance.CHUNKS);
        // Colour is bit 1 of a PNG's colour type.
        Appearance look = new Appearance(own, (header[9] & 2) == 0);
        Directory bmp = metadata.getFirstDirectoryOfType(BmpHeaderDirectory.class);
        Directory jfif = metadata.getFirstDirectoryOfType(JfifDirectory.class);
        Directory exif = metadata.getFirstDirectoryOfType(ExifIFD0Directory.class);
        // JFIF numbers its units none, inches and centimetres from 0, and EXIF from 1.
        double[] inAMetre = {0, INCHES_IN_A_METRE, 100};
        int unit = jfif == null ? 0 : (int) number(jfif, JfifDirectory.TAG_UNITS);
        if (bmp != null) {
            return with(look, bmp, TAG_X_PIXELS_PER_METER, TAG_Y_PIXELS_PER_METER, 1);
        } else if (jfif != null && (unit == 1 || unit == 2)) {
            return with(look, jfif, JfifDirectory.TAG_RESX, JfifDirectory.TAG_RESY, inAMetre[unit]);
        } else if (exif == null || own.containsKey(Appearance.RESOLUTION)) {
            return look;
        }
        int stated = first(ExifIFD0Directory.TAG_RESOLUTION_UNIT);
        double factor = inAMetre[stated == 1 || stated == 3 ? stated - 1 : 1];
        return with(look, exif, TAG_X_RESOLUTION, TAG_Y_RESOLUTION, factor);
    }

    private static Appearance with(
            Appearance look, Directory tags, int xTag, int yTag, double factor) {
        double across = factor * number(tags, xTag);
        double down = factor * number(tags, yTag);
        return across >= 1 && down >= 1 ? look.withResolution(across, down) : look;
    }

    private static double number(Directory tags, int tag) {
        return Objects.requireNonNullElse(tags.getDoubleObject(tag), 0.0);
    }

    /** Returns the level, of 255, that a grey PNG of under eight bits makes transparent. */
    OptionalInt transparentGrey() {
        byte[] level = chunks.getOrDefault("tRNS", new byte[0]);
        int white = (1 << header[8]) - 1;
        boolean applies = level.length == 2 && white > 0 && white < 255 && header[9] == 0;
        return applies ? OptionalInt.of((level[1] & white) * 255 / white) : OptionalInt.empty();
    }

    private void read(byte[] file, FileType type) throws ImageProcessingException, IOException {
        switch (type) {
            case Jpeg -> {
                var readers =
                        List.<JpegSegmentMetadataReader>of(new ExifReader(), new JfifReader());
                JpegMetadataReader.process(metadata, new ByteArrayInputStream(file), readers);
            }
            case Bmp -> new BmpReader().extract(new SequentialByteArrayReader(file), metadata);
            case Png -> readPng(file);
            case WebP -> readWebp(file);
            // TIFF goes by many names; any other file only leaves an error in the metadata.
            default -> readTiff(file);
        }
    }

    private void readWebp(byte[] webp) throws ImageProcessingException, IOException {
        WebpRiffHandler exifAlone =
                new WebpRiffHandler(metadata) {
                    @Override
                    public boolean shouldAcceptChunk(String name) {
                        return name.equals("EXIF");
                    }
                };
        new RiffReader().processRiff(new SequentialByteArrayReader(webp), exifAlone);
    }

    private void readTiff(byte[] tiff) {
        boolean prefixed = ExifReader.startsWithJpegExifPreamble(tiff);
        int start = prefixed ? ExifReader.JPEG_SEGMENT_PREAMBLE.length() : 0;
        new ExifReader().extract(new ByteArrayReader(tiff, start), metadata);
    }

    private void readPng(byte[] png) {
        for (int at = 8; at + 12 <= png.length; ) {
            int size = ByteBuffer.wrap(png).getInt(at);
            if (size < 0 || size > png.length - at - 12) {
                break;
            }
            String type = new String(png, at + 4, 4, StandardCharsets.US_ASCII);
            if (!type.equals("IDAT")) {
                chunks.putIfAbsent(type, Arrays.copyOfRange(png, at + 8, at + 8 + size));
            }
            at += size + 12;
        }
        Optional.ofNullable(chunks.get("eXIf")).ifPresent(this::readTiff);
    }
}
