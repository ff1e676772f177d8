package ai.djl.mlvamp.internal.inference.refine;

import ai.djl.mlvamp.internal.inference.network.DenseLayer;
import ai.djl.mlvamp.internal.inference.network.LatentBelief;
import ai.djl.mlvamp.internal.inference.network.Spread;
import ai.djl.mlvamp.internal.inference.problem.StageEstimates;
import ai.djl.mlvamp.internal.inference.refine.Values.Activity;
import ai.djl.mlvamp.internal.inference.refine.Values.Forward;
import ai.djl.mlvamp.internal.inference.refine.Values.Hidden;
import ai.djl.mlvamp.internal.inference.refine.Values.Kept;
import ai.djl.mlvamp.internal.linear.Workspace;
import ai.djl.mlvamp.internal.math.NativeFloats;
import ai.djl.mlvamp.internal.math.Vectors;
import java.util.ArrayList;
import java.util.List;

/** Carries a belief about the latent through dense layers. One object serves one thread. */
public final class Propagation {
    private final List<MomentLayer> layers;
    private final Kept latentUnits;
    private final NativeFloats latentJacobian;
    private final float[] zeros;
    private final float[] buffer;

    /** Prepares to carry beliefs through some layers. */
    public Propagation(List<DenseLayer> layers, Workspace workspace) {
        this.layers = layers.stream().map(layer -> new MomentLayer(layer, workspace)).toList();
        int size = layers.get(0).inputs();
        latentUnits = Kept.all(size);
        latentJacobian = workspace.allocate();
        zeros = new float[size];
        buffer = new float[size];
    }

    /** Returns the moments of every stage. */
    public StageEstimates summarise(LatentBelief belief, float[] condition) {
        Forward forward = forward(belief, condition, MomentLayer.FLAT_SDS);
        MomentLayer last = last();
        List<float[]> factors = new ArrayList<>();
        Activity output;
        if (belief.spread instanceof Spread.Full) {
            Hidden activated =
                    last.activate(
                            forward.lastMean(),
                            last.linearise(forward.input(), last.all, buffer.length));
            output = last.activity(activated, 0);
            for (int k = 0; k < buffer.length; k++) {
                factors.add(new float[last.all.count()]);
                Vectors.multiply(
                        factors.get(k),
                        activated.tangents().rows()[k],
                        activated.slope(),
                        last.all.count());
            }
        } else {
            output = last.activateRoughly(forward.lastMean(), last.roughVariance(forward.input()));
        }
        List<float[]> hidden = new ArrayList<>();
        for (float[] mean : forward.means()) {
            hidden.add(layers.get(hidden.size() / 2).layer.rescaled(mean));
        }
        hidden.add(forward.lastMean().clone());
        return new StageEstimates(
                hidden, output.mean().clone(), output.variance().clone(), factors);
    }

    MomentLayer last() {
        return layers.get(layers.size() - 1);
    }

    /** Runs all layers but the last, and that one's mean. */
    Forward forward(LatentBelief belief, float[] condition, double flatSds) {
        List<Hidden> hidden = new ArrayList<>();
        List<float[]> means = new ArrayList<>();
        Activity input = latent(belief);
        for (MomentLayer layer : layers.subList(0, layers.size() - 1)) {
            float[] mean = layer.mean(input, condition);

            if (belief.spread instanceof Spread.Full) {
                Hidden activated =
                        layer.activate(
                                mean,
                                layer.linearise(
                                        input,
                                        layer.responsive(mean, input, flatSds),
                                        buffer.length));
                hidden.add(activated);
                input = layer.activity(activated, buffer.length);
            } else {
                input = layer.activateRoughly(mean, layer.roughVariance(input));
            }
            means.add(mean);
            means.add(input.mean());
        }
        return new Forward(hidden, means, input, last().mean(input, condition));
    }

    private Activity latent(LatentBelief belief) {
        int size = buffer.length;
        if (belief.spread instanceof Spread.Full full) {
            latentJacobian.reserve((long) size * size);
            for (int k = 0; k < size; k++) {
                for (int i = 0; i < size; i++) {
                    buffer[i] = Vectors.flushed(full.root()[k][i]);
                }
                latentJacobian.putRow(k, buffer, size);
            }
        }
        return new Activity(
                belief.mean, belief.spread.variances(), latentUnits, zeros, latentJacobian);
    }
}
