package ai.djl.mlvamp.internal.graph;

import ai.djl.mlvamp.internal.linalg.Vectors;
import org.jspecify.annotations.Nullable;

/**
 * A kernel, and then curve(scale·x + shift) on its result while that is still in cache. Biases,
 * batch norms and activations so need no step of their own. Fixed once its program is built.
 */
final class Step {
    final Kernel kernel;
    final int[] operands;

    /** Whether the result depends on the latent. */
    final boolean varies;

    private float @Nullable [] scale;
    private float @Nullable [] shift;
    private @Nullable Curve curve;

    Step(Kernel kernel, int[] operands, boolean varies) {
        this.kernel = kernel;
        this.operands = operands;
        this.varies = varies;
    }

    boolean isCurved() {
        return curve != null;
    }

    void multiplyBy(float[] factors) {
        if (shift != null) {
            Vectors.multiply(shift, shift, factors, shift.length);
        }
        if (scale == null) {
            scale = factors.clone();
        } else {
            Vectors.multiply(scale, scale, factors, scale.length);
        }
    }

    void add(float[] terms) {
        if (shift == null) {
            shift = terms.clone();
        } else {
            Vectors.addScaled(shift, 1, terms, shift.length);
        }
    }

    void bend(Curve function) {
        curve = function;
    }

    /** Finishes one row of the kernel's result. */
    void finish(float[] values, float[] slopes) {
        if (scale != null) {
            Vectors.multiply(values, values, scale, scale.length);
        }
        if (shift != null) {
            Vectors.addScaled(values, 1, shift, shift.length);
        }
        if (curve != null) {
            curve.apply(values, slopes, slopes.length);
        }
    }

    /** Multiplies a tangent or a cotangent by the slopes of {@link #finish}. */
    void differentiateFinish(float[] vector, float[] slopes) {
        Vectors.multiply(vector, vector, slopes, slopes.length);
        if (scale != null) {
            Vectors.multiply(vector, vector, scale, scale.length);
        }
    }
}
