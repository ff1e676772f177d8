package ai.djl.mlvamp.internal.linalg;

import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** One thread's means of multiplying matrices. */
public final class Workspace {
    /** Room for a product's left factor, which the next product overwrites. */
    public final NativeFloats staged = new NativeFloats();

    /** The same for its result. */
    public final NativeFloats product = new NativeFloats();

    private Runnable pulse = () -> {};

    private boolean keepsTapes;
    private Optional<Tape> tape = Optional.empty();
    private @Nullable Object taped;
    private float[] scratch = new float[0];
    private float[] spare = new float[0];

    /** Does some work, during which the latest tape is kept. No tape outlives it. */
    public <T> T keepingTapes(Supplier<T> work) {
        keepsTapes = true;
        try {
            return work.get();
        } finally {
            keepsTapes = false;
            closeTape();
        }
    }

    /** Replaces the tape by that of a pass, if tapes are kept now and the recorder gives one. */
    public Optional<Tape> record(Object pass, Supplier<Optional<Tape>> recorder) {
        closeTape();
        tape = keepsTapes ? recorder.get() : Optional.empty();
        taped = pass;
        return tape;
    }

    /** Returns a pass's tape, unless another has replaced it. */
    public Optional<Tape> tapeOf(Object pass) {
        return pass.equals(taped) ? tape : Optional.empty();
    }

    private void closeTape() {
        tape.ifPresent(Tape::close);
        tape = Optional.empty();
    }

    /** Sets what {@link #pulse} runs. */
    public void setPulse(Runnable pulse) {
        this.pulse = pulse;
    }

    /** Gives a sign that a long row goes on. */
    public void pulse() {
        pulse.run();
    }

    /** Sets out[r] = in[r]·B, for B of k × n, or else in[r]·Bᵀ, for B of n × k. */
    public void multiply(
            float[][] in,
            NativeFloats b,
            boolean transposed,
            float[][] out,
            int rows,
            int n,
            int k) {
        staged.reserve((long) rows * k);
        for (int r = 0; r < rows; r++) {
            staged.putRow(r, in[r], k);
        }
        MatrixProduct.multiply(staged, b, transposed, product, rows, n, k);
        for (int r = 0; r < rows; r++) {
            product.getRow(r, out[r], n);
        }
    }

    /** Returns the dot products between the first rows of x, each of a width. */
    public float[][] gram(float[][] x, int rows, int width) {
        staged.reserve((long) rows * width);
        for (int r = 0; r < rows; r++) {
            staged.putRow(r, x[r], width);
        }
        MatrixProduct.multiply(staged, staged, true, product, rows, rows, width);
        float[][] gram = new float[rows][rows];
        for (int r = 0; r < rows; r++) {
            product.getRow(r, gram[r], rows);
        }
        return gram;
    }

    /** Returns room on the heap, which the next call takes back. */
    public float[] scratch(int size) {
        if (scratch.length < size) {
            scratch = new float[size];
        }
        return scratch;
    }

    /** Returns a second such array, apart from the first. */
    public float[] spare(int size) {
        if (spare.length < size) {
            spare = new float[size];
        }
        return spare;
    }
}
