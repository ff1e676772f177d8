package ai.djl.mlvamp.internal.linear;

import ai.djl.mlvamp.internal.math.MatrixProduct;
import ai.djl.mlvamp.internal.math.NativeFloats;
import ai.djl.ndarray.NDManager;
import org.jspecify.annotations.Nullable;

/** One thread's means of multiplying matrices. */
public final class Workspace {
    final NativeFloats staged;
    final NativeFloats product;

    private final Residents residents;
    private final @Nullable NDManager manager;
    private final MatrixProduct products;
    private float[] scratch = new float[0];

    /** Creates a workspace whose native memory lives until a manager closes. */
    public Workspace(Residents residents, NDManager manager, MatrixProduct products) {
        this(residents, products, manager);
    }

    /** Creates a workspace that needs no engine, and whose memory the collector frees. */
    public Workspace(Residents residents) {
        this(residents, MatrixProduct.OPENBLAS, null);
    }

    private Workspace(Residents residents, MatrixProduct products, @Nullable NDManager manager) {
        this.residents = residents;
        this.manager = manager;
        this.products = products;
        staged = allocate();
        product = allocate();
    }

    /** Returns what this thread shares with the others. */
    public Residents residents() {
        return residents;
    }

    /** Returns the matrix product. */
    public MatrixProduct products() {
        return products;
    }

    /** Returns an empty native array, which grows on request. */
    public NativeFloats allocate() {
        return new NativeFloats(manager, 0);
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
        if (transposed) {
            products.multiplyTransposed(staged, b, product, rows, n, k);
        } else {
            products.multiply(staged, b, product, rows, n, k);
        }
        for (int r = 0; r < rows; r++) {
            product.getRow(r, out[r], n);
        }
    }

    /** Returns room on the heap, which the next call takes back. */
    float[] scratch(int size) {
        if (scratch.length < size) {
            scratch = new float[size];
        }
        return scratch;
    }
}
