package ai.djl.mlvamp.internal.network;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.belief.Smoothed;
import ai.djl.mlvamp.internal.linalg.NativeFloats;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Values.Activity;
import ai.djl.mlvamp.internal.network.Values.Forward;
import ai.djl.mlvamp.internal.network.Values.Hidden;
import ai.djl.mlvamp.internal.network.Values.Kept;
import ai.djl.mlvamp.internal.network.Values.Output;
import ai.djl.mlvamp.internal.network.Values.Tangents;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Carries a belief about the latent through dense layers. One object serves one thread. */
public final class Propagation {
    /** A unit this many standard deviations inside a flat part counts as constant. */
    public static final double FLAT_SDS = 2.7;

    private final List<MomentLayer> layers;
    private final Kept latentUnits;
    private final NativeFloats latentJacobian;

    private final float[] buffer;

    /** Prepares to carry beliefs through some layers. */
    public Propagation(List<DenseLayer> layers) {
        this.layers = layers.stream().map(MomentLayer::new).toList();
        int size = layers.get(0).inputs();
        latentUnits = Kept.all(size);
        latentJacobian = new NativeFloats();

        buffer = new float[size];
    }

    /**
     * Returns the last activation's moments after a pass. Each factor is its slope along one
     * whitened direction.
     */
    public Output output(Gaussian belief, Forward forward) {
        MomentLayer last = last();
        int size = last.all.count();
        if (belief.coupled.length == 0) {
            Activity output = last.activateIndependently(forward.lastMean(), forward.input());
            float[] variance = new float[size];
            Vectors.scatter(
                    variance, output.variance(), output.kept().units(), output.kept().count());
            return new Output(output.mean(), variance, List.of());
        }
        Tangents tangents = last.linearise(forward.input(), last.all, belief.coupled.length);
        Smoothed output = last.activate(forward.lastMean(), tangents).smoothed();
        List<float[]> factors = new ArrayList<>();
        for (int k = 0; k < tangents.directions(); k++) {
            factors.add(Vectors.times(output.slope, tangents.rows()[k]));
        }
        return new Output(output.mean, output.variance, factors);
    }

    /** Returns the last layer. */
    public MomentLayer last() {
        return layers.get(layers.size() - 1);
    }

    /** Runs all layers but the last, and that one's mean. */
    public Forward forward(Gaussian belief, float[] condition, double flatSds) {
        List<Hidden> hidden = new ArrayList<>();
        List<float[]> means = new ArrayList<>();
        Activity input = latent(belief);
        for (int l = 0; l + 1 < layers.size(); l++) {
            MomentLayer layer = layers.get(l);
            float[] mean = layer.mean(input, condition);
            if (belief.coupled.length > 0) {
                Kept kept = layer.responsive(mean, input, flatSds);
                Hidden activated =
                        layer.activate(mean, layer.linearise(input, kept, belief.coupled.length));
                hidden.add(activated);
                input = layer.activity(mean, activated);
            } else {
                input = layer.activateIndependently(mean, input);
            }
            means.add(mean);
            means.add(input.mean());
        }
        return new Forward(hidden, means, input, last().mean(input, condition));
    }

    /**
     * Does the same at a nearby belief, on the units of the last pass. Their weights are already
     * gathered.
     */
    public Forward repeat(Gaussian belief) {
        List<Hidden> hidden = new ArrayList<>();
        Activity input = latent(belief);
        for (MomentLayer layer : layers.subList(0, layers.size() - 1)) {
            float[] mean = layer.movedMean(input);
            Hidden activated =
                    layer.activate(mean, layer.relinearise(input, belief.coupled.length));
            hidden.add(activated);
            input = layer.activity(mean, activated);
        }
        return new Forward(hidden, List.of(), input, last().movedMean(input));
    }

    /** Each coupled value has a row of the Jacobian; another's variance is left unexplained. */
    private Activity latent(Gaussian belief) {
        int[] coupled = belief.coupled;
        latentJacobian.reserve((long) coupled.length * buffer.length);
        Arrays.fill(buffer, 0);
        for (int k = 0; k < coupled.length; k++) {
            double[] row = belief.root()[k];
            for (int i = 0; i <= k; i++) {
                buffer[coupled[i]] = Vectors.flushed(row[i]);
            }
            latentJacobian.putRow(k, buffer, buffer.length);
        }
        return new Activity(
                belief.mean,
                belief.variances(),
                latentUnits,
                belief.uncoupledVariances(),
                latentJacobian);
    }
}
