package ai.djl.mlvamp.internal.network;

import ai.djl.mlvamp.internal.belief.Estimator;
import ai.djl.mlvamp.internal.belief.Moments;
import ai.djl.mlvamp.internal.belief.Smoothed;
import ai.djl.mlvamp.internal.graph.Curve;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Values.Kept;
import org.jspecify.annotations.Nullable;

/** A layer's activation under Gaussian inputs. One object serves one thread. */
final class LayerSmoothing {
    /** Above this share of the units, picking them out costs more than it saves. */
    private static final double DENSE_SHARE = 0.75;

    private static final double FAR = 1e9;

    private final Estimator[] estimators;
    private final boolean uniform;
    private final Curve curve;
    private final @Nullable CurveSmoothing quadrature;

    // Each unit is constant outside these bounds.
    private final float[] flatBelow;
    private final float[] flatAbove;

    private final Kept all;
    private final int[] responsive;
    private final float[] buffer;
    private final Smoothed smoothed;
    private final Moments moments = new Moments();

    /** Whether any unit is constant anywhere. */
    final boolean canBeFlat;

    LayerSmoothing(DenseLayer layer, Kept all) {
        this.all = all;
        int size = layer.outputs();
        estimators = layer.estimators;
        uniform = layer.isUniform;
        curve = Curve.of(layer.activation, size);
        quadrature =
                CurveSmoothing.suits(layer.activation)
                        ? new CurveSmoothing(curve, estimators[0], size)
                        : null;
        flatBelow = new float[size];
        flatAbove = new float[size];
        boolean flat = false;
        for (int i = 0; i < size; i++) {
            double below = estimators[i].flatRadius(-FAR);
            double above = estimators[i].flatRadius(FAR);
            flatBelow[i] = below > 0 ? (float) (below - FAR) : Float.NEGATIVE_INFINITY;
            flatAbove[i] = above > 0 ? (float) (FAR - above) : Float.POSITIVE_INFINITY;
            flat |= below + above > 0;
        }
        canBeFlat = flat;

        responsive = new int[size];
        buffer = new float[size];
        smoothed = new Smoothed(size);
    }

    /** Returns the units that are not so many standard deviations inside a flat part. */
    Kept responsive(float[] means, float[] variances, float sds) {
        for (int i = 0; i < means.length; i++) {
            buffer[i] =
                    sds * (float) Math.sqrt(variances[i])
                            - Math.max(flatBelow[i] - means[i], means[i] - flatAbove[i]);
        }
        int count = Vectors.listNotBelow(responsive, buffer, 0, all.units());
        return count > DENSE_SHARE * means.length ? all : new Kept(responsive, count);
    }

    /** Sets every unit's value at its mean. */
    void hold(float[] means, float[] result) {
        System.arraycopy(means, 0, result, 0, means.length);
        curve.apply(result, buffer, means.length);
    }

    /** Returns the kept units' moments, given every unit's mean and the kept units' variances. */
    Smoothed smooth(Kept kept, float[] means, float[] variances) {
        Vectors.gather(buffer, means, kept.units(), kept.count());
        if (quadrature != null) {
            quadrature.smooth(buffer, variances, kept.count(), smoothed);
        } else if (uniform) {
            estimators[0].smooth(buffer, variances, kept.count(), smoothed);
        } else {
            for (int n = 0; n < kept.count(); n++) {
                estimators[kept.units()[n]].smooth(buffer[n], variances[n], moments);
                smoothed.set(n, moments);
            }
        }
        return smoothed;
    }
}
