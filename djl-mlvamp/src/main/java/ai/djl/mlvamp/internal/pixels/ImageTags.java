package ai.djl.mlvamp.internal.pixels;

import com.drew.imaging.FileType;
import com.drew.imaging.ImageProcessingException;
import com.drew.imaging.jpeg.JpegMetadataReader;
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
import java.util.OptionalDouble;

/**
 * The metadata that changes what a picture shows. Nothing compressed is unpacked, since comments
 * and profiles may expand without limit. Damaged metadata is ignored, as viewers do.
 */
final class ImageTags {

    /** TIFF's sample formats. */
    static final int SIGNED = 2;

    static final int FLOATS = 3;

    private static final double INCHES_IN_A_METRE = 1 / 0.0254;

    private final Metadata metadata;
    private final ExifIFD0Directory tags;

    ImageTags(byte[] file, FileType type) {
        metadata = exifOrNone(file, type);
        tags =
                Objects.requireNonNullElseGet(
                        metadata.getFirstDirectoryOfType(ExifIFD0Directory.class),
                        ExifIFD0Directory::new);
    }

    /** Returns the first number of an EXIF or TIFF tag, or 0 if there is none. */
    int first(int tag) {
        int[] numbers = tags.getIntArray(tag);
        return numbers == null || numbers.length == 0 ? 0 : numbers[0];
    }

    /** Returns a PNG's own chunks, or else the resolution that the file states. */
    Appearance appearance(byte[] file, FileType type) {
        Map<String, byte[]> chunks = type == FileType.Png ? chunks(file) : new HashMap<>();
        chunks.keySet().retainAll(Appearance.CHUNKS);
        // Colour is bit 1 of a PNG's colour type.
        Appearance own = new Appearance(chunks, type == FileType.Png && (file[25] & 2) == 0);
        JfifDirectory jfif = metadata.getFirstDirectoryOfType(JfifDirectory.class);
        BmpHeaderDirectory bmp = metadata.getFirstDirectoryOfType(BmpHeaderDirectory.class);
        if (bmp != null) {
            return withResolution(
                    own,
                    bmp,
                    BmpHeaderDirectory.TAG_X_PIXELS_PER_METER,
                    BmpHeaderDirectory.TAG_Y_PIXELS_PER_METER,
                    1);
        }
        // JFIF numbers its units none, inches and centimetres from 0, and EXIF from 1.
        double[] inAMetre = {0, INCHES_IN_A_METRE, 100};
        int unit =
                jfif == null
                        ? 0
                        : Objects.requireNonNullElse(jfif.getInteger(JfifDirectory.TAG_UNITS), 0);
        if (jfif != null && (unit == 1 || unit == 2)) {
            return withResolution(
                    own, jfif, JfifDirectory.TAG_RESX, JfifDirectory.TAG_RESY, inAMetre[unit]);
        }
        int stated = first(ExifIFD0Directory.TAG_RESOLUTION_UNIT);
        return chunks.containsKey(Appearance.RESOLUTION)
                ? own
                : withResolution(
                        own,
                        tags,
                        ExifIFD0Directory.TAG_X_RESOLUTION,
                        ExifIFD0Directory.TAG_Y_RESOLUTION,
                        inAMetre[stated == 1 || stated == 3 ? stated - 1 : 1]);
    }

    private static Appearance withResolution(
            Appearance own, Directory source, int acrossTag, int downTag, double factor) {
        double across = factor * Objects.requireNonNullElse(source.getDoubleObject(acrossTag), 0.0);
        double down = factor * Objects.requireNonNullElse(source.getDoubleObject(downTag), 0.0);
        return across >= 1 && down >= 1 ? own.withResolution(across, down) : own;
    }

    /** Returns the level, from 0 to 1, that a grey PNG of under eight bits makes transparent. */
    static OptionalDouble transparentGrey(byte[] png) {
        byte[] level = chunks(png).getOrDefault("tRNS", new byte[0]);
        // The header has the depth, and then the colour type, which is 0 for grey.
        if (level.length != 2 || png[24] >= Byte.SIZE || png[25] != 0) {
            return OptionalDouble.empty();
        }
        int white = (1 << png[24]) - 1;
        return OptionalDouble.of((level[1] & white) / (double) white);
    }

    private static Metadata exifOrNone(byte[] file, FileType type) {
        try {
            return exif(file, type);
        } catch (ImageProcessingException | IOException | RuntimeException e) {
            return new Metadata();
        }
    }

    private static Metadata exif(byte[] file, FileType type)
            throws ImageProcessingException, IOException {
        Metadata metadata = new Metadata();
        switch (type) {
            case Jpeg ->
                    JpegMetadataReader.process(
                            metadata,
                            new ByteArrayInputStream(file),
                            List.of(new ExifReader(), new JfifReader()));
            case Bmp -> new BmpReader().extract(new SequentialByteArrayReader(file), metadata);
            case Png ->
                    Optional.ofNullable(chunks(file).get("eXIf"))
                            .ifPresent(tiff -> readTiff(tiff, metadata));
            case WebP ->
                    new RiffReader()
                            .processRiff(
                                    new SequentialByteArrayReader(file),
                                    new WebpRiffHandler(metadata) {
                                        @Override
                                        public boolean shouldAcceptChunk(String name) {
                                            return name.equals("EXIF");
                                        }
                                    });
            // TIFF goes by many names; any other file only leaves an error in the metadata.
            default -> readTiff(file, metadata);
        }
        return metadata;
    }

    private static void readTiff(byte[] tiff, Metadata metadata) {
        int start =
                ExifReader.startsWithJpegExifPreamble(tiff)
                        ? ExifReader.JPEG_SEGMENT_PREAMBLE.length()
                        : 0;
        new ExifReader().extract(new ByteArrayReader(tiff, start), metadata);
    }

    /** Returns a PNG's chunks but for its pixels, by type, as far as the file is whole. */
    private static Map<String, byte[]> chunks(byte[] png) {
        Map<String, byte[]> chunks = new HashMap<>();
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
        return chunks;
    }
}
