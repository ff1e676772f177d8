package ai.djl.mlvamp.translator;

import ai.djl.mlvamp.internal.io.NamedArrays;
import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.io.NpyHeader;
import ai.djl.mlvamp.internal.io.NpyWriter;
import ai.djl.mlvamp.internal.io.Sniffing;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.time.LocalDateTime;
import java.util.Arrays;
import java.util.List;
import java.util.zip.Deflater;
import java.util.zip.ZipEntry;
import java.util.zip.ZipInputStream;
import java.util.zip.ZipOutputStream;

/** Reads an {@code .npy} or {@code .npz}, and writes an {@code .npz}. */
final class NumpyWire implements Wire {

    @Override
    public String contentType() {
        return "tensor/npz";
    }

    @Override
    public boolean matches(byte[] bytes) {
        return NpyHeader.matches(bytes) || Sniffing.isZip(bytes);
    }

    @Override
    public NamedArrays read(byte[] bytes) {
        return Sniffing.isZip(bytes)
                ? unzip(bytes)
                : new NamedArrays().put("values", NpyArray.of("values", bytes));
    }

    @Override
    public byte[] write(List<ResultArray> results) throws IOException {
        ByteArrayOutputStream archive = new ByteArrayOutputStream();
        try (ZipOutputStream zip = new ZipOutputStream(archive)) {
            zip.setLevel(Deflater.NO_COMPRESSION);
            for (ResultArray result : results) {
                ZipEntry entry = new ZipEntry(result.name() + ".npy");
                // A fixed date makes equal results equal files.
                entry.setTimeLocal(LocalDateTime.of(2000, 1, 1, 0, 0));
                zip.putNextEntry(entry);
                new NpyWriter(zip, result.type(), result.shape()).write(result.values());
            }
        }
        return archive.toByteArray();
    }

    private static NamedArrays unzip(byte[] bytes) {
        NamedArrays arrays = new NamedArrays();
        int room = Wire.MAX_BYTES;
        try (ZipInputStream zip = new ZipInputStream(new ByteArrayInputStream(bytes))) {
            for (ZipEntry entry = zip.getNextEntry(); entry != null; entry = zip.getNextEntry()) {
                String name = arrays.nameOf(entry.getName());
                byte[] content = zip.readNBytes(room + 1);
                room -= content.length;
                if (room < 0) {
                    throw Wire.tooLarge();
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
}
