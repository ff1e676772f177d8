package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.math.MatrixProduct;
import ai.djl.mlvamp.internal.math.NativeFloats;
import ai.djl.mlvamp.internal.math.Svd;
import ai.djl.ndarray.NDManager;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** A chain with the native arrays that all threads share. They live until the manager closes. */
final class Prepared {

    final Chain chain;
    final MatrixProduct products = MatrixProduct.configured();

    private final NDManager manager;
    private final List<Svd> decompositions;
    private final Map<DenseLayer, NativeFloats> weights = new ConcurrentHashMap<>();

    Prepared(Chain chain, NDManager manager) {
        this.chain = chain;
        this.manager = manager;
        decompositions =
                chain.measuredLayers.stream()
                        .map(layer -> new Svd(layer.columns, manager))
                        .toList();
    }

    Svd svd(int measuredLayer) {
        return decompositions.get(measuredLayer);
    }

    /** Returns a layer's Wᵀ, copied on first use, since plain ML-VAMP never needs it. */
    NativeFloats transposedWeights(DenseLayer layer) {
        return weights.computeIfAbsent(
                layer,
                key -> {
                    NativeFloats matrix =
                            new NativeFloats(manager, (long) key.inputs() * key.outputs());
                    for (int j = 0; j < key.inputs(); j++) {
                        matrix.putRow(j, key.columns[j], key.outputs());
                    }
                    return matrix;
                });
    }
}
