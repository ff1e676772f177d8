package ai.djl.mlvamp.internal.network;

import ai.djl.mlvamp.internal.belief.Smoothed;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.NativeFloats;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Values.Activity;
import ai.djl.mlvamp.internal.network.Values.Hidden;
import ai.djl.mlvamp.internal.network.Values.Kept;
import ai.djl.mlvamp.internal.network.Values.Tangents;
import java.util.Arrays;

/**
 * Carries a Gaussian latent's moments through one layer. One object serves one thread.
 *
 * <p>A first pass treats the inputs as independent, which gives every unit's mean and a rough
 * variance. That is enough to tell which units matter. The Jacobian, which is the costly part, is
 * then formed for those alone.
 */
public final class MomentLayer {

    /** So few inputs are cheap to carry one by one, and too few to pool. */
    private static final int FEW_INPUTS = 32;

    private static final float LEAST_VARIANCE = 1e-30f;

    final DenseLayer layer;
    final Kept all;

    private final WeightBlock block;
    private final Lazy<RoughVariance> rough;
    private final LayerSmoothing smoothing;
    private final float[] preMean;
    private final float[] roughVariance;
    private final float[] mean;
    private final float[] linearVariance;
    private final float[] restVariance;
    private final float[] rest;
    private final float[] buffer;
    private final int[] listed;
    private final NativeFloats preJacobian;
    private final NativeFloats jacobian;
    private float[][] rows = new float[0][];

    // The units that were last linearised, and the means of their kept inputs then.
    private Kept selected;
    private final float[] lastInput;

    MomentLayer(DenseLayer layer) {
        this.layer = layer;
        int size = layer.outputs();
        all = Kept.all(size);
        block = new WeightBlock(layer);
        rough = new Lazy<>(() -> new RoughVariance(layer));
        smoothing = new LayerSmoothing(layer, all);
        preMean = new float[size];
        roughVariance = new float[size];
        mean = new float[size];
        linearVariance = new float[size];
        restVariance = new float[size];
        rest = new float[size];
        buffer = new float[size];
        listed = new int[layer.inputs()];
        lastInput = new float[layer.inputs()];
        selected = all;
        preJacobian = new NativeFloats();
        jacobian = new NativeFloats();
    }

    /** Returns every unit's mean before the activation. */
    float[] mean(Activity input, float[] condition) {
        System.arraycopy(layer.bias(condition), 0, preMean, 0, preMean.length);
        int count = Vectors.listNonZero(listed, input.mean(), listed.length);
        Vectors.addColumns(preMean, layer.columns, input.mean(), listed, count);
        return preMean;
    }

    /** Returns the same, where only the units that were last linearised follow their inputs. */
    float[] movedMean(Activity input) {
        int count = input.kept().count();
        for (int n = 0; n < count; n++) {
            lastInput[n] = input.mean()[input.kept().units()[n]] - lastInput[n];
        }
        jacobian.reserve(count).putRow(0, lastInput, count);
        block.forward(jacobian, preJacobian, 1);
        preJacobian.getRow(0, buffer, selected.count());
        for (int n = 0; n < selected.count(); n++) {
            preMean[selected.units()[n]] += buffer[n];
        }
        return preMean;
    }

    /** Returns about every unit's variance there, were the inputs independent. */
    public float[] roughVariance(Activity input) {
        if (input.kept().count() <= FEW_INPUTS) {
            block.carry(input.kept(), input.variance(), roughVariance);
        } else {
            rough.get().guess(input, roughVariance);
        }
        return roughVariance;
    }

    /** Applies the activation as if the inputs were independent. The result has no Jacobian. */
    Activity activateIndependently(float[] means, Activity input) {
        block.carry(input.kept(), input.variance(), roughVariance);
        int[] varying = new int[means.length];
        Kept kept = new Kept(varying, Vectors.listNonZero(varying, roughVariance, means.length));
        Vectors.gather(buffer, roughVariance, varying, kept.count());
        Smoothed smoothed = smoothing.smooth(kept, means, buffer);
        return new Activity(unpack(kept, means, smoothed), smoothed.variance, kept, rest, jacobian);
    }

    /** Returns the units that are not stuck on a flat part of the activation. */
    Kept responsive(float[] means, Activity input, double flatSds) {
        return smoothing.canBeFlat
                ? smoothing.responsive(means, roughVariance(input), (float) flatSds)
                : all;
    }

    /** Returns the Jacobian and the variances of some units, before the activation. */
    public Tangents linearise(Activity input, Kept kept, int directions) {
        selected = kept;
        block.select(input.kept(), kept, input.rest(), restVariance);
        return relinearise(input, directions);
    }

    /**
     * Returns the same for the units of the last call, with the variance that it left unexplained.
     */
    public Tangents relinearise(Activity input, int directions) {
        int count = selected.count();
        Vectors.gather(lastInput, input.mean(), input.kept().units(), input.kept().count());
        block.forward(input.jacobian(), preJacobian, directions);
        rows = Vectors.grown(rows, directions, layer.outputs());
        Arrays.fill(linearVariance, 0, count, LEAST_VARIANCE);
        for (int k = 0; k < directions; k++) {
            preJacobian.getRow(k, rows[k], count);
            Vectors.addProducts(linearVariance, rows[k], rows[k], count);
        }
        return new Tangents(
                selected, directions, linearVariance, restVariance, preJacobian, rows, block);
    }

    /** Applies the activation to the kept units' moments. */
    Hidden activate(float[] means, Tangents tangents) {
        Vectors.combine(
                buffer,
                1,
                tangents.linearVariance(),
                1,
                tangents.restVariance(),
                tangents.kept().count());
        return new Hidden(tangents, smoothing.smooth(tangents.kept(), means, buffer));
    }

    /** Returns what {@link #activate} gave, for the next layer. Other units are constant. */
    Activity activity(float[] means, Hidden hidden) {
        Tangents tangents = hidden.tangents();
        Smoothed smoothed = hidden.smoothed();
        int count = tangents.kept().count();
        jacobian.reserve((long) tangents.directions() * count);
        for (int k = 0; k < tangents.directions(); k++) {
            Vectors.multiply(buffer, tangents.rows()[k], smoothed.slope, count);
            jacobian.putRow(k, buffer, count);
        }
        setRest(smoothed.variance, smoothed.slope, tangents.linearVariance(), count);
        return new Activity(
                unpack(tangents.kept(), means, smoothed),
                smoothed.variance,
                tangents.kept(),
                rest,
                jacobian);
    }

    /** What the Jacobian leaves of the variance, less the rounding of that difference. */
    private void setRest(float[] variance, float[] slope, float[] linear, int count) {
        for (int n = 0; n < count; n++) {
            rest[n] = Math.max(0, (1 - 1e-6f) * variance[n] - slope[n] * slope[n] * linear[n]);
        }
    }

    private float[] unpack(Kept kept, float[] means, Smoothed smoothed) {
        if (kept.count() < means.length) {
            smoothing.hold(means, mean);
        }
        Vectors.scatter(mean, smoothed.mean, kept.units(), kept.count());
        return mean;
    }
}
