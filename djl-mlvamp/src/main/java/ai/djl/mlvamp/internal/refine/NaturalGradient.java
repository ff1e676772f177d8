package ai.djl.mlvamp.internal.refine;

import static ai.djl.mlvamp.internal.refine.RefinedTuning.IDLE_STEP;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.LEAST_STEP;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.MAX_START_VARIANCE;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.MOST_MOMENTUM;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.OVERSHOOT;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.STEP_GROWTH;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.IdleLatents;
import ai.djl.mlvamp.internal.network.LatentBelief;
import ai.djl.mlvamp.internal.network.Spread;
import java.util.stream.IntStream;

/**
 * The update of a Gaussian with covariance RᵀR under the prior N(0, I), in whitened coordinates.
 * One object serves one run, since it remembers the last move.
 *
 * <p>With step ρ, curvature H and gradient g, the new precision is (1 − ρ)·I + ρ·H = C·Cᵀ. Then R
 * becomes C⁻¹·R, and the mean moves by ρ·Rᵀ·C⁻¹·g. An idle value keeps the prior's variance, and
 * its mean follows its own gradient.
 */
final class NaturalGradient {

    /** Float products can leave the curvature indefinite by about this share of its diagonal. */
    private static final double JITTER = 1e-6;

    private final IdleLatents idle;
    private int[] coupled;
    private int size;
    private double[][] cholesky;
    private double[] direction;

    /** The last change of the mean, in the current whitened coordinates. */
    private double[] move;

    private double step = 1;
    private double momentum;
    private double lastSlope;

    /**
     * The outcome of a step.
     *
     * @param distance how far the old belief was from its target: the root mean square, over
     *     directions, of the mean's distance in standard deviations and the change in the log
     *     standard deviation
     */
    record Step(LatentBelief belief, double distance) {}

    NaturalGradient(IdleLatents idle) {
        this.idle = idle;
        couple(idle.active);
    }

    /** Returns a belief to take the first step from. */
    LatentBelief start(LatentBelief belief) {
        float[] variances = Vectors.picked(belief.spread.variances(), coupled);
        for (int i = 0; i < variances.length; i++) {
            variances[i] = (float) Math.min(Math.max(variances[i], 1e-12), MAX_START_VARIANCE);
        }
        return belief(belief.mean, Spread.Full.diagonal(variances));
    }

    /** Takes a step, and uses up the derivatives of the log-likelihood. */
    Step step(LatentBelief belief, Derivatives derivatives) {
        double[][] root = ((Spread.Partial) belief.spread).full.root().clone();
        for (int i = 0; i < size; i++) {
            root[i] = root[i].clone();
        }
        double[] gradient = derivatives.gradient;
        addPrior(belief.mean, root, derivatives);
        adaptStep(gradient);
        double jitter = JITTER;
        while (!factorise(derivatives.curvature, jitter)) {
            jitter *= 100;
            if (jitter > 1) {
                return new Step(belief, Double.NaN);
            }
        }
        double squares = 0;
        for (int i = 0; i < size; i++) {
            double[] row = root[i];
            double sum = gradient[i];
            for (int j = 0; j < i; j++) {
                double c = cholesky[i][j];
                double[] solved = root[j];
                sum -= c * direction[j];
                for (int n = 0; n <= j; n++) {
                    row[n] -= c * solved[n];
                }
            }
            double inverse = 1 / cholesky[i][i];
            direction[i] = sum * inverse;
            for (int n = 0; n <= i; n++) {
                row[n] *= inverse;
            }
            double rescaling = Math.log(inverse) / step;
            squares += direction[i] * direction[i] + rescaling * rescaling;
        }
        float[] mean = moved(belief.mean, root);
        Spread.Full spread = new Spread.Full(root);
        if (size < mean.length) {
            if (idle.areInformed(dataPrecision(root), derivatives.plainGradient)) {
                spread =
                        new Spread.Partial(spread, coupled, mean.length)
                                .whole((float) MAX_START_VARIANCE);
                couple(IntStream.range(0, mean.length).toArray());
                // No step has yet told how far off these values are.
                squares += mean.length;
            } else {
                squares += moveIdle(mean, derivatives.plainGradient);
            }
        }
        return new Step(belief(mean, spread), Math.sqrt(squares / mean.length));
    }

    /** Returns the squared length of the move. */
    private double moveIdle(float[] mean, float[] gradient) {
        double squares = 0;
        for (int i : idle.idle) {
            float change = IDLE_STEP * (gradient[i] - mean[i]);
            mean[i] += change;
            squares += change * change;
        }
        return squares;
    }

    private void couple(int[] values) {
        coupled = values;
        size = values.length;
        cholesky = new double[size][size];
        direction = new double[size];
        move = new double[size];
        lastSlope = 0;
    }

    private LatentBelief belief(float[] mean, Spread.Full spread) {
        return new LatentBelief(mean, new Spread.Partial(spread, coupled, mean.length));
    }

    /** Returns about the trace of the precision, less the prior's. */
    private static double dataPrecision(double[][] root) {
        double sum = 0;
        for (int k = 0; k < root.length; k++) {
            sum += 1 / (root[k][k] * root[k][k]) - 1;
        }
        return sum;
    }

    private float[] moved(float[] from, double[][] root) {
        float[] mean = from.clone();
        for (int j = 0; j < size; j++) {
            // Cᵀ takes the last move into the new coordinates.
            double carried = 0;
            for (int i = j; i < size; i++) {
                carried += cholesky[i][j] * move[i];
            }
            move[j] = step * direction[j] + momentum * carried;
        }
        lastSlope = Vectors.dot(direction, move, 0, size);
        for (int n = 0; n < size; n++) {
            double sum = 0;
            for (int i = n; i < size; i++) {
                sum += root[i][n] * move[i];
            }
            mean[coupled[n]] += (float) sum;
        }
        return mean;
    }

    private void addPrior(float[] mean, double[][] root, Derivatives sum) {
        for (int i = 0; i < size; i++) {
            for (int j = 0; j <= i; j++) {
                sum.curvature[i][j] += Vectors.dot(root[i], root[j], 0, j + 1);
                sum.gradient[i] -= root[i][j] * mean[coupled[j]];
            }
        }
    }

    /** A secant rule: the slope left along the last move tells if it overshot or fell short. */
    private void adaptStep(double[] gradient) {
        momentum = 0;
        if (lastSlope > 0) {
            double left = Vectors.dot(gradient, move, 0, size) / lastSlope;
            if (left < OVERSHOOT) {
                step = Math.max(LEAST_STEP, step * Math.max(0.5, 1 / (1 - left)));
            } else if (left > 0) {
                momentum = Math.min(MOST_MOMENTUM, left);
                step = Math.min(1, step * STEP_GROWTH);
            }
        }
    }

    private boolean factorise(double[][] curvature, double jitter) {
        for (int i = 0; i < size; i++) {
            double[] row = cholesky[i];
            for (int j = 0; j < i; j++) {
                row[j] =
                        (step * curvature[i][j] - Vectors.dot(row, cholesky[j], 0, j))
                                / cholesky[j][j];
            }
            double pivot =
                    1 - step + step * (1 + jitter) * curvature[i][i] - Vectors.dot(row, row, 0, i);
            if (!(pivot > 0)) {
                return false;
            }
            row[i] = Math.sqrt(pivot);
        }
        return true;
    }
}
