package ai.djl.mlvamp.engine;

import ai.djl.mlvamp.internal.graph.Program;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.lowering.EngineImport;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.model.Generator;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import java.nio.ByteBuffer;
import java.nio.FloatBuffer;
import java.util.List;

/**
 * Joins a generator's output to DJL's automatic differentiation. The output becomes signal + J·(z −
 * z), where only the first z carries a gradient: the value is unchanged, and its derivative is the
 * Jacobian J. One mechanism so serves every operation that a generator may have.
 */
final class LatentGradient {
    /** A batch's Jacobians may take 1 GiB. */
    private static final long MOST_VALUES = 1 << 28;

    private final Generator generator;
    private final List<Program> programs;

    LatentGradient(Generator generator) {
        this.generator = generator;
        programs = Network.unwhitened(generator).signalPrograms();
    }

    /** Returns whether a gradient may flow back through an array of any engine. */
    static boolean isTracked(NDArray array, boolean training) {
        return array.getManager().getEngine().getEngineName().equals(MlVampEngine.ARRAY_ENGINE)
                ? EngineImport.isTracked(array)
                : training || array.hasGradient();
    }

    /** Returns zeros of rows × outputs that have the signals' gradient in the latents. */
    NDArray zeros(NDArray latent, float[][] latents, float[][] labels) {
        int size = generator.latentSize();
        int outputs = generator.outputSize();
        Shape shape = new Shape(latents.length, size, outputs);
        if (shape.size() > MOST_VALUES) {
            throw Faults.of(
                    "The gradient needs Jacobians of %s values, past the limit of %s; use a"
                            + " smaller batch, or call stopGradient on the latent",
                    shape, MOST_VALUES);
        }
        NDManager manager = latent.getManager();
        ByteBuffer bytes = manager.allocateDirect((int) shape.size() * Float.BYTES);
        FloatBuffer jacobians = bytes.asFloatBuffer();
        Pipeline pipeline = new Pipeline(programs, new Workspace());
        for (int r = 0; r < latents.length; r++) {
            pipeline.forward(new float[][] {latents[r]}, labels[r]);
            for (float[] column : pipeline.jacobian(size)) {
                jacobians.put(column, 0, outputs);
            }
        }
        // DJL's toType drops the gradient, so the Jacobians take the latent's type.
        NDArray rows = latent.reshape(latents.length, 1, size);
        // The backward pass may come after this array has closed, so the engine needs its own copy.
        try (NDArray view = manager.create(bytes, shape, DataType.FLOAT32)) {
            return rows.sub(rows.stopGradient())
                    .batchMatMul(view.duplicate().toType(latent.getDataType(), false));
        }
    }
}
