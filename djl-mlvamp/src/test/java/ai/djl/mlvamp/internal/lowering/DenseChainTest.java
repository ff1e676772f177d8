package ai.djl.mlvamp.internal.lowering;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.graph.Dataflow;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.testing.Graphs;
import java.util.List;
import org.junit.jupiter.api.Test;

class DenseChainTest {
    private final Graphs g = new Graphs(1);
    private final Value latent = g.builder.add(new Operation.Latent(3));

    /** Returns the generator, once it is seen to compute what the graph's own kernels do. */
    private static Generator read(Value output) {
        Generator found = DenseChain.orGraph(new Dataflow(output, null), new Budget()).build();
        float[] z = {0.3f, -1, 2};
        float[] labels = Vectors.filled(found.conditionSize(), 0.7f);
        assertArrayEquals(
                Graphs.generator(output, null).generate(z, labels),
                found.generate(z, labels),
                1e-5f);
        return found;
    }

    @Test
    void linearMapsInARowOrSideBySideMerge() {
        Value hidden = g.activate(g.dense(g.dense(latent, 7, 1), 5, 1), Activations.RELU);
        Generator chain =
                read(
                        g.builder.add(
                                new Operation.Sum(), g.dense(hidden, 4, 1), g.dense(hidden, 4, 1)));
        assertEquals(
                List.of(5, 4),
                chain.layers().stream().map(layer -> layer.linear().outputs()).toList());
    }

    @Test
    void labelsThatJoinALaterLayerBecomeItsCondition() {
        Value hidden = g.activate(g.dense(latent, 5, 1), Activations.TANH);
        Generator chain =
                read(
                        g.dense(
                                g.builder.add(
                                        new Operation.Concat(0),
                                        hidden,
                                        g.builder.add(new Operation.Labels(2))),
                                4,
                                1));
        assertEquals(2, chain.layers().get(1).linear().conditionSize());
    }

    @Test
    void rowsThatAreReorderedOrRescaledAreWrittenOut() {
        Value rows = g.builder.add(new Operation.Reshape(new int[] {2, 3}), g.dense(latent, 6, 1));
        Value swapped = g.builder.add(new Operation.Transpose(new int[] {1, 0}), rows);
        Value half = g.builder.add(new Operation.Constant(new int[] {1}, new float[] {0.5f}));
        for (Value output :
                List.of(rows, swapped, g.builder.add(new Operation.Product(), rows, half))) {
            assertEquals(1, read(g.activate(output, Activations.TANH)).layers().size());
        }
    }

    @Test
    void aSkipPastAnActivationIsNoChain() {
        Value first = g.dense(latent, 5, 1);
        assertTrue(
                read(g.builder.add(new Operation.Sum(), first, g.activate(first, Activations.RELU)))
                        .graph()
                        .isPresent());
    }
}
