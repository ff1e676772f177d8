package ai.djl.mlvamp.training;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.internal.io.AtomicFile;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.ndarray.NDManager;
import ai.djl.nn.Block;
import java.io.BufferedInputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.EOFException;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;

/**
 * A file with a run's parameters as they were after its latest epoch.
 *
 * @param run what the run trains, and on what; no other run may resume from the file
 */
record Checkpoint(Path file, String run) {

    private static final byte[] MAGIC = "mlvamp checkpoint 1\n".getBytes(StandardCharsets.US_ASCII);

    /** Loads the parameters if the file exists, and returns the number of epochs done. */
    int restore(Block block, NDManager manager) throws IOException, MalformedModelException {
        if (Files.notExists(file)) {
            new AtomicFile(file).close();
            return 0;
        }
        try (DataInputStream in =
                new DataInputStream(new BufferedInputStream(Files.newInputStream(file)))) {
            if (!Arrays.equals(in.readNBytes(MAGIC.length), MAGIC)) {
                throw new IllegalArgumentException(
                        file + " is no checkpoint, and would be lost; name another file");
            }
            String saved = in.readUTF();
            if (!saved.equals(run)) {
                throw Faults.of(
                        "The checkpoint %s is of another run (%s); repeat its images and flags, or"
                                + " name another file",
                        file, saved);
            }
            int epochs = in.readInt();
            block.loadParameters(manager, in);
            return epochs;
        } catch (EOFException e) {
            throw new IOException("The checkpoint " + file + " is cut short; delete it", e);
        }
    }

    void save(Block block, int epochs) throws IOException {
        try (AtomicFile whole = new AtomicFile(file)) {
            DataOutputStream out = new DataOutputStream(whole.stream());
            out.write(MAGIC);
            out.writeUTF(run);
            out.writeInt(epochs);
            block.saveParameters(out);
            whole.commit();
        }
    }
}
