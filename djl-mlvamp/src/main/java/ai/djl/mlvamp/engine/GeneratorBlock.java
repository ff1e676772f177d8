package ai.djl.mlvamp.engine;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.translator.internal.binding.ImageShapes;
import ai.djl.mlvamp.translator.internal.binding.RowReader;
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
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A generator as a DJL block. It takes latents, and then labels if the generator is conditional,
 * with or without a batch axis. Its weights are fixed, and its output has the true gradient in the
 * latent, so it can sit in a larger model that is being trained. The output has the latent's float
 * type.
 */
public final class GeneratorBlock extends AbstractBlock {

    private final Generator generator;
    private final Supplier<LatentGradient> gradient;

    /** Wraps a generator, so that {@code Model.setBlock} can take one that was built in code. */
    public GeneratorBlock(Generator generator) {
        this.generator = generator;
        gradient = new Lazy<>(() -> new LatentGradient(generator));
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
        NDArray latent = inputs.head();
        int count = countRows(latent.getShape());
        float[][] latents = rows("latent", floats(latent), count, generator.latentSize());
        float[][] labels =
                rows(
                        "condition",
                        inputs.size() > 1 ? floats(inputs.get(1)) : new float[0],
                        count,
                        generator.conditionSize());
        if (inputs.size() > 1 && LatentGradient.isTracked(inputs.get(1), false)) {
            throw new IllegalArgumentException(
                    "A generator has a gradient only in its latent; call stopGradient on the"
                            + " condition");
        }
        FloatBuffer signals =
                FloatBuffer.allocate(Math.multiplyExact(count, generator.outputSize()));
        for (int r = 0; r < count; r++) {
            signals.put(generator.generate(latents[r], labels[r]));
        }
        Shape shape = getOutputShapes(new Shape[] {latent.getShape()})[0];
        NDArray output = latent.getManager().create(signals.array(), shape);
        if (latent.getDataType().isFloating()) {
            output = output.toType(latent.getDataType(), false);
        }
        return new NDList(
                LatentGradient.isTracked(latent, training)
                        ? output.add(gradient.get().zeros(latent, latents, labels).reshape(shape))
                        : output);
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

    private int countRows(Shape shape) {
        try {
            long rows =
                    RowReader.countRows("latent", ImageShapes.axes(shape), generator.latentSize());
            return Math.toIntExact(Math.max(rows, 1));
        } catch (IllegalArgumentException e) {
            throw shape.size() > 0 && shape.size() % generator.outputSize() == 0
                    ? new IllegalArgumentException(
                            e.getMessage()
                                    + ". This is the size of the model's output; to run the model"
                                    + " backwards, give Criteria optTranslatorFactory(new"
                                    + " MlVampTranslatorFactory())",
                            e)
                    : e;
        }
    }

    private static float[] floats(NDArray array) {
        try (NDArray copy = array.toType(DataType.FLOAT32, true)) {
            return copy.toFloatArray();
        }
    }

    private static float[][] rows(String name, float[] values, int count, int width) {
        Checks.length(name, values.length, count * width);
        return IntStream.range(0, count)
                .mapToObj(r -> Arrays.copyOfRange(values, r * width, (r + 1) * width))
                .toArray(float[][]::new);
    }
}
