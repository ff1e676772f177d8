package ai.djl.mlvamp.training;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.engine.Engine;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.Shape;
import ai.djl.nn.Block;
import ai.djl.training.initializer.XavierInitializer;
import ai.djl.training.optimizer.Optimizer;
import ai.djl.training.tracker.Tracker;
import java.nio.ByteBuffer;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.function.Supplier;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** A run shares the engine with its host, and with the garbage collector. */
@Tag("slow")
class DescentTest {

    private static float[] trainOnPictures(Runnable eachEpoch) throws Exception {
        Pictures pictures =
                new Pictures(
                        ImageShape.grey(2, 2), Collections.nCopies(4, new float[] {0, 1, 1, 0}));
        return DecoderTrainer.builder()
                .optNotes(note -> eachEpoch.run())
                .build()
                .train(pictures, pictures, new VaeRecipe().optWidths(List.of(2, 8)).optEpochs(2))
                .generator()
                .generate(new float[] {1, -1});
    }

    @Test
    void picturesNeitherUseNorDisturbTheEnginesDraws() throws Exception {
        try (NDManager manager = NDManager.newBaseManager("PyTorch")) {
            Supplier<float[]> draw = () -> manager.randomNormal(new Shape(3)).toFloatArray();
            manager.getEngine().setRandomSeed(5);
            float[] next = draw.get();
            manager.getEngine().setRandomSeed(5);
            float[] alone = trainOnPictures(() -> {});
            assertArrayEquals(next, draw.get());
            assertArrayEquals(alone, trainOnPictures(draw::get));
        }
    }

    @Test
    void adamsMomentsCloseWithTheWeights() {
        assertEquals(
                arraysAfterAStep(Optimizer.adam().build()) + 2,
                arraysAfterAStep(Descent.adam(Tracker.fixed(0.1f))));
    }

    private static int arraysAfterAStep(Optimizer optimizer) {
        try (NDManager manager = NDManager.newBaseManager("PyTorch")) {
            optimizer.update("w", manager.ones(new Shape(3)), manager.ones(new Shape(3)));
            return manager.getManagedArrays().size();
        }
    }

    @Test
    void aRunThatWaitsItsTurnHeedsAnInterrupt() throws Exception {
        trainOnPictures(
                () -> {
                    Thread.currentThread().interrupt();
                    assertThrows(CancellationException.class, () -> trainOnPictures(() -> {}));
                    assertTrue(Thread.interrupted());
                });
    }

    @Test
    void theCallersOpenCollectorIsNamed() {
        try (var collector = Engine.getEngine("PyTorch").newGradientCollector()) {
            Exception thrown =
                    assertThrows(IllegalStateException.class, () -> trainOnPictures(() -> {}));
            assertTrue(thrown.getMessage().contains("close it first"), thrown.getMessage());
        }
    }

    @Test
    void picturesSurviveACollection() {
        Architecture architecture =
                new Architecture(ImageShape.grey(2, 2), List.of(2, 8), List.of());
        check(() -> new Vae(architecture), new Shape(3, 2));
    }

    private static void check(Supplier<Block> block, Shape noise) {
        assertArrayEquals(step(block.get(), noise, false), step(block.get(), noise, true));
    }

    /** Returns the first layer's weights after one step on three rows of four values. */
    private static float[] step(Block block, Shape noise, boolean collects) {
        Engine.getEngine("PyTorch").setRandomSeed(0);
        Optimizer sgd = Optimizer.sgd().setLearningRateTracker(Tracker.fixed(0.1f)).build();
        try (Descent descent = new Descent(block, sgd, new XavierInitializer());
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
