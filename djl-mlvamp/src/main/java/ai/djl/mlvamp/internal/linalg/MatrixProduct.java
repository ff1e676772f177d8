package ai.djl.mlvamp.internal.linalg;

import org.bytedeco.javacpp.FloatPointer;

/** Float products of row-major matrices in native memory, by OpenBLAS. */
public final class MatrixProduct {
    /** The size of a product: m × k times k × n. */
    record Size(int m, int n, int k) {}

    private MatrixProduct() {}

    /** Sets C = A·B for B of k × n, or else C = A·Bᵀ for B of n × k. A is m × k. */
    public static void multiply(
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

    /** Adds that product to a C that has the room, or else sets C to it. No size may be zero. */
    static void run(
            NativeFloats a,
            NativeFloats b,
            boolean transposed,
            NativeFloats c,
            Size size,
            boolean adds) {
        FloatPointer left = a.pointer((long) size.m * size.k);
        FloatPointer right = b.pointer((long) size.k * size.n);
        FloatPointer result = c.pointer((long) size.m * size.n);
        Tile.of(size.m, size.n, size.k, transposed)
                .multiply(left, right, transposed, result, size, adds);
    }
}
