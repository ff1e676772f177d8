package ai.djl.mlvamp.internal.sampled;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The limited-memory BFGS estimate of an inverse Hessian (Nocedal, 1980). */
final class Lbfgs {

    /** A move, the change that it made in the gradient, and their product. */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    private record Secant(float[] move, float[] turn, double curvature) {}

    private final @Nullable Gaussian preconditioner;
    private final List<Secant> secants = new ArrayList<>();
    private double scale = 1;

    /** Starts from a multiple of a Gaussian's covariance, or else of the identity. */
    Lbfgs(@Nullable Gaussian preconditioner) {
        this.preconditioner = preconditioner;
    }

    /** Takes a move, and the change that it made in the gradient. */
    void learn(float[] move, float[] turn) {
        double curvature = Vectors.dot(move, turn);
        if (curvature > 0 && Double.isFinite(curvature)) {
            if (secants.size()
                    == (preconditioner == null
                            ? SampledTuning.LARGE_SECANTS
                            : SampledTuning.SECANTS)) {
                secants.remove(0);
            }
            secants.add(new Secant(move, turn, curvature));
            // Each kink of a ReLU shrinks the usual scale, curvature / |turn|². So it is drawn
            // towards a longer one: |move|² / curvature, or 1 for a covariance.
            if (preconditioner == null) {
                double usual = curvature / Vectors.dot(turn, turn);
                double longer = Vectors.dot(move, move) / curvature;
                scale = usual * Math.pow(longer / usual, SampledTuning.LENGTHENING);
            } else {
                scale = Math.cbrt(curvature / preconditioner.varianceAlong(turn));
            }
        }
    }

    /** Returns the estimate times a gradient, by the two-loop recursion. */
    float[] solve(float[] gradient) {
        float[] left = gradient.clone();
        double[] shares = new double[secants.size()];
        for (int k = shares.length - 1; k >= 0; k--) {
            Secant secant = secants.get(k);
            shares[k] = Vectors.dot(secant.move, left) / secant.curvature;
            Vectors.addScaled(left, (float) -shares[k], secant.turn, left.length);
        }
        float[] solved =
                Vectors.times(
                        (float) scale, preconditioner == null ? left : preconditioner.solve(left));
        for (int k = 0; k < shares.length; k++) {
            Secant secant = secants.get(k);
            double share = shares[k] - Vectors.dot(secant.turn, solved) / secant.curvature;
            Vectors.addScaled(solved, (float) share, secant.move, solved.length);
        }
        return solved;
    }
}
