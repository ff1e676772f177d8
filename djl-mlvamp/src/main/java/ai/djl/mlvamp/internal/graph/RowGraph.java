package ai.djl.mlvamp.internal.graph;

import ai.djl.mlvamp.model.Marginal;
import ai.djl.mlvamp.model.RowDecoder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;

/** A table's decoder as operations, for the routes that differentiate it and for export. */
final class RowGraph {

    private RowGraph() {}

    /** Returns the dataflow. Adjacent outputs of one kind are computed together. */
    static Dataflow of(RowDecoder decoder) {
        GraphBuilder graph = new GraphBuilder();
        Value latent = graph.add(new Operation.Latent(decoder.latentSize()));
        int rank = decoder.rank();
        Value linear =
                rank == 0
                        ? latent
                        : graph.add(
                                new Operation.Dense(decoder.weights(), decoder.offsets()),
                                graph.add(slice(0, rank), latent));
        int[] categories = decoder.categories();
        List<Value> parts = new ArrayList<>();
        for (int first = 0, number = 0; first < categories.length; ) {
            Marginal marginal = decoder.marginals().get(first);
            int end = first + 1;
            while (marginal == null
                    && end < categories.length
                    && categories[end] == categories[first]
                    && !decoder.marginals().containsKey(end)) {
                end++;
            }
            if (categories[first] >= 0) {
                Value logits = graph.add(slice(rank + first - number, end - first), latent);
                parts.add(graph.add(new Operation.Softmax(0), logits));
            } else {
                Value own =
                        graph.add(slice(number, end - first), marginal == null ? linear : latent);
                parts.add(
                        marginal == null
                                ? own
                                : graph.add(new Operation.Activate(marginal, 0), own));
                number += end - first;
            }
            first = end;
        }
        return new Dataflow(
                parts.size() == 1 ? parts.get(0) : graph.add(new Operation.Concat(0), parts), null);
    }

    private static Operation slice(int first, int count) {
        int[][] sources = new int[count][];
        Arrays.setAll(sources, n -> new int[] {first + n});
        return new Operation.Resample(
                0, sources, Collections.nCopies(count, new float[] {1}).toArray(float[][]::new));
    }
}
