package ai.djl.mlvamp.testing;

import ai.djl.mlvamp.internal.graph.CompiledGraph;
import ai.djl.mlvamp.internal.graph.Dataflow;
import ai.djl.mlvamp.internal.graph.GraphBuilder;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.linalg.Footprint;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import java.util.Random;

/** Small seeded graphs. */
public final class Graphs {
    public final GraphBuilder builder = new GraphBuilder();
    private final Random random;

    public Graphs(long seed) {
        random = new Random(seed);
    }

    /** Returns a residual convolutional generator of 12 x 12 pictures from 6 latent values. */
    public static Generator convolutional(Activation output, int labels) {
        Graphs g = new Graphs(5);
        Value input = g.builder.add(new Operation.Latent(6));
        if (labels > 0) {
            input =
                    g.builder.add(
                            new Operation.Concat(0),
                            input,
                            g.builder.add(new Operation.Labels(labels)));
        }
        Value x = g.builder.add(new Operation.Reshape(new int[] {4, 6, 6}), g.dense(input, 144, 1));
        x =
                g.builder.add(
                        new Operation.Sum(),
                        x,
                        g.convolve(
                                g.activate(x, Activations.RELU),
                                4,
                                new Footprint(3, 1, 1, 1, 1),
                                false,
                                1));
        return generator(
                g.activate(
                        g.convolve(
                                g.activate(x, Activations.SILU),
                                1,
                                new Footprint(4, 2, 1, 1, 1),
                                true,
                                4),
                        output),
                null);
    }

    /** Returns a generator of 48 x 48 pictures, whose latent is itself a picture of 24 x 24. */
    public static Generator spatial(Activation hidden, Activation output) {
        Graphs g = new Graphs(5);
        Value x =
                g.builder.add(
                        new Operation.Reshape(new int[] {1, 24, 24}),
                        g.builder.add(new Operation.Latent(576)));
        x = g.activate(g.convolve(x, 4, new Footprint(3, 1, 1, 1, 1), false, 1), hidden);
        return generator(
                g.activate(g.convolve(x, 1, new Footprint(4, 2, 1, 1, 1), true, 3), output), null);
    }

    public static Generator generator(Value output, Value logVariance) {
        return CompiledGraph.generator(new Dataflow(output, logVariance)).build();
    }

    public Value dense(Value input, int outputs, double gain) {
        return builder.add(
                new Operation.Dense(
                        Networks.gaussian(
                                random, outputs * input.size(), gain / Math.sqrt(input.size())),
                        Networks.gaussian(random, outputs, 0.2)),
                input);
    }

    public Value activate(Value input, Activation activation) {
        return builder.add(new Operation.Activate(activation, 0), input);
    }

    private Value convolve(
            Value input, int channels, Footprint window, boolean transposed, double gain) {
        int taps = input.shape()[0] * window.kernel() * window.kernel();
        return builder.add(
                new Operation.Convolve(
                        Networks.gaussian(random, channels * taps, gain / Math.sqrt(taps)),
                        new float[channels],
                        window,
                        window,
                        1,
                        transposed),
                input);
    }
}
