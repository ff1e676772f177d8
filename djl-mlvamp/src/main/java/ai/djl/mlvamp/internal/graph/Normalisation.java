package ai.djl.mlvamp.internal.graph;

import ai.djl.mlvamp.internal.linalg.Workspace;

/** y = (x − mean) / σ within groups of equal size. The memo holds y, and then each 1 / σ. */
final class Normalisation implements Kernel {
    private final int[] groupOf;
    private final int groups;
    private final float epsilon;
    private final double share;
    private final double meanShare;

    Normalisation(int[] groupOf, int groups, float epsilon, boolean centred) {
        this.groupOf = groupOf;
        this.groups = groups;
        this.epsilon = epsilon;
        share = (double) groups / groupOf.length;
        meanShare = centred ? share : 0;
    }

    @Override
    public int outputs() {
        return groupOf.length;
    }

    @Override
    public int memoSize() {
        return groupOf.length + groups;
    }

    @Override
    public void forward(Forward pass, Workspace workspace) {
        int size = groupOf.length;
        for (int r = 0; r < pass.rows(); r++) {
            float[] x = pass.operands()[0][r];
            float[] y = pass.memo()[r];
            double[] sums = new double[groups];
            double[] squares = new double[groups];
            for (int i = 0; i < size; i++) {
                sums[groupOf[i]] += x[i];
            }
            for (int i = 0; i < size; i++) {
                y[i] = (float) (x[i] - meanShare * sums[groupOf[i]]);
                squares[groupOf[i]] += (double) y[i] * y[i];
            }
            for (int g = 0; g < groups; g++) {
                y[size + g] = (float) (1 / Math.sqrt(share * squares[g] + epsilon));
            }
            for (int i = 0; i < size; i++) {
                y[i] *= y[size + groupOf[i]];
            }
            System.arraycopy(y, 0, pass.result()[r], 0, size);
        }
    }

    /** The cotangent e becomes (e − mean(e) − y·mean(e·y)) / σ. */
    @Override
    public void pullback(int operand, Derivative request, Workspace workspace) {
        int size = groupOf.length;
        for (int n = 0; n < request.count(); n++) {
            float[] e = request.vectors()[n];
            float[] y = request.memo()[n % request.rows()];
            float[] result = request.result()[n];
            double[] sums = new double[groups];
            double[] along = new double[groups];
            for (int i = 0; i < size; i++) {
                sums[groupOf[i]] += e[i];
                along[groupOf[i]] += e[i] * y[i];
            }
            for (int i = 0; i < size; i++) {
                int g = groupOf[i];
                result[i] =
                        (float) (e[i] - meanShare * sums[g] - share * along[g] * y[i])
                                * y[size + g];
            }
        }
    }
}
