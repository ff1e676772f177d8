package ai.djl.mlvamp.internal.linalg;

import ai.djl.Device;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.NDScope;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import org.bytedeco.javacpp.FloatPointer;
import org.bytedeco.openblas.global.openblas;

/** Float products of row-major matrices in native memory. */
public enum MatrixProduct {

    /** The {@code matMul} of DJL's PyTorch engine. */
    NDARRAY {
        @Override
        void run(
                NativeFloats a,
                NativeFloats b,
                boolean transposed,
                NativeFloats c,
                Size size,
                boolean adds) {
            int m = size.m();
            int n = size.n();
            int k = size.k();
            // Our own scope keeps the caller's from collecting the closed arrays of every product.
            try (NDManager scope = NDManager.newBaseManager(Device.cpu(), "PyTorch");
                    NDScope own = new NDScope()) {
                own.suppressNotUsedWarning();
                NDArray left = scope.create(a.bytes(m * k), new Shape(m, k), DataType.FLOAT32);
                NDArray right =
                        scope.create(
                                b.bytes(k * n),
                                transposed ? new Shape(n, k) : new Shape(k, n),
                                DataType.FLOAT32);
                NDArray product = left.matMul(transposed ? right.transpose() : right);
                if (adds) {
                    product.addi(scope.create(c.bytes(m * n), new Shape(m, n), DataType.FLOAT32));
                }
                c.bytes(m * n).put(product.toByteBuffer(true));
            }
        }
    },

    /** OpenBLAS on the same memory: it allocates nothing and has less overhead per call. */
    OPENBLAS {
        @Override
        void run(
                NativeFloats a,
                NativeFloats b,
                boolean transposed,
                NativeFloats c,
                Size size,
                boolean adds) {
            int m = size.m();
            int n = size.n();
            int k = size.k();
            FloatPointer left = a.pointer((long) m * k);
            FloatPointer right = b.pointer((long) k * n);
            FloatPointer result = c.pointer((long) m * n);
            if (m == 1) {
                int stride = transposed ? k : n;
                int form = transposed ? openblas.CblasNoTrans : openblas.CblasTrans;
                openblas.cblas_sgemv(
                        openblas.CblasRowMajor,
                        form,
                        transposed ? n : k,
                        stride,
                        1,
                        right,
                        stride,
                        left,
                        1,
                        adds ? 1 : 0,
                        result,
                        1);
            } else {
                Tile.of(m, n, k, transposed).multiply(left, right, transposed, result, size, adds);
            }
        }
    };

    /** The size of a product: m × k times k × n. */
    public record Size(int m, int n, int k) {}

    /** The system property that picks the product: {@code openblas} or {@code ndarray}. */
    public static final String PROPERTY = "ai.djl.mlvamp.products";

    static {
        Lapack.load();
    }

    /** Returns the product that {@link #PROPERTY} names now. */
    public static MatrixProduct configured() {
        return Checks.choice(PROPERTY, System.getProperty(PROPERTY, "openblas"), values());
    }

    /** Sets C = A·B, for A of m × k and B of k × n. */
    public void multiply(NativeFloats a, NativeFloats b, NativeFloats c, int m, int n, int k) {
        guarded(a, b, false, c, m, n, k);
    }

    /** Sets C = A·Bᵀ, for A of m × k and B of n × k. */
    public void multiplyTransposed(
            NativeFloats a, NativeFloats b, NativeFloats c, int m, int n, int k) {
        guarded(a, b, true, c, m, n, k);
    }

    /** Adds A·B to a C that has the room, or else sets C to it. No size may be zero. */
    public void multiplyInto(
            NativeFloats a, NativeFloats b, NativeFloats c, Size size, boolean adds) {
        run(a, b, false, c, size, adds);
    }

    private void guarded(
            NativeFloats a,
            NativeFloats b,
            boolean transposed,
            NativeFloats c,
            int m,
            int n,
            int k) {
        c.reserve((long) m * n);
        if (k == 0) {
            c.putRow(0, new float[m * n], m * n);
        } else if (m > 0 && n > 0) {
            run(a, b, transposed, c, new Size(m, n, k), false);
        }
    }

    abstract void run(
            NativeFloats a,
            NativeFloats b,
            boolean transposed,
            NativeFloats c,
            Size size,
            boolean adds);
}
