package ai.djl.mlvamp.internal.passes;

import ai.djl.mlvamp.internal.linear.Workspace;
import ai.djl.mlvamp.internal.math.Vectors;

/** p = eˣ / Σ eˣ within groups. The memo holds p. */
final class SoftmaxKernel implements Kernel {
    /** Keeps p above zero, so that a likelihood's 1 / p still reaches the logits. */
    private static final double LEAST_LOGIT = -60;

    private final int[] groupOf;
    private final int groups;

    SoftmaxKernel(int[] groupOf, int groups) {
        this.groupOf = groupOf;
        this.groups = groups;
    }

    @Override
    public int outputs() {
        return groupOf.length;
    }

    @Override
    public int memoSize() {
        return groupOf.length;
    }

    @Override
    public void forward(
            float[][][] operands, float[][] result, float[][] memo, int rows, Workspace workspace) {
        for (int r = 0; r < rows; r++) {
            float[] x = operands[0][r];
            float[] p = memo[r];
            float[] largest = Vectors.filled(groups, Float.NEGATIVE_INFINITY);
            double[] sums = new double[groups];
            for (int i = 0; i < p.length; i++) {
                largest[groupOf[i]] = Math.max(largest[groupOf[i]], x[i]);
            }
            for (int i = 0; i < p.length; i++) {
                p[i] = (float) Math.exp(Math.max(x[i] - largest[groupOf[i]], LEAST_LOGIT));
                sums[groupOf[i]] += p[i];
            }
            for (int i = 0; i < p.length; i++) {
                p[i] = (float) (p[i] / sums[groupOf[i]]);
            }
            System.arraycopy(p, 0, result[r], 0, p.length);
        }
    }

    /** The cotangent e becomes p·(e − Σ p·e). */
    @Override
    public void pullback(int operand, Derivative request, Workspace workspace) {
        for (int n = 0; n < request.count(); n++) {
            float[] e = request.vectors()[n];
            float[] p = request.memo()[n % request.rows()];
            double[] sums = new double[groups];
            for (int i = 0; i < p.length; i++) {
                sums[groupOf[i]] += (double) p[i] * e[i];
            }
            for (int i = 0; i < p.length; i++) {
                request.result()[n][i] = Vectors.flushed(p[i] * (e[i] - sums[groupOf[i]]));
            }
        }
    }
}
