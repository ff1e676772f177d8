package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.estimate.Moments;
import ai.djl.mlvamp.internal.math.NativeFloats;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.ndarray.NDManager;
import java.util.Arrays;

/**
 * Carries a Gaussian latent's moments through one layer. One object serves one thread.
 *
 * <p>A first pass treats the inputs as independent, which gives every unit's mean and a rough
 * variance. That is enough to tell which units matter. The Jacobian, which is the costly part, is
 * then formed for those alone.
 */
final class MomentLayer {

    /** Above this share of the units, picking them out costs more than it saves. */
    private static final double DENSE_SHARE = 0.75;

    /** A unit this many standard deviations inside a flat part counts as constant. */
    static final double FLAT_SDS = 2.7;

    private static final double LEAST_VARIANCE = 1e-30;

    final DenseLayer layer;
    final Activity output;
    final float[] preMean;
    final float[] roughVariance;

    // These are packed like the output's kept units.
    final float[] linearVariance;
    final float[] restVariance;
    final float[] slope;
    final float[] bend;
    final NativeFloats preJacobian;

    /** The rows of {@link #preJacobian}, on the heap. */
    float[][] rows = new float[0][];

    /** Wᵀ at the kept inputs and outputs. */
    NativeFloats block;

    private final Prepared prepared;
    private final NativeFloats gathered;
    private final int[] listed;
    private final float[] buffer;
    private final Moments moments = new Moments();

    MomentLayer(DenseLayer layer, Prepared prepared, NDManager manager) {
        this.layer = layer;
        this.prepared = prepared;
        int size = layer.outputs();
        output = new Activity(size, manager);
        preMean = new float[size];
        roughVariance = new float[size];
        linearVariance = new float[size];
        restVariance = new float[size];
        slope = new float[size];
        bend = new float[size];
        buffer = new float[size];
        listed = new int[layer.inputs()];
        preJacobian = new NativeFloats(manager, 0);
        gathered = new NativeFloats(manager, 0);
        block = gathered;
    }

    void passMean(Activity input, float[] condition) {
        System.arraycopy(layer.bias(condition), 0, preMean, 0, preMean.length);
        Vectors.addColumns(preMean, layer.columns, input.mean, listed, listNonZero(input.mean));
    }

    void passRoughVariance(Activity input) {
        Arrays.fill(roughVariance, 0);
        Vectors.addSquaredColumns(
                roughVariance, layer.columns, input.variance, listed, listNonZero(input.variance));
    }

    /** Applies the activation under the rough variances. */
    void activateRoughly() {
        for (int i = 0; i < preMean.length; i++) {
            if (roughVariance[i] == 0 || isFlat(i, FLAT_SDS)) {
                hold(i);
            } else {
                smooth(i, roughVariance[i]);
            }
        }
    }

    /** Keeps the units that are not stuck on a flat part of the activation. */
    void keepResponsive(double flatSds) {
        int count = 0;
        for (int i = 0; i < preMean.length; i++) {
            if (isFlat(i, flatSds)) {
                hold(i);
            } else {
                output.kept[count++] = i;
            }
        }
        output.keptCount = count;
        if (count > DENSE_SHARE * preMean.length) {
            output.keepAll();
        }
    }

    /** Forms the Jacobian and the variances of the kept units, before the activation. */
    void passJacobian(Activity input, int directions) {
        int count = output.keptCount;
        boolean whole = count == layer.outputs();
        boolean shared = whole && input.keptCount == layer.inputs();
        block =
                shared
                        ? prepared.transposedWeights(layer)
                        : gathered.reserve((long) input.keptCount * count);
        Arrays.fill(restVariance, 0, count, 0);
        for (int j = 0; j < input.keptCount; j++) {
            float[] column = layer.columns[input.kept[j]];
            if (!whole) {
                Vectors.gather(buffer, column, output.kept, count);
                column = buffer;
            }
            if (!shared) {
                gathered.putRow(j, column, count);
            }
            if (input.rest[j] > 0) {
                Vectors.addScaledSquares(restVariance, input.rest[j], column, count);
            }
        }
        prepared.products.multiply(
                input.jacobian, block, preJacobian, directions, count, input.keptCount);
        if (rows.length != directions) {
            rows = new float[directions][layer.outputs()];
        }
        Arrays.fill(linearVariance, 0, count, (float) LEAST_VARIANCE);
        for (int k = 0; k < directions; k++) {
            preJacobian.getRow(k, rows[k], count);
            Vectors.addProducts(linearVariance, rows[k], rows[k], count);
        }
    }

    /** Applies the activation to the kept units' moments. */
    void activate() {
        for (int n = 0; n < output.keptCount; n++) {
            smooth(output.kept[n], linearVariance[n] + restVariance[n]);
            slope[n] = Math.abs(moments.slope) < 1e-9 ? 0 : (float) moments.slope;
            bend[n] = Math.abs(moments.bend) < 1e-9 ? 0 : (float) moments.bend;
            double unexplained =
                    moments.outputVariance - moments.slope * moments.slope * linearVariance[n];
            output.rest[n] =
                    unexplained > 1e-6 * moments.outputVariance ? Vectors.flushed(unexplained) : 0;
        }
    }

    /** Applies the activation's mean slope to the Jacobian. */
    void activateJacobian() {
        output.jacobian.reserve((long) rows.length * output.keptCount);
        for (int k = 0; k < rows.length; k++) {
            Vectors.multiply(buffer, rows[k], slope, output.keptCount);
            output.jacobian.putRow(k, buffer, output.keptCount);
        }
    }

    private boolean isFlat(int unit, double sds) {
        double radius = layer.estimators[unit].flatRadius(preMean[unit]);
        return radius * radius > sds * sds * roughVariance[unit];
    }

    private void hold(int unit) {
        output.mean[unit] = (float) layer.functions[unit].value(preMean[unit]);
        output.variance[unit] = 0;
    }

    private void smooth(int unit, double variance) {
        layer.estimators[unit].smooth(preMean[unit], variance, moments);
        output.mean[unit] = Vectors.flushed(moments.outputMean);
        output.variance[unit] = Vectors.flushed(moments.outputVariance);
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
