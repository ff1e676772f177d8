package ai.djl.mlvamp.internal.lowering;

import ai.djl.Device;
import ai.djl.mlvamp.internal.graph.Dataflow;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.spi.ImportedModel;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import ai.djl.nn.Block;
import ai.djl.nn.Parameter;
import ai.djl.nn.SequentialBlock;
import ai.djl.nn.SymbolBlock;
import ai.djl.nn.core.Linear;
import java.util.Arrays;
import java.util.List;

/** Makes a generator of a block that was built in DJL, and checks it against the block. */
public final class BlockImport {
    private BlockImport() {}

    /** Reads a block that knows its inputs' shapes. */
    public static ImportedModel of(Block block, NDManager manager) {
        return of(block, manager, List.of());
    }

    /**
     * Reads a block as it runs for inference. Its first input is the latent, and a second is the
     * labels. Dense layers and activations become a chain, and other known calls a graph. Any other
     * block, and any block on a GPU, runs on its engine.
     *
     * @param manager gives the engine and the device
     * @param stated the latent's sizes, or none to take the block's own
     * @throws IllegalArgumentException if the block is not ready, or is no function of one row
     */
    public static ImportedModel of(Block block, NDManager manager, List<Long> stated) {
        DataType type = parameterType(block);
        List<Shape> shapes =
                stated.isEmpty()
                        ? rowShapes(block)
                        : List.of(new Shape(1).addAll(new Shape(stated)));
        Device device = manager.getDevice();
        String why;
        if (!device.getDeviceType().equals(Device.Type.CPU)) {
            why = "Our own kernels run only on the CPU";
        } else if (shapes.isEmpty() || holdsScript(block)) {
            why =
                    "The block's calls cannot be recorded, as it holds a loaded module or has no"
                            + " known input";
        } else {
            try (NDManager scope = manager.newSubManager()) {
                Probes probes = new Probes(block, shapes, type, scope);
                Dataflow dataflow =
                        new Dataflow(new Trace(probes.row(0)).run(block).sample(), null);
                Generator generator = DenseChain.orGraph(dataflow, Budget.ample()).build();
                return new ImportedModel(
                        generator, "DJL block", probes.check(generator), true, List.of());
            } catch (RuntimeException e) {
                why =
                        e instanceof Refusal
                                ? "The block " + e.getMessage()
                                : "The block cannot be recorded (" + e + ")";
            }
        }
        List<Long> latent =
                shapes.isEmpty() ? List.of() : EngineImport.sizes(shapes.get(0).slice(1));
        return EngineImport.of(
                block,
                latent,
                shapes.size() > 1 ? shapes.get(1).slice(1) : new Shape(0),
                device,
                why);
    }

    private static boolean holdsScript(Block block) {
        return block instanceof SymbolBlock
                || block.getChildren().values().stream().anyMatch(BlockImport::holdsScript);
    }

    private static DataType parameterType(Block block) {
        DataType type = DataType.FLOAT32;
        for (Parameter parameter : block.getParameters().values()) {
            if (!parameter.isInitialized()) {
                throw new IllegalArgumentException(
                        "The block is not initialised; train it, load its parameters, or call"
                                + " block.initialize with the shape of a batch of latents");
            }
            NDArray array = parameter.getArray();
            if (array.isReleased()) {
                throw new IllegalArgumentException(
                        "The block's parameters were freed with the model or manager that made"
                                + " them; keep that open until the translator is made");
            }
            type = array.getDataType().isFloating() ? array.getDataType() : type;
        }
        return type;
    }

    /** Returns the shape of each input, for a batch of one; or none if the block does not know. */
    private static List<Shape> rowShapes(Block block) {
        if (block instanceof Linear && block.getParameters().get("weight").isInitialized()) {
            // A Linear that was loaded from a file no longer knows its input's last axis.
            return List.of(new Shape(1, block.getParameters().get("weight").getShape().get(1)));
        }
        if (block instanceof SymbolBlock || !block.isInitialized()) {
            // A new sequence around trained blocks was never initialised itself.
            if (block instanceof SequentialBlock && !block.getChildren().isEmpty()) {
                return rowShapes(block.getChildren().valueAt(0));
            }
            return List.of();
        }
        Shape[] shapes = block.getInputShapes();
        if (shapes.length < 1 || shapes.length > 2) {
            throw Faults.of(
                    "The block takes %s inputs, but a generator takes a latent, and perhaps labels",
                    shapes.length);
        }
        return Arrays.stream(shapes)
                .map(shape -> new Shape(1).addAll(shape.dimension() > 1 ? shape.slice(1) : shape))
                .toList();
    }
}
