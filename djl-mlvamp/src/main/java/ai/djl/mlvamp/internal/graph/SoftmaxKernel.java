package ai.djl.mlvamp.internal.graph;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;

/** p = eˣ / Σ eˣ within groups, or log p. The memo holds p. */
final class SoftmaxKernel implements Kernel {
    /** What the result is. */
    enum Form {
        PROBABILITY,
        /** A p that is kept above zero, so that a likelihood's 1 / p still reaches the logits. */
        OUTPUT,
        LOGARITHM
    }

    private static final double LEAST_OUTPUT_LOGIT = -60;

    private final int[] groupOf;
    private final int groups;
    private final double leastLogit;
    private final boolean logarithm;

    SoftmaxKernel(int[] groupOf, int groups, Form form) {
        this.groupOf = groupOf;
        this.groups = groups;
        leastLogit = form == Form.OUTPUT ? LEAST_OUTPUT_LOGIT : Double.NEGATIVE_INFINITY;
        logarithm = form == Form.LOGARITHM;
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
    public void forward(Forward pass, Workspace workspace) {
        for (int r = 0; r < pass.rows(); r++) {
            float[] x = pass.operands()[0][r];
            float[] p = pass.memo()[r];
            float[] largest = Vectors.filled(groups, Float.NEGATIVE_INFINITY);
            double[] sums = new double[groups];
            for (int i = 0; i < p.length; i++) {
                largest[groupOf[i]] = Math.max(largest[groupOf[i]], x[i]);
            }
            for (int i = 0; i < p.length; i++) {
                p[i] = (float) Math.exp(Math.max(x[i] - largest[groupOf[i]], leastLogit));
                sums[groupOf[i]] += p[i];
            }
            for (int i = 0; i < p.length; i++) {
                int g = groupOf[i];
                p[i] = (float) (p[i] / sums[g]);
                pass.result()[r][i] =
                        logarithm ? (float) (x[i] - largest[g] - Math.log(sums[g])) : p[i];
            }
        }
    }

    /** The cotangent e becomes p·(e − Σ p·e), or e − p·Σ e for the logarithm. */
    @Override
    public void pullback(int operand, Derivative request, Workspace workspace) {
        multiply(request, !logarithm);
    }

    /** The tangent t becomes p·(t − Σ p·t), or t − Σ p·t for the logarithm. */
    @Override
    public void pushforward(int operand, Derivative request, Workspace workspace) {
        multiply(request, true);
    }

    private void multiply(Derivative request, boolean weighsSum) {
        for (int n = 0; n < request.count(); n++) {
            float[] e = request.vectors()[n];
            float[] p = request.memo()[n % request.rows()];
            double[] sums = new double[groups];
            for (int i = 0; i < p.length; i++) {
                sums[groupOf[i]] += weighsSum ? (double) p[i] * e[i] : e[i];
            }
            for (int i = 0; i < p.length; i++) {
                double centred = e[i] - (weighsSum ? 1 : p[i]) * sums[groupOf[i]];
                request.result()[n][i] = Vectors.flushed(logarithm ? centred : p[i] * centred);
            }
        }
    }
}
