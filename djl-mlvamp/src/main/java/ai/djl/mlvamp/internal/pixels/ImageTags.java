package ai.djl.mlvamp.internal.pixels;

import com.drew.imaging.FileType;
import com.drew.imaging.ImageProcessingException;
import com.drew.imaging.jpeg.JpegMetadataReader;
import com.drew.imaging.png.PngChunk;
import com.drew.imaging.png.PngChunkReader;
import com.drew.imaging.png.PngChunkType;
import com.drew.imaging.png.PngColorType;
import com.drew.imaging.png.PngHeader;
import com.drew.imaging.riff.RiffReader;
import com.drew.lang.ByteArrayReader;
import com.drew.lang.SequentialByteArrayReader;
import com.drew.metadata.Metadata;
import com.drew.metadata.exif.ExifIFD0Directory;
import com.drew.metadata.exif.ExifReader;
import com.drew.metadata.webp.WebpRiffHandler;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.OptionalDouble;
import java.util.Set;

/**
 * The metadata that changes what a picture shows. Nothing else is read, since compressed comments
 * and profiles may expand without limit. Damaged metadata is ignored, as viewers do.
 */
final class ImageTags {

    /** TIFF's sample formats. */
    static final int SIGNED = 2;

    static final int FLOATS = 3;

    private final Optional<ExifIFD0Directory> tags;

    ImageTags(byte[] file, FileType type) {
        tags =
                Optional.ofNullable(
                        exifOrNone(file, type).getFirstDirectoryOfType(ExifIFD0Directory.class));
    }

    /** Returns the EXIF orientation, where 1 is upright. */
    int orientation() {
        return tags.map(all -> all.getInteger(ExifIFD0Directory.TAG_ORIENTATION)).orElse(1);
    }

    boolean hasSamples(int format) {
        return tags.map(all -> all.getIntArray(ExifIFD0Directory.TAG_SAMPLE_FORMAT))
                .filter(formats -> formats.length > 0 && formats[0] == format)
                .isPresent();
    }

    /** Returns the level, from 0 to 1, that a grey PNG of under eight bits makes transparent. */
    static OptionalDouble transparentGrey(byte[] png) {
        try {
            Optional<byte[]> level = chunk(png, PngChunkType.tRNS);
            PngHeader header = new PngHeader(chunk(png, PngChunkType.IHDR).orElseThrow());
            if (level.isEmpty()
                    || header.getColorType() != PngColorType.GREYSCALE
                    || header.getBitsPerSample() >= Byte.SIZE) {
                return OptionalDouble.empty();
            }
            int white = (1 << header.getBitsPerSample()) - 1;
            return OptionalDouble.of(
                    (ByteBuffer.wrap(level.get()).getShort() & white) / (double) white);
        } catch (ImageProcessingException | IOException | RuntimeException e) {
            return OptionalDouble.empty();
        }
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
                            metadata, new ByteArrayInputStream(file), List.of(new ExifReader()));
            case Png -> chunk(file, PngChunkType.eXIf).ifPresent(tiff -> readTiff(tiff, metadata));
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

    private static Optional<byte[]> chunk(byte[] png, PngChunkType type)
            throws ImageProcessingException, IOException {
        Iterator<PngChunk> chunks =
                new PngChunkReader()
                        .extract(new SequentialByteArrayReader(png), Set.of(type))
                        .iterator();
        return chunks.hasNext() ? Optional.of(chunks.next().getBytes()) : Optional.empty();
    }
}
