package ai.djl.mlvamp.internal.network;

import ai.djl.mlvamp.internal.belief.Estimator;
import ai.djl.mlvamp.internal.belief.LogisticSmoothing;
import ai.djl.mlvamp.internal.belief.Moments;
import ai.djl.mlvamp.internal.belief.Smoothed;
import ai.djl.mlvamp.internal.graph.Curve;
import ai.djl.mlvamp.internal.linalg.GaussHermite;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Activation;
import java.util.Arrays;
import java.util.List;

/**
 * The Gaussian moments of a curved activation for a whole layer at once, by Gauss-Hermite
 * quadrature on its table. That is several times quicker than unit by unit. One object serves one
 * thread.
 */
final class CurveSmoothing {
    /** Outside these variances, float rounding or the few nodes would show. */
    private static final float LEAST_VARIANCE = 1e-5f;

    private static final float MOST_VARIANCE = 4;
    private static final GaussHermite RULE = new GaussHermite(7);
    private static final int MIDDLE = RULE.size() / 2;

    private final Curve curve;
    private final Estimator estimator;
    private final Moments moments = new Moments();
    private final float[] sd;
    private final float[] centre;
    private final float[] values;
    private final float[] slopes;
    private final float[] rise;
    private final float[] square;
    private final float[] odd;
    private final float[] even;

    CurveSmoothing(Curve curve, Estimator estimator, int size) {
        this.curve = curve;
        this.estimator = estimator;
        sd = new float[size];
        centre = new float[size];
        values = new float[size];
        slopes = new float[size];
        rise = new float[size];
        square = new float[size];
        odd = new float[size];
        even = new float[size];
    }

    /** Returns whether an activation is the same curve for all units, and has no quicker way. */
    static boolean suits(Activation activation) {
        return !activation.isPiecewiseLinear()
                && LogisticSmoothing.gain(activation) == 0
                && activation.forUnit(0).equals(activation);
    }

    /** Sets the moments of the first inputs. Derivatives are by Stein's lemma. */
    void smooth(float[] means, float[] variances, int size, Smoothed result) {
        for (int i = 0; i < size; i++) {
            sd[i] = (float) Math.sqrt(variances[i]);
        }
        System.arraycopy(means, 0, centre, 0, size);
        curve.apply(centre, slopes, size);
        for (float[] sum : List.of(rise, square, odd, even)) {
            Arrays.fill(sum, 0);
        }
        for (int k = 0; k < RULE.size(); k++) {
            if (k != MIDDLE) {
                float node = (float) RULE.node(k);
                float weight = (float) RULE.weight(k);
                Vectors.combine(values, 1, means, node, sd, size);
                curve.apply(values, slopes, size);
                Vectors.addScaled(values, -1, centre, size);
                Vectors.addScaled(rise, weight, values, size);
                Vectors.addScaledSquares(square, weight, values, size);
                Vectors.addScaled(odd, weight * node, values, size);
                Vectors.addScaled(even, weight * node, slopes, size);
            }
        }
        for (int i = 0; i < size; i++) {
            if (variances[i] >= LEAST_VARIANCE && variances[i] <= MOST_VARIANCE) {
                result.mean[i] = centre[i] + rise[i];
                result.variance[i] = Math.max(square[i] - rise[i] * rise[i], 0);
                result.slope[i] = odd[i] / sd[i];
                result.bend[i] = even[i] / sd[i];
            } else {
                estimator.smooth(means[i], variances[i], moments);
                result.set(i, moments);
            }
        }
    }
}
