package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.graph.Dataflow;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.spi.ImportedModel;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import ai.djl.nn.Block;
import ai.djl.nn.Parameter;
import ai.djl.nn.SequentialBlock;
import ai.djl.nn.core.Linear;
import java.util.Arrays;
import java.util.List;

/** Copies a block that was built in DJL into a generator, and checks the copy against it. */
public final class BlockImport {
    private BlockImport() {}

    /**
     * Imports a block as it runs for inference. Its first input is the latent, and a second is the
     * labels. Dense layers and activations become a chain, and anything else a graph.
     *
     * @param manager gives the engine that runs the block
     * @throws IllegalArgumentException if the block is not ready, or does what a generator cannot
     */
    public static ImportedModel of(Block block, NDManager manager) {
        DataType type = parameterType(block);
        List<Shape> shapes = rowShapes(block);
        try (NDManager scope = manager.newSubManager()) {
            Probes probes = new Probes(block, shapes, type, scope);
            Generator generator =
                    DenseChain.orGraph(new Dataflow(trace(block, probes), null), Budget.ample())
                            .build();
            return new ImportedModel(
                    generator, "DJL block", probes.check(generator), true, List.of());
        }
    }

    private static Value trace(Block block, Probes probes) {
        try {
            return new Trace(probes.row(0)).run(block).sample();
        } catch (RuntimeException e) {
            String problem =
                    e instanceof Recorder.Untraceable
                            ? e.getMessage()
                            : "fails on one row of " + probes.shapes() + ": " + e;
            throw new IllegalArgumentException(
                    "The block " + new Trace(probes.row(0)).culprit(block) + " " + problem, e);
        }
    }

    private static DataType parameterType(Block block) {
        DataType type = DataType.FLOAT32;
        for (Parameter parameter : block.getParameters().values()) {
            if (!parameter.isInitialized()) {
                throw notReady();
            }
            NDArray array = parameter.getArray();
            if (array.isReleased()) {
                throw new IllegalArgumentException(
                        "The block's parameters were freed with the model or manager that made"
                                + " them; keep that open until the translator is made");
            }
            type = array.getDataType();
            if (type != DataType.FLOAT32 && type != DataType.FLOAT64) {
                throw new IllegalArgumentException(
                        "The block's parameters are " + type + "; make them float32 or float64");
            }
        }
        return type;
    }

    /** Returns the shape of each input, for a batch of one. */
    private static List<Shape> rowShapes(Block block) {
        if (block instanceof Linear && block.getParameters().get("weight").isInitialized()) {
            // A Linear that was loaded from a file no longer knows its input's last axis.
            return List.of(new Shape(1, block.getParameters().get("weight").getShape().get(1)));
        }
        if (!block.isInitialized()) {
            // A new sequence around trained blocks was never initialised itself.
            if (block instanceof SequentialBlock && !block.getChildren().isEmpty()) {
                return rowShapes(block.getChildren().valueAt(0));
            }
            throw notReady();
        }
        Shape[] shapes = block.getInputShapes();
        if (shapes.length < 1 || shapes.length > 2) {
            throw new IllegalArgumentException(
                    "The block takes "
                            + shapes.length
                            + " inputs, but a generator takes a latent, and perhaps labels");
        }
        return Arrays.stream(shapes)
                .map(shape -> new Shape(1).addAll(shape.dimension() > 1 ? shape.slice(1) : shape))
                .toList();
    }

    private static IllegalArgumentException notReady() {
        return new IllegalArgumentException(
                "The block is not initialised; train it, load its parameters, or call"
                        + " block.initialize with the shape of a batch of latents");
    }
}
