package ai.djl.mlvamp.internal.io;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Faults;
import java.io.BufferedInputStream;
import java.io.DataInputStream;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.zip.GZIPInputStream;

/** Reads the image files of MNIST and Fashion-MNIST. */
public final class Idx {

    /** The side of an image. */
    public static final int SIDE = 28;

    private static final int MAGIC = 0x803;

    private Idx() {}

    /** Returns the first images of a file, which may be gzipped, with levels from 0 to 1. */
    public static float[][] read(Path file, int most) throws IOException {
        try (InputStream raw = new BufferedInputStream(Files.newInputStream(file))) {
            raw.mark(1);
            boolean zipped = raw.read() == 0x1f;
            raw.reset();
            DataInputStream in = new DataInputStream(zipped ? new GZIPInputStream(raw) : raw);
            boolean images = in.readInt() == MAGIC;
            int count =
                    Math.min(
                            in.readInt(),
                            Checks.between("The number of images", most, 1, 1_000_000));
            if (!images || count < 1 || in.readInt() != SIDE || in.readInt() != SIDE) {
                throw Faults.of(
                        "%s is not an IDX file of 28x28 images, such as t10k-images-idx3-ubyte.gz",
                        file);
            }
            float[][] levels = new float[count][];
            byte[] bytes = new byte[SIDE * SIDE];
            for (int i = 0; i < count; i++) {
                in.readFully(bytes);
                levels[i] = new float[bytes.length];
                for (int p = 0; p < bytes.length; p++) {
                    levels[i][p] = (bytes[p] & 0xff) / 255f;
                }
            }
            return levels;
        } catch (EOFException e) {
            throw new IOException(file + " is cut short; copy it again", e);
        }
    }
}
