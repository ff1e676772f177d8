package ai.djl.mlvamp.training;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;

import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.Shape;
import ai.djl.nn.Block;
import ai.djl.training.initializer.XavierInitializer;
import ai.djl.training.optimizer.Optimizer;
import ai.djl.training.tracker.Tracker;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** A garbage collection between the forward and the backward pass must not change a step. */
class DescentTest {

    @Test
    void picturesSurviveACollection() {
        Architecture architecture =
                new Architecture(ImageShape.grey(2, 2), List.of(2, 8), List.of());
        check(() -> new Vae(architecture), new Shape(3, 2));
    }

    @Test
    void rowsSurviveACollection() {
        List<Measurement> examples =
                IntStream.range(0, 20)
                        .mapToObj(r -> Measurement.of(new float[] {r, r % 3}))
                        .toList();
        Rows rows = new Rows(examples, new int[] {Heads.NUMBER, Heads.NUMBER}, List.of("a", "b"));
        check(() -> new RowVae(rows), new Shape(5, 3, 2));
    }

    private static void check(Supplier<Block> block, Shape noise) {
        assertArrayEquals(step(block.get(), noise, false), step(block.get(), noise, true));
    }

    /** Returns the first layer's weights after one step on three rows of four values. */
    private static float[] step(Block block, Shape noise, boolean collects) {
        Optimizer sgd = Optimizer.sgd().setLearningRateTracker(Tracker.fixed(0.1f)).build();
        try (Descent descent = new Descent(block, sgd, new XavierInitializer(), 5, 0);
                NDManager scope = descent.manager().newSubManager()) {
            descent.initialise(new Shape(1, 4));
            descent.step(
                    new NDList(
                            scope.randomUniform(0, 1, new Shape(3, 4)), scope.randomNormal(noise)),
                    outputs -> {
                        if (collects) {
                            collectAndOverwrite();
                        }
                        return outputs.stream()
                                .map(NDArray::sum)
                                .reduce(NDArray::add)
                                .orElseThrow();
                    });
            return block.getParameters().valueAt(0).getArray().toFloatArray();
        }
    }

    private static void collectAndOverwrite() {
        System.gc();
        for (int n = 0; n < 50_000; n++) {
            ByteBuffer.allocateDirect(Float.BYTES).putFloat(7);
        }
    }
}
