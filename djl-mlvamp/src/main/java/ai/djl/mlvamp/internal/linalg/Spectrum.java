package ai.djl.mlvamp.internal.linalg;

/** The thin decomposition A = U·diag(s)·Vᵀ, without the singular values that are zero. */
public final class Spectrum {
    private final float[] values;
    private final LinearMap left;
    private final LinearMap right;

    /** Joins s with U and V, which both take one coordinate for each singular value. */
    public Spectrum(float[] values, LinearMap left, LinearMap right) {
        this.values = values;
        this.left = left;
        this.right = right;
    }

    /** Returns s. The array is shared. */
    public float[] values() {
        return values;
    }

    /** Returns U. */
    public LinearMap left() {
        return left;
    }

    /** Returns V. */
    public LinearMap right() {
        return right;
    }
}
