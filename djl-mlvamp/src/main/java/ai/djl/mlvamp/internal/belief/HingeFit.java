package ai.djl.mlvamp.internal.belief;

import ai.djl.mlvamp.internal.linalg.Cholesky;
import ai.djl.mlvamp.internal.linalg.Normal;
import ai.djl.mlvamp.model.Activation;
import java.util.Optional;
import java.util.stream.IntStream;

/** Fits a hinge to a curve such as ELU, softplus or GELU, by least squares over N(0, 2²). */
final class HingeFit {
    private static final double SD = 2;
    private static final double STEP = 0.05;
    private static final int NODES = 160;

    /** Kinks are tried at this many nodes on each side of zero. */
    private static final int KINKS = 40;

    /** A worse fit than this, as a share of the curve's standard deviation, is refused. */
    private static final double MOST_ERROR = 0.1;

    private HingeFit() {}

    /** Returns the best hinge, unless the curve looks like none. */
    static Optional<Estimator> of(Activation f) {
        double[] values =
                IntStream.rangeClosed(-NODES, NODES).mapToDouble(n -> f.value(n * STEP)).toArray();
        double[] weights =
                IntStream.rangeClosed(-NODES, NODES)
                        .mapToDouble(n -> Normal.density(n * STEP / SD) * STEP / SD)
                        .toArray();
        double mean = 0;
        double power = 0;
        for (int n = 0; n < values.length; n++) {
            mean += weights[n] * values[n];
            power += weights[n] * values[n] * values[n];
        }
        double least = MOST_ERROR * MOST_ERROR * (power - mean * mean);
        Estimator best = null;
        for (int k = -KINKS; k <= KINKS; k++) {
            // The normal equations of the height at the kink and the slope on each side.
            double[][] gram = new double[3][3];
            double[] side = new double[3];
            for (int n = 0; n < values.length; n++) {
                double x = (n - NODES - k) * STEP;
                double[] basis = {1, Math.min(x, 0), Math.max(x, 0)};
                for (int a = 0; a < 3; a++) {
                    side[a] += weights[n] * basis[a] * values[n];
                    for (int b = a; b < 3; b++) {
                        gram[a][b] += weights[n] * basis[a] * basis[b];
                    }
                }
            }
            Cholesky.factorise(gram, 3);
            double[] fit = Cholesky.solve(gram, side.clone());
            double error = power - fit[0] * side[0] - fit[1] * side[1] - fit[2] * side[2];
            if (error < least) {
                least = error;
                best = new HingeEstimator(k * STEP, fit[0], fit[1], fit[2]);
            }
        }
        return Optional.ofNullable(best);
    }
}
