package ai.djl.mlvamp.translator;

import ai.djl.mlvamp.image.Inpainting;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.internal.binding.Arguments;
import ai.djl.mlvamp.internal.binding.ImageCodec;
import ai.djl.mlvamp.internal.binding.MeasurementArrays;
import ai.djl.mlvamp.internal.binding.ResultField;
import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.io.NpyHeader;
import ai.djl.mlvamp.internal.io.NpyWriter;
import ai.djl.mlvamp.internal.io.Sniffing;
import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.modality.cv.Image;
import ai.djl.ndarray.types.Shape;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.zip.ZipEntry;
import java.util.zip.ZipInputStream;
import java.util.zip.ZipOutputStream;

/**
 * Decodes a file's bytes. An image, whose transparent pixels are hidden, gives a PNG. An {@code
 * .npy} of values, or an {@code .npz} that may add a mask and a condition, gives an {@code .npz}.
 */
final class BytesDecoder implements InvertingTranslator.Decoder<byte[], byte[]> {

    /** The most bytes in a request, and in what it unpacks to. */
    static final int MAX_BYTES = 16 << 20;

    /** The most values in a reply, which keeps a small request from asking for a huge one. */
    private static final long MAX_REPLY_VALUES = 8 << 20;

    private static final long MAX_ROWS = 4096;

    private final InverseProblem problem;
    private final Arguments arguments;
    private final List<ResultField> fields;

    BytesDecoder(InverseProblem problem, Arguments arguments, SolverOptions options) {
        this.problem = problem;
        this.arguments = arguments;
        fields = ResultField.of(problem.generator(), options);
    }

    static boolean holdsArrays(byte[] bytes) {
        return NpyHeader.matches(bytes) || Sniffing.isZip(bytes);
    }

    static byte[] checkSize(byte[] bytes) {
        if (bytes.length > MAX_BYTES) {
            throw tooLarge();
        }
        return bytes;
    }

    @Override
    public Request<byte[]> decode(byte[] bytes) throws IOException {
        return holdsArrays(checkSize(bytes))
                ? decodeArrays(bytes)
                : decodeImage(bytes, Optional.empty(), new float[0]);
    }

    Request<byte[]> decodeImage(byte[] bytes, Optional<Mask> mask, float[] condition) {
        Image image = ImageFiles.decode(bytes);
        ImageCodec codec = new ImageCodec(problem, arguments);
        MaskedImage input =
                new MaskedImage(image, mask.orElseGet(() -> codec.defaultMask(image)))
                        .withCondition(condition);
        return inpaint(codec, input).map(result -> ImageFiles.toPng(result.restored()));
    }

    static Request<Inpainting> inpaint(ImageCodec codec, MaskedImage input) {
        Measurement measurement = codec.encode(input);
        return new Request<>(
                List.of(measurement), posteriors -> codec.decode(measurement, posteriors.get(0)));
    }

    private Request<byte[]> decodeArrays(byte[] bytes) throws IOException {
        Map<String, NpyArray> named =
                Sniffing.isZip(bytes)
                        ? unzip(bytes)
                        : Map.of("values", NpyArray.of("values", bytes));
        NpyArray values = named.get("values");
        if (values == null) {
            throw new IllegalArgumentException(
                    "The archive has no array named values; write it with numpy.savez(file,"
                            + " values=..., mask=...)");
        }
        MeasurementArrays arrays =
                new MeasurementArrays(
                        problem, arguments, values, named.get("mask"), named.get("condition"));
        long perRow = fields.stream().mapToLong(field -> new Shape(field.rowShape()).size()).sum();
        long most = Math.max(1, Math.min(MAX_ROWS, MAX_REPLY_VALUES / perRow));
        if (arrays.count() > most) {
            throw new IllegalArgumentException(
                    "The request has "
                            + arrays.count()
                            + " rows, past this model's limit of "
                            + most
                            + "; split it");
        }
        return new Request<>(
                arrays.read(0, (int) arrays.count()), posteriors -> zip(posteriors, arrays.rows()));
    }

    private static Map<String, NpyArray> unzip(byte[] bytes) {
        Map<String, NpyArray> arrays = new HashMap<>();
        int room = MAX_BYTES;
        try (ZipInputStream zip = new ZipInputStream(new ByteArrayInputStream(bytes))) {
            for (ZipEntry entry = zip.getNextEntry(); entry != null; entry = zip.getNextEntry()) {
                String name = entry.getName().replaceFirst("\\.npy$", "");
                if (!NdListDecoder.NAMES.contains(name)) {
                    throw new IllegalArgumentException(
                            "The archive holds '"
                                    + name
                                    + "', but only "
                                    + NdListDecoder.NAMES
                                    + " are read; rename or drop it");
                }
                byte[] content = zip.readNBytes(room + 1);
                room -= content.length;
                if (room < 0) {
                    throw tooLarge();
                }
                arrays.put(name, NpyArray.of(name, content));
            }
        } catch (IOException e) {
            throw new IllegalArgumentException(
                    "The archive is damaged or cut short; write it again with numpy.savez", e);
        }
        // Without its directory, an archive may have lost its mask without a trace.
        if (bytes.length < 22
                || !Sniffing.isZip(Arrays.copyOfRange(bytes, bytes.length - 22, bytes.length))) {
            throw new IllegalArgumentException("The archive is cut short; send it again");
        }
        return arrays;
    }

    private byte[] zip(List<Posterior> posteriors, long rows) throws IOException {
        ByteArrayOutputStream archive = new ByteArrayOutputStream();
        try (ZipOutputStream zip = new ZipOutputStream(archive)) {
            for (ResultField field : fields) {
                ByteArrayOutputStream content = new ByteArrayOutputStream();
                NpyWriter writer = new NpyWriter(content, field.type(), field.shape(rows));
                for (Posterior posterior : posteriors) {
                    writer.write(field.reader().apply(posterior));
                }
                zip.putNextEntry(writer.entry(field.name()));
                content.writeTo(zip);
            }
        }
        return archive.toByteArray();
    }

    private static IllegalArgumentException tooLarge() {
        return new IllegalArgumentException(
                "The request is past the limit of "
                        + (MAX_BYTES >> 20)
                        + " MiB, packed or unpacked; split or shrink it");
    }
}
