package ai.djl.mlvamp.internal.linalg;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.bytedeco.javacpp.FloatPointer;
import org.bytedeco.openblas.global.openblas;

/**
 * The part of a product's result that one call to OpenBLAS computes.
 *
 * <p>OpenBLAS copies both factors into a layout of its own, except in the small products of its
 * AVX-512 kernels. Where that copy is a large share of the work, the product is cut into small
 * ones.
 */
record Tile(int height, int width) {

    // OpenBLAS's own limits on a small product.
    private static final int SMALL_WORK = 1_000_000;
    private static final int SMALL_TRANSPOSED_RESULT = 1200;

    // Its small kernels work on this many rows and columns at a time.
    private static final int KERNEL_ROWS = 6;
    private static final int KERNEL_COLUMNS = 16;

    private static final int FEW_ROWS = 32;

    // Copying B costs about as much as this many products with one row, which copy nothing.
    // That holds if B stays in cache, and is large enough to pay for a call.
    private static final int LONE_ROWS = 6;
    private static final int LEAST_LONE = 1 << 13;
    private static final int MOST_LONE = 1 << 20;

    /** Returns the tile for A·B, or else A·Bᵀ, where A is m × k and the result m × n. */
    static Tile of(int m, int n, int k, boolean transposed) {
        // Other kernels copy both factors again for each tile.
        Tile tile = SmallKernels.PRESENT ? small(m, n, k, transposed) : new Tile(m, n);
        long weights = (long) n * k;
        boolean copies = !SmallKernels.PRESENT || (long) tile.height * tile.width * k > SMALL_WORK;
        boolean byRows = copies && m <= LONE_ROWS && weights >= LEAST_LONE && weights <= MOST_LONE;
        return m == 1 || byRows ? new Tile(1, n) : tile;
    }

    private static Tile small(int m, int n, int k, boolean transposed) {
        // A narrow result has no columns to spare.
        if (m <= FEW_ROWS && (transposed || n > 4 * KERNEL_COLUMNS)) {
            long width = SMALL_WORK / ((long) m * k);
            width = transposed ? Math.min(width, SMALL_TRANSPOSED_RESULT / m) : width;
            return new Tile(m, cut(n, width, KERNEL_COLUMNS, KERNEL_COLUMNS));
        }
        if (transposed) {
            return new Tile(m, n);
        }
        return new Tile(cut(m, SMALL_WORK / ((long) n * k), 2 * KERNEL_ROWS, KERNEL_ROWS), n);
    }

    /** Sets C to A·B, or else A·Bᵀ, or adds that to it, a tile at a time. */
    void multiply(
            FloatPointer a,
            FloatPointer b,
            boolean transposed,
            FloatPointer c,
            MatrixProduct.Size size,
            boolean adds) {
        int m = size.m();
        int n = size.n();
        int k = size.k();
        if (height == 1) {
            int stride = transposed ? k : n;
            int form = transposed ? openblas.CblasNoTrans : openblas.CblasTrans;
            for (long row = 0; row < m; row++) {
                openblas.cblas_sgemv(
                        openblas.CblasRowMajor,
                        form,
                        transposed ? n : k,
                        stride,
                        1,
                        b,
                        stride,
                        from(a, row * k),
                        1,
                        adds ? 1 : 0,
                        from(c, row * n),
                        1);
            }
            return;
        }
        for (int row = 0; row < m; row += height) {
            for (int column = 0; column < n; column += width) {
                openblas.cblas_sgemm(
                        openblas.CblasRowMajor,
                        openblas.CblasNoTrans,
                        transposed ? openblas.CblasTrans : openblas.CblasNoTrans,
                        Math.min(height, m - row),
                        Math.min(width, n - column),
                        k,
                        1,
                        from(a, (long) row * k),
                        k,
                        from(b, transposed ? (long) column * k : column),
                        transposed ? k : n,
                        adds ? 1 : 0,
                        from(c, (long) row * n + column),
                        n);
            }
        }
    }

    private static FloatPointer from(FloatPointer start, long offset) {
        return offset == 0 ? start : start.getPointer(offset);
    }

    /** Rounds a part down to a multiple of a unit, unless it is the whole or too thin to pay. */
    private static int cut(int whole, long part, int least, int unit) {
        return part >= whole || part < least ? whole : (int) part / unit * unit;
    }

    /** Asking OpenBLAS for its kernels would load a second binding, at 0.1 s for every start. */
    private static final class SmallKernels {
        static final boolean PRESENT = System.getenv("OPENBLAS_CORETYPE") == null && hasAvx512();

        private SmallKernels() {}

        private static boolean hasAvx512() {
            try (Stream<String> lines = Files.lines(Path.of("/proc/cpuinfo"))) {
                return lines.filter(line -> line.startsWith("flags"))
                        .limit(1)
                        .anyMatch(flags -> flags.contains("avx512vl"));
            } catch (IOException | UncheckedIOException | SecurityException e) {
                // Only Linux tells, and whole products are right everywhere.
                return false;
            }
        }
    }
}
