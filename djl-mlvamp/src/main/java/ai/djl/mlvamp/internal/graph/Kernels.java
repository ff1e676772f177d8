package ai.djl.mlvamp.internal.graph;

import ai.djl.mlvamp.internal.linalg.LinearMap;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import java.util.Arrays;
import java.util.List;

/** The kernels that take a line or two. */
final class Kernels {
    private Kernels() {}

    /** A linear map. */
    record Linear(LinearMap map) implements Kernel {
        @Override
        public int outputs() {
            return map.outputs();
        }

        @Override
        public void forward(Forward pass, Workspace workspace) {
            map.apply(pass.operands()[0], pass.result(), pass.rows(), workspace);
        }

        @Override
        public void pullback(int operand, Derivative request, Workspace workspace) {
            map.adjoint(request.vectors(), request.result(), request.count(), workspace);
        }

        @Override
        public void pushforward(int operand, Derivative request, Workspace workspace) {
            map.apply(request.vectors(), request.result(), request.count(), workspace);
        }
    }

    /** The sum of any number of operands: zero for none, and a copy of one. */
    record Sum(int outputs) implements Kernel {
        @Override
        public void forward(Forward pass, Workspace workspace) {
            for (int r = 0; r < pass.rows(); r++) {
                Arrays.fill(pass.result()[r], 0);
                for (float[][] operand : pass.operands()) {
                    Vectors.addScaled(pass.result()[r], 1, operand[r], outputs);
                }
            }
        }

        @Override
        public void pullback(int operand, Derivative request, Workspace workspace) {
            for (int n = 0; n < request.count(); n++) {
                System.arraycopy(request.vectors()[n], 0, request.result()[n], 0, outputs);
            }
        }
    }

    /** The elementwise product of two operands. */
    record Product(int outputs) implements Kernel {
        @Override
        public void forward(Forward pass, Workspace workspace) {
            for (int r = 0; r < pass.rows(); r++) {
                Vectors.multiply(
                        pass.result()[r], pass.operands()[0][r], pass.operands()[1][r], outputs);
            }
        }

        @Override
        public void pullback(int operand, Derivative request, Workspace workspace) {
            for (int n = 0; n < request.count(); n++) {
                Vectors.multiply(
                        request.result()[n],
                        request.vectors()[n],
                        request.operands()[1 - operand][n % request.rows()],
                        outputs);
            }
        }
    }

    /** The elementwise maximum of two operands. At a tie, the slope is the first one's. */
    record Maximum(int outputs) implements Kernel {
        @Override
        public void forward(Forward pass, Workspace workspace) {
            for (int r = 0; r < pass.rows(); r++) {
                for (int i = 0; i < outputs; i++) {
                    pass.result()[r][i] =
                            Math.max(pass.operands()[0][r][i], pass.operands()[1][r][i]);
                }
            }
        }

        @Override
        public void pullback(int operand, Derivative request, Workspace workspace) {
            for (int n = 0; n < request.count(); n++) {
                float[] first = request.operands()[0][n % request.rows()];
                float[] second = request.operands()[1][n % request.rows()];
                for (int i = 0; i < outputs; i++) {
                    int larger = first[i] >= second[i] ? 0 : 1;
                    request.result()[n][i] = larger == operand ? request.vectors()[n][i] : 0;
                }
            }
        }
    }

    /** Operands of the given sizes, end to end. */
    record Join(List<Integer> sizes) implements Kernel {
        @Override
        public int outputs() {
            return start(sizes.size());
        }

        @Override
        public void forward(Forward pass, Workspace workspace) {
            for (int k = 0; k < pass.operands().length; k++) {
                int start = start(k);
                for (int r = 0; r < pass.rows(); r++) {
                    System.arraycopy(
                            pass.operands()[k][r], 0, pass.result()[r], start, sizes.get(k));
                }
            }
        }

        @Override
        public void pullback(int operand, Derivative request, Workspace workspace) {
            int start = start(operand);
            for (int n = 0; n < request.count(); n++) {
                System.arraycopy(
                        request.vectors()[n], start, request.result()[n], 0, sizes.get(operand));
            }
        }

        @Override
        public void pushforward(int operand, Derivative request, Workspace workspace) {
            int start = start(operand);
            for (int n = 0; n < request.count(); n++) {
                Arrays.fill(request.result()[n], 0);
                System.arraycopy(
                        request.vectors()[n], 0, request.result()[n], start, sizes.get(operand));
            }
        }

        int start(int operand) {
            return sizes.stream().limit(operand).mapToInt(Integer::intValue).sum();
        }
    }
}
