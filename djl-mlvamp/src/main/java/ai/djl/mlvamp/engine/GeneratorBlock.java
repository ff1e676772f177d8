package ai.djl.mlvamp.engine;

import ai.djl.mlvamp.internal.math.Checks;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.translator.internal.binding.ArrayRules;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import ai.djl.nn.AbstractBlock;
import ai.djl.training.ParameterStore;
import ai.djl.util.PairList;
import java.nio.FloatBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A generator as a DJL block, for inference. It takes latents, and then labels if the generator is
 * conditional, with or without a batch axis.
 */
public final class GeneratorBlock extends AbstractBlock {

    private final Generator generator;

    /** Wraps a generator, so that {@code Model.setBlock} can take one that was built in code. */
    public GeneratorBlock(Generator generator) {
        this.generator = generator;
        boolean conditional = generator.conditionSize() > 0;
        inputNames = conditional ? List.of("latent", "condition") : List.of("latent");
        inputShapes =
                Stream.of(generator.latentSize(), generator.conditionSize())
                        .filter(size -> size > 0)
                        .map(size -> new Shape(1, size))
                        .toArray(Shape[]::new);
    }

    /** Returns the generator. */
    public Generator generator() {
        return generator;
    }

    @Override
    protected NDList forwardInternal(
            ParameterStore store,
            NDList inputs,
            boolean training,
            @Nullable PairList<String, Object> params) {
        if (inputs.size() != inputNames.size()) {
            throw new IllegalArgumentException(
                    "The generator takes " + inputNames + ", but got " + inputs.size() + " arrays");
        }
        long rows =
                ArrayRules.countRows(
                        "latent", sizes(inputs.head().getShape()), generator.latentSize());
        int count = Math.toIntExact(Math.max(rows, 1));
        float[] latents = floats(inputs.head());
        float[] labels = inputs.size() > 1 ? floats(inputs.get(1)) : new float[0];
        Checks.length("condition", labels.length, count * generator.conditionSize());
        FloatBuffer signals =
                FloatBuffer.allocate(Math.multiplyExact(count, generator.outputSize()));
        for (int r = 0; r < count; r++) {
            signals.put(
                    generator.generate(
                            row(latents, r, generator.latentSize()),
                            row(labels, r, generator.conditionSize())));
        }
        Shape shape = getOutputShapes(new Shape[] {inputs.head().getShape()})[0];
        return new NDList(inputs.head().getManager().create(signals.array(), shape));
    }

    @Override
    public Shape[] getOutputShapes(Shape[] shapes) {
        long rows =
                shapes[0].getUnknownValueCount() > 0
                        ? -1
                        : shapes[0].size() / generator.latentSize();
        boolean single = rows == 1 && shapes[0].dimension() < 2;
        return new Shape[] {
            single ? generator.outputShape() : new Shape(rows).addAll(generator.outputShape())
        };
    }

    private static List<Long> sizes(Shape shape) {
        return Arrays.stream(shape.getShape()).boxed().toList();
    }

    private static float[] floats(NDArray array) {
        try (NDArray copy = array.toType(DataType.FLOAT32, true)) {
            return copy.toFloatArray();
        }
    }

    private static float[] row(float[] values, int row, int width) {
        return Arrays.copyOfRange(values, row * width, (row + 1) * width);
    }
}
