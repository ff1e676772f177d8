package ai.djl.mlvamp.internal.lowering;

import ai.djl.Device;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.spi.ImportedModel;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDArrays;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import ai.djl.nn.Block;
import ai.djl.nn.Parameter;
import ai.djl.nn.SequentialBlock;
import ai.djl.nn.SymbolBlock;
import ai.djl.nn.core.Linear;
import ai.djl.training.ParameterStore;
import java.util.List;
import java.util.stream.Stream;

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
        List<Shape> shapes = stated.isEmpty() ? rowShapes(block) : List.of(new Shape(stated));
        Device device = manager.getDevice();
        String why;
        if (!device.getDeviceType().equals(Device.Type.CPU)) {
            why = "Our own kernels run only on the CPU";
        } else if (shapes.isEmpty() || holdsScript(block)) {
            why = "The block cannot be recorded: it holds a loaded module, or has no known input";
        } else {
            try (NDManager scope = manager.newSubManager()) {
                return recorded(block, shapes, type, scope);
            } catch (RuntimeException e) {
                why =
                        e instanceof Refusal
                                ? String.valueOf(e.getMessage())
                                : "The block cannot be recorded (" + e + ")";
            }
        }
        return EngineImport.of(block, shapes, device, why);
    }

    private static ImportedModel recorded(
            Block block, List<Shape> shapes, DataType type, NDManager scope) {
        NDList zeros = new NDList();
        shapes.forEach(shape -> zeros.add(scope.zeros(new Shape(1).addAll(shape), type)));
        Generator generator =
                DenseChain.orGraph(Recorder.run(block, zeros).dataflow(), Budget.ample()).build();
        Probes probes = new Probes(generator, false);
        NDList batch = new NDList();
        for (Shape shape : shapes) {
            float[][] rows = batch.isEmpty() ? probes.latents : probes.labels;
            NDArray flat =
                    rows[0].length == 0
                            ? scope.ones(new Shape(Probes.COUNT, shape.size()))
                            : scope.create(rows);
            batch.add(flat.reshape(new Shape(Probes.COUNT).addAll(shape)).toType(type, false));
        }
        float[] theirs = Recorder.floats(outputs(block, batch));
        String check = probes.compare("the block's forward pass", theirs, false, false);
        return new ImportedModel(generator, "DJL block", check, true, List.of());
    }

    /** Runs a batch, or each of its rows if the block is written for one at a time. */
    private static NDArray outputs(Block block, NDList batch) {
        try {
            return forward(block, batch, 0, Probes.COUNT).reshape(Probes.COUNT, -1);
        } catch (RuntimeException e) {
            NDList rows = new NDList();
            for (int p = 0; p < Probes.COUNT; p++) {
                rows.add(forward(block, batch, p, p + 1));
            }
            return NDArrays.stack(rows);
        }
    }

    private static NDArray forward(Block block, NDList batch, int from, int to) {
        NDList rows = new NDList();
        batch.forEach(input -> rows.add(input.get("{}:{}", from, to).duplicate()));
        try {
            return block.forward(new ParameterStore(batch.getManager(), false), rows, false).head();
        } catch (UnsupportedOperationException e) {
            // The engine lacks PReLU, which recorders supply; all else still runs on the engine.
            return Recorder.run(block, rows).array;
        }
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

    /** Returns the shape of each input, with no batch axis; or none if the block does not know. */
    private static List<Shape> rowShapes(Block block) {
        if (block instanceof Linear && block.getParameters().get("weight").isInitialized()) {
            // A Linear that was loaded from a file no longer knows its input's last axis.
            return List.of(new Shape(block.getParameters().get("weight").getShape().get(1)));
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
        return Stream.of(shapes).map(own -> own.dimension() > 1 ? own.slice(1) : own).toList();
    }
}
