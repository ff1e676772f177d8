package ai.djl.mlvamp.internal.inference.refine;

import ai.djl.mlvamp.internal.estimate.Moments;
import ai.djl.mlvamp.internal.inference.network.DenseLayer;
import ai.djl.mlvamp.internal.inference.refine.Values.Activity;
import ai.djl.mlvamp.internal.inference.refine.Values.Hidden;
import ai.djl.mlvamp.internal.inference.refine.Values.Kept;
import ai.djl.mlvamp.internal.inference.refine.Values.Tangents;
import ai.djl.mlvamp.internal.linear.Workspace;
import ai.djl.mlvamp.internal.math.NativeFloats;
import ai.djl.mlvamp.internal.math.Vectors;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Carries a Gaussian latent's moments through one layer. One object serves one thread.
 *
 * <p>A first pass treats the inputs as independent, which gives every unit's mean and a rough
 * variance. That is enough to tell which units matter. The Jacobian, which is the costly part, is
 * then formed for those alone.
 */
final class MomentLayer {
    /** A unit this many standard deviations inside a flat part counts as constant. */
    static final double FLAT_SDS = 2.7;

    /** Above this share of the units, picking them out costs more than it saves. */
    private static final double DENSE_SHARE = 0.75;

    private static final double LEAST_VARIANCE = 1e-30;

    final DenseLayer layer;
    final Kept all;

    private final WeightBlock block;
    private final @Nullable CurveSmoothing curve;
    private final boolean canBeFlat;
    private final float[] spread;
    private final float[] inputRest;
    private final float[] preMean;
    private final float[] roughVariance;
    private final float[] mean;
    private final float[] variance;
    private final int[] responsive;
    private final float[] linearVariance;
    private final float[] restVariance;
    private final float[] rest;
    private final float[] slope;
    private final float[] bend;
    private final float[] buffer;
    private final int[] listed;
    private final NativeFloats preJacobian;
    private final NativeFloats jacobian;

    private final Moments moments = new Moments();
    private float[][] rows = new float[0][];

    MomentLayer(DenseLayer layer, Workspace workspace) {
        this.layer = layer;

        int size = layer.outputs();
        all = Kept.all(size);
        preMean = new float[size];
        roughVariance = new float[size];
        mean = new float[size];
        variance = new float[size];
        responsive = new int[size];
        linearVariance = new float[size];
        restVariance = new float[size];
        rest = new float[size];
        slope = new float[size];
        bend = new float[size];
        buffer = new float[size];
        listed = new int[layer.inputs()];
        preJacobian = workspace.allocate();
        jacobian = workspace.allocate();
        block = new WeightBlock(layer, workspace);
        curve =
                CurveSmoothing.suits(layer.activation)
                        ? new CurveSmoothing(layer.activation, size)
                        : null;
        canBeFlat =
                Arrays.stream(layer.estimators)
                        .anyMatch(unit -> unit.flatRadius(-1e9) + unit.flatRadius(1e9) > 0);
        spread = new float[size];
        inputRest = new float[layer.inputs()];
    }

    /** Returns every unit's mean before the activation. */
    float[] mean(Activity input, float[] condition) {
        System.arraycopy(layer.bias(condition), 0, preMean, 0, preMean.length);
        Vectors.addColumns(preMean, layer.columns, input.mean(), listed, listNonZero(input.mean()));
        return preMean;
    }

    /** Returns every unit's variance there, were the inputs independent. */
    float[] roughVariance(Activity input) {
        Arrays.fill(roughVariance, 0);
        Vectors.addSquaredColumns(
                roughVariance,
                layer.columns,
                input.variance(),
                listed,
                listNonZero(input.variance()));
        return roughVariance;
    }

    /** Applies the activation under rough variances. The result has no Jacobian. */
    Activity activateRoughly(float[] means, float[] variances) {
        for (int i = 0; i < means.length; i++) {
            if (variances[i] == 0 || isFlat(i, means, variances, FLAT_SDS)) {
                hold(i, means[i]);
            } else {
                smooth(i, means[i], variances[i]);
            }
        }
        return new Activity(mean, variance, all, rest, jacobian);
    }

