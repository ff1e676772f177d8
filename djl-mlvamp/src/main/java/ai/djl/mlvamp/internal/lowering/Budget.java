package ai.djl.mlvamp.internal.lowering;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;

/** The limits on one import, checked before anything large is allocated. */
public final class Budget {

    /** The most values in one tensor or merged matrix. */
    public static final int MAX_TENSOR_VALUES = 1 << 28;

    /** The most nodes in a graph, or tensors in a file. */
    public static final int MAX_NODES = 50_000;

    /** The most axes of a tensor. */
    public static final int MAX_RANK = 16;

    /** The deepest nesting of containers, modules, calls or expressions. */
    public static final int MAX_DEPTH = 64;

    private static final long MAX_FILE_BYTES = Integer.MAX_VALUE - 16;
    private static final long FREE_WORK = 1L << 27;
    private static final long WORK_PER_BYTE = 128;

    /** Work is paid for by the bytes that were read, so a tiny file cannot ask for much. */
    private long allowed = FREE_WORK;

    /** Returns the budget for a model that is no file but the program's own, and so is trusted. */
    static Budget ample() {
        Budget budget = new Budget();
        budget.credit(MAX_FILE_BYTES);
        return budget;
    }

    /** Returns the refusal of a model that this JVM has no room for. */
    public static Refusal heapTooSmall() {
        return Refusal.of(
                "The model needs more memory than the heap of %s MiB; raise it with -Xmx",
                Runtime.getRuntime().maxMemory() >> 20);
    }

    /** Returns the number of values in a shape, which must be within the limits. */
    public static int size(long[] shape) {
        double size = 1;
        double bound = 1;
        for (long length : shape) {
            if (length < 0) {
                throw Refusal.damaged("a tensor has a negative size");
            }
            size *= (double) length;
            bound *= (double) Math.max(length, 1);
        }
        if (shape.length > MAX_RANK || bound > MAX_TENSOR_VALUES) {
            String text =
                    shape.length > MAX_RANK
                            ? shape.length + " axes"
                            : "shape " + Arrays.toString(shape);
            throw Refusal.of(
                    "A tensor of %s is past the limit of %s values and %s axes",
                    text, MAX_TENSOR_VALUES, MAX_RANK);
        }
        return (int) size;
    }

    /** Allocates the values of a shape. */
    public float[] floats(long... shape) {
        return new float[reserve(shape)];
    }

    /** Allocates an index for each value of a shape. */
    public int[] indices(long... shape) {
        return new int[reserve(shape)];
    }

    /** Counts values that are computed or visited. */
    public void work(long values) {
        allowed -= values;
        if (allowed < 0) {
            throw new Refusal(
                    "The file asks for far more computation than its size explains; export the"
                            + " plain decoder again");
        }
    }

    /** Checks that some bytes of the file can be held, before they are read. */
    public void admit(long bytes) {
        if (bytes > MAX_FILE_BYTES) {
            throw Refusal.of(
                    "%s bytes in one piece are past the limit of 2 GiB; export the decoder alone",
                    bytes);
        }
        fit(bytes);
    }

    /** Allows the work that some stored bytes of the file may need. */
    public void credit(long bytes) {
        allowed += WORK_PER_BYTE * bytes;
    }

    /** Reads a whole file. */
    public byte[] readFile(Path file) throws IOException {
        admit(Files.size(file));
        credit(Files.size(file));
        return Files.readAllBytes(file);
    }

    private int reserve(long[] shape) {
        int size = size(shape);
        work(8L * size);
        fit((long) size * Float.BYTES);
        return size;
    }

    private static void fit(long bytes) {
        if (bytes > Runtime.getRuntime().maxMemory() / 3) {
            throw heapTooSmall();
        }
    }
}
