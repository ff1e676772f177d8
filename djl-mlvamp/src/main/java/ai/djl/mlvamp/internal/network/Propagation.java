package ai.djl.mlvamp.internal.network;

import ai.djl.mlvamp.internal.belief.Smoothed;
import ai.djl.mlvamp.internal.linalg.NativeFloats;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Values.Activity;
import ai.djl.mlvamp.internal.network.Values.Forward;
import ai.djl.mlvamp.internal.network.Values.Hidden;
import ai.djl.mlvamp.internal.network.Values.Kept;
import ai.djl.mlvamp.internal.network.Values.Tangents;
import ai.djl.mlvamp.internal.problem.Estimate;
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
    private final float[] latentRest;
    private final float[] buffer;

    /** Prepares to carry beliefs through some layers. */
    public Propagation(List<DenseLayer> layers, Workspace workspace) {
        this.layers = layers.stream().map(layer -> new MomentLayer(layer, workspace)).toList();
        int size = layers.get(0).inputs();
        latentUnits = Kept.all(size);
        latentJacobian = new NativeFloats();
        latentRest = new float[size];
        buffer = new float[size];
    }

    /** Returns the moments of every stage. */
    public Estimate summarise(Network network, LatentBelief belief, float[] condition) {
        Forward forward = forward(belief, condition, FLAT_SDS);
        MomentLayer last = last();
        int size = last.all.count();
        List<float[]> hidden = new ArrayList<>();
        for (float[] mean : forward.means()) {
            hidden.add(layers.get(hidden.size() / 2).layer.rescaled(mean));
        }
        hidden.add(forward.lastMean().clone());
        if (!(belief.spread instanceof Spread.Partial spread)) {
            Activity output = last.activateIndependently(forward.lastMean(), forward.input());
            float[] variance = new float[size];
            Vectors.scatter(
                    variance, output.variance(), output.kept().units(), output.kept().count());
            return Estimate.of(network, belief, output.mean(), variance, List.of())
                    .withHidden(hidden, List.of());
        }
        Tangents tangents = last.linearise(forward.input(), last.all, spread.coupled.length);
        Smoothed output = last.activate(forward.lastMean(), tangents).smoothed();
        List<float[]> factors = new ArrayList<>();
        for (int k = 0; k < tangents.directions(); k++) {
            factors.add(new float[size]);
            Vectors.multiply(factors.get(k), tangents.rows()[k], output.slope, size);
        }
        return Estimate.of(network, belief, output.mean, output.variance, factors)
                .withHidden(hidden, List.of());
    }

    /** Returns the last layer. */
    public MomentLayer last() {
        return layers.get(layers.size() - 1);
    }

    /** Runs all layers but the last, and that one's mean. */
    public Forward forward(LatentBelief belief, float[] condition, double flatSds) {
        List<Hidden> hidden = new ArrayList<>();
        List<float[]> means = new ArrayList<>();
        Activity input = latent(belief);
        for (int l = 0; l + 1 < layers.size(); l++) {
            MomentLayer layer = layers.get(l);
            float[] mean = layer.mean(input, condition);
            if (belief.spread instanceof Spread.Partial spread) {
                Kept kept = layer.responsive(mean, input, flatSds);
                Hidden activated =
                        layer.activate(mean, layer.linearise(input, kept, spread.coupled.length));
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

    /** Each coupled value has a row of the Jacobian; another's variance is left unexplained. */
    private Activity latent(LatentBelief belief) {
        int size = buffer.length;
        if (belief.spread instanceof Spread.Partial spread) {
            int[] coupled = spread.coupled;
            latentJacobian.reserve((long) coupled.length * size);
            Arrays.fill(buffer, 0);
            Arrays.fill(latentRest, 1);
            for (int k = 0; k < coupled.length; k++) {
                double[] row = spread.full.root()[k];
                for (int i = 0; i <= k; i++) {
                    buffer[coupled[i]] = Vectors.flushed(row[i]);
                }
                latentJacobian.putRow(k, buffer, size);
                latentRest[coupled[k]] = 0;
            }
        }
        return new Activity(
                belief.mean, belief.spread.variances(), latentUnits, latentRest, latentJacobian);
    }
}
