package ai.djl.mlvamp.internal.refine;

import static ai.djl.mlvamp.internal.refine.RefinedTuning.IDLE_STEP;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.LEAST_STEP;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.MAX_START_VARIANCE;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.MOST_MOMENTUM;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.OVERSHOOT;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.STEP_GROWTH;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.linalg.Cholesky;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.IdleLatents;
import org.jspecify.annotations.Nullable;

/**
 * The update of a Gaussian with covariance RᵀR under the prior N(0, I), in the coordinates that it
 * whitens. One object serves one run, since it remembers the last move.
 *
 * <p>With step ρ, curvature H and gradient g, the new precision there is (1 − ρ)·I + ρ·H = VᵀV, and
 * the mean moves by ρ·(VᵀV)⁻¹·g. An idle value keeps the prior's variance, and its mean follows its
 * own gradient.
 */
final class NaturalGradient {
    /** Float products can leave the curvature indefinite by about this share of its diagonal. */
    private static final double JITTER = 1e-6;

    private final IdleLatents idle;
    private Gaussian belief;
    private double distance = Double.MAX_VALUE;

    /** The last change of the mean, in the current whitened coordinates. */
    private double[] move;

    private double step = 1;
    private double momentum;
    private double lastSlope;

    NaturalGradient(Gaussian start, IdleLatents idle) {
        this.idle = idle;
        float[] variances = start.variances();
        for (int i = 0; i < variances.length; i++) {
            variances[i] = (float) Math.min(Math.max(variances[i], 1e-12), MAX_START_VARIANCE);
        }
        belief = Gaussian.independent(start.mean, variances).coupling(idle.active).withOthers(1);
        move = new double[idle.active.length];
    }

    Gaussian belief() {
        return belief;
    }

    /**
     * Returns how far the last step's start was from its target: the root mean square, over
     * directions, of the mean's distance in standard deviations and the change in the log standard
     * deviation. It is NaN after an overflow.
     */
    double distance() {
        return distance;
    }

    /** Takes a step, and uses up the derivatives of the log-likelihood. */
    void step(Derivatives derivatives) {
        addPrior(derivatives);
        adaptStep(derivatives.gradient);
        double[][] factor = factorise(derivatives.curvature);
        if (factor == null) {
            distance = Double.NaN;
            return;
        }
        double[] direction = Cholesky.solveLower(factor, derivatives.gradient);
        double squares = 0;
        for (int i = 0; i < move.length; i++) {
            // V takes the last move into the new coordinates.
            move[i] = step * direction[i] + momentum * Vectors.dot(factor[i], move, i, move.length);
            double rescaling = Math.log(factor[i][i]) / step;
            squares += direction[i] * direction[i] + rescaling * rescaling;
        }
        lastSlope = Vectors.dot(direction, move, 0, move.length);
        belief = belief.updated(belief.mean, factor);
        int size = belief.mean.length;
        Vectors.addScaled(belief.mean, 1, belief.unwhiten(move.clone()), size);
        if (move.length < size) {
            squares += moveIdle(derivatives.plainGradient);
        }
        distance = Math.sqrt(squares / size);
    }

    /**
     * Moves the idle values, or couples them if the data have come to bear on them. Returns their
     * squared distance.
     */
    private double moveIdle(float[] gradient) {
        float[] mean = belief.mean;
        double[][] root = belief.root();
        // About the trace of the precision, less the prior's.
        double ofData = 0;
        for (int k = 0; k < root.length; k++) {
            ofData += 1 / (root[k][k] * root[k][k]) - 1;
        }
        if (idle.areInformed(ofData, gradient)) {
            belief =
                    belief.withOthers((float) MAX_START_VARIANCE)
                            .coupling(Vectors.range(mean.length));
            move = new double[mean.length];
            lastSlope = 0;
            // No step has yet told how far off these values are.
            return mean.length;
        }
        double squares = 0;
        for (int i : idle.idle) {
            float change = IDLE_STEP * (gradient[i] - mean[i]);
            mean[i] += change;
            squares += change * change;
        }
        return squares;
    }

    private void addPrior(Derivatives sum) {
        double[][] root = belief.root();
        for (int i = 0; i < root.length; i++) {
            for (int j = 0; j <= i; j++) {
                sum.curvature[j][i] += Vectors.dot(root[i], root[j], 0, j + 1);
                sum.gradient[i] -= root[i][j] * belief.mean[belief.coupled[j]];
            }
        }
    }

    /** A secant rule: the slope left along the last move tells if it overshot or fell short. */
    private void adaptStep(double[] gradient) {
        momentum = 0;
        if (lastSlope > 0) {
            double left = Vectors.dot(gradient, move, 0, move.length) / lastSlope;
            if (left < OVERSHOOT) {
                step = Math.max(LEAST_STEP, step * Math.max(0.5, 1 / (1 - left)));
            } else if (left > 0) {
                momentum = Math.min(MOST_MOMENTUM, left);
                step = Math.min(1, step * Math.max(STEP_GROWTH, 1 / Math.max(0.5, 1 - left)));
            }
        }
    }

    /** Returns V, or null if no jitter makes the precision positive. */
    private double @Nullable [][] factorise(double[][] curvature) {
        int size = curvature.length;
        double[][] factor = Cholesky.square(size);
        for (double jitter = JITTER; jitter <= 1; jitter *= 100) {
            for (int i = 0; i < size; i++) {
                for (int j = i; j < size; j++) {
                    factor[i][j] = step * curvature[i][j];
                }
                factor[i][i] = 1 - step + (1 + jitter) * factor[i][i];
            }
            if (Cholesky.factorise(factor, size)) {
                return factor;
            }
        }
        return null;
    }
}