    /** Returns the units that are not stuck on a flat part of the activation. */
    Kept responsive(float[] means, Activity input, double flatSds) {
        if (!canBeFlat) {
            return all;
        }
        float[] variances = roughVariance(input);
        int count = 0;
        for (int i = 0; i < means.length; i++) {
            responsive[count] = i;
            count += isFlat(i, means, variances, flatSds) ? 0 : 1;
        }
        return count > DENSE_SHARE * means.length ? all : new Kept(responsive, count);
    }

    /** Returns the Jacobian and the variances of some units, before the activation. */
    Tangents linearise(Activity input, Kept kept, int directions) {
        int count = kept.count();
        block.select(input.kept(), kept);
        block.forward(input.jacobian(), preJacobian, directions);
        for (int j = 0; j < input.kept().count(); j++) {
            inputRest[input.kept().units()[j]] = input.rest()[j];
        }
        Arrays.fill(buffer, 0);
        Vectors.addSquaredColumns(buffer, layer.columns, inputRest, listed, listNonZero(inputRest));
        Vectors.gather(restVariance, buffer, kept.units(), count);
        Arrays.fill(inputRest, 0);
        rows = Vectors.grown(rows, directions, layer.outputs());
        Arrays.fill(linearVariance, 0, count, (float) LEAST_VARIANCE);
        for (int k = 0; k < directions; k++) {
            preJacobian.getRow(k, rows[k], count);
            Vectors.addProducts(linearVariance, rows[k], rows[k], count);
        }
        return new Tangents(kept, linearVariance, restVariance, preJacobian, rows, block);
    }

    /** Applies the activation to the moments. Units that were not kept are constant. */
    Hidden activate(float[] means, Tangents tangents) {
        Kept kept = tangents.kept();
        CurveSmoothing smoothed = kept.count() == means.length ? curve : null;
        if (smoothed != null) {
            Vectors.combine(
                    spread, 1, tangents.linearVariance(), 1, tangents.restVariance(), means.length);
            smoothed.run(means, spread);
        }
        int n = 0;
        for (int i = 0; i < means.length; i++) {
            if (n == kept.count() || kept.units()[n] != i) {
                hold(i, means[i]);
                continue;
            }
            double linear = tangents.linearVariance()[n];
            if (smoothed != null && smoothed.read(i, moments)) {
                store(i);
            } else {
                smooth(i, means[i], linear + tangents.restVariance()[n]);
            }
            slope[n] = Math.abs(moments.slope) < 1e-9 ? 0 : (float) moments.slope;
            bend[n] = Math.abs(moments.bend) < 1e-9 ? 0 : (float) moments.bend;
            double unexplained = moments.outputVariance - moments.slope * moments.slope * linear;
            rest[n++] =
                    unexplained > 1e-6 * moments.outputVariance ? Vectors.flushed(unexplained) : 0;
        }
        return new Hidden(tangents, slope, bend);
    }

    /**
     * Returns what {@link #activate} gave, for the next layer, with so many rows of the Jacobian.
     */
    Activity activity(Hidden hidden, int directions) {
        Kept kept = hidden.tangents().kept();
        jacobian.reserve((long) directions * kept.count());
        for (int k = 0; k < directions; k++) {
            Vectors.multiply(buffer, hidden.tangents().rows()[k], hidden.slope(), kept.count());
            jacobian.putRow(k, buffer, kept.count());
        }
        return new Activity(mean, variance, kept, rest, jacobian);
    }

    private boolean isFlat(int unit, float[] means, float[] variances, double sds) {
        double radius = layer.estimators[unit].flatRadius(means[unit]);
        return radius * radius > sds * sds * variances[unit];
    }

    private void hold(int unit, double at) {
        mean[unit] = (float) layer.functions[unit].value(at);
        variance[unit] = 0;
    }

    private void smooth(int unit, double at, double inputVariance) {
        layer.estimators[unit].smooth(at, inputVariance, moments);
        store(unit);
    }

    private void store(int unit) {
        mean[unit] = Vectors.flushed(moments.outputMean);
        variance[unit] = Vectors.flushed(moments.outputVariance);
    }

    private int listNonZero(float[] values) {
        int count = 0;
        for (int j = 0; j < values.length; j++) {
            listed[count] = j;
            count += values[j] != 0 ? 1 : 0;
        }
        return count;
    }
}
