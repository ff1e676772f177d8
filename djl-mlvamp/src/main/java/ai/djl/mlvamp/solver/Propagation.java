package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.ndarray.NDManager;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;

/** Carries a belief about the latent through a chain's layers. One object serves one thread. */
final class Propagation {

    final Activity latent;
    final List<MomentLayer> measured;
    private final List<MomentLayer> signal;
    private final float[] buffer;

    Propagation(Prepared prepared, NDManager manager) {
        Chain chain = prepared.chain;
        Map<DenseLayer, MomentLayer> made = new HashMap<>();
        Function<DenseLayer, MomentLayer> pass =
                layer ->
                        made.computeIfAbsent(layer, key -> new MomentLayer(key, prepared, manager));
        measured = chain.measuredLayers.stream().map(pass).toList();
        signal = chain.signalLayers.stream().map(pass).toList();
        latent = new Activity(chain.latent.size(), manager);
        latent.keepAll();
        buffer = new float[chain.latent.size()];
    }

    /** Runs all layers but the last, and that one's mean. Returns the last layer's input. */
    Activity throughHidden(
            List<MomentLayer> layers, LatentBelief belief, float[] condition, double flatSds) {
        int size = buffer.length;
        System.arraycopy(belief.mean, 0, latent.mean, 0, size);
        System.arraycopy(belief.variance, 0, latent.variance, 0, size);
        double[][] root = belief.root();
        for (int k = 0; root != null && k < size; k++) {
            for (int i = 0; i < size; i++) {
                buffer[i] = Vectors.flushed(root[k][i]);
            }
            latent.jacobian.reserve((long) size * size).putRow(k, buffer, size);
        }
        Activity input = latent;
        for (int l = 0; l + 1 < layers.size(); l++) {
            MomentLayer layer = layers.get(l);
            layer.passMean(input, condition);
            layer.passRoughVariance(input);
            if (root == null) {
                layer.activateRoughly();
            } else {
                layer.keepResponsive(flatSds);
                layer.passJacobian(input, size);
                layer.activate();
                layer.activateJacobian();
            }
            input = layer.output;
        }
        layers.get(layers.size() - 1).passMean(input, condition);
        return input;
    }

    /** Returns the moments of every stage of the generator. */
    StageEstimates summarise(LatentBelief belief, float[] condition) {
        Activity input = throughHidden(signal, belief, condition, MomentLayer.FLAT_SDS);
        MomentLayer last = signal.get(signal.size() - 1);
        if (belief.root() == null) {
            last.passRoughVariance(input);
            last.activateRoughly();
        } else {
            last.output.keepAll();
            last.passJacobian(input, buffer.length);
            last.activate();
        }
        List<float[]> hidden = new ArrayList<>();
        for (MomentLayer layer : signal) {
            hidden.add(rescaled(layer.preMean, layer.layer));
            hidden.add(rescaled(layer.output.mean, layer.layer));
        }
        float[] output = hidden.remove(hidden.size() - 1);
        return new StageEstimates(hidden, output, last.output.variance.clone());
    }

    /** Returns every stage's value at one latent. */
    StageEstimates evaluate(float[] point, float[] condition) {
        return summarise(new LatentBelief(point, new float[point.length]), condition);
    }

    /** Returns a stage's values on the generator's own scale. */
    static float[] rescaled(float[] values, DenseLayer layer) {
        float[] result = new float[values.length];
        Vectors.multiply(result, values, layer.unitScale, result.length);
        return result;
    }
}
