package ai.djl.mlvamp.internal.lowering;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Graph;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDArrays;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import ai.djl.nn.AbstractBlock;
import ai.djl.nn.Activation;
import ai.djl.nn.Block;
import ai.djl.nn.Blocks;
import ai.djl.nn.LambdaBlock;
import ai.djl.nn.ParallelBlock;
import ai.djl.nn.Parameter;
import ai.djl.nn.SequentialBlock;
import ai.djl.nn.convolutional.Conv1d;
import ai.djl.nn.convolutional.Conv2d;
import ai.djl.nn.core.Linear;
import ai.djl.nn.core.Prelu;
import ai.djl.nn.norm.BatchNorm;
import ai.djl.nn.norm.Dropout;
import ai.djl.nn.norm.LayerNorm;
import ai.djl.nn.pooling.Pool;
import ai.djl.training.ParameterStore;
import ai.djl.training.initializer.ConstantInitializer;
import ai.djl.util.PairList;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Function;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Each import is compared with the block's forward pass on PyTorch, on latents of its own. */
class BlockImportTest {
    private static final int LATENT = 5;

    private final NDManager manager = NDManager.newBaseManager("PyTorch");
    private final Random random = new Random(7);

    @AfterEach
    void close() {
        manager.close();
    }

    static Stream<Block> activations() {
        return Stream.of(
                Activation.reluBlock(),
                Activation.relu6Block(),
                Activation.sigmoidBlock(),
                Activation.tanhBlock(),
                Activation.softPlusBlock(),
                Activation.leakyReluBlock(0.3f),
                Activation.eluBlock(0.7f),
                Activation.seluBlock(),
                Activation.geluBlock(),
                Activation.swishBlock(1.5f),
                lambda(x -> x.clip(-0.5, 2)),
                lambda(x -> x.maximum(0.25).mul(2)),
                lambda(x -> x.mul(0.2f).maximum(x)),
                lambda(x -> x.mul(Activation.sigmoid(x))),
                lambda(x -> x.abs().neg()),
                lambda(x -> x.duplicate().muli(3).subi(1).tanh().add(1).div(2)),
                lambda(x -> Activation.relu(x).tanh()));
    }

    @ParameterizedTest(name = "{index}")
    @MethodSource("activations")
    void denseLayersAndActivationsBecomeAChain(Block activation) {
        Generator generator =
                imported(
                        sequence(dense(7), activation, dense(6), activation), new Shape(1, LATENT));
        assertTrue(generator.graph().isEmpty());
    }

    @Test
    void normsScalingsAndReshapesFoldIntoTheChain() {
        Block block =
                sequence(
                        Blocks.batchFlattenBlock(LATENT),
                        lambda(x -> x.mul(0.5).add(0.1)),
                        sequence(dense(8), BatchNorm.builder().optEpsilon(0.3f).build()),
                        Activation.reluBlock(),
                        BatchNorm.builder().build(),
                        Dropout.builder().optRate(0.5f).build(),
                        Linear.builder().setUnits(12).optBias(false).build(),
                        Activation.tanhBlock(),
                        lambda(x -> x.add(1).div(2).reshape(-1, 1, 3, 4)));
        Generator generator = imported(block, new Shape(32, LATENT, 1, 1));
        assertEquals(2, generator.layers().size());
        assertEquals(Activations.TANH, generator.outputActivation());
        assertEquals(new Shape(1, 3, 4), generator.outputShape());
    }

    @Test
    void labelsJoinAChainOnEitherSide() {
        for (int first : new int[] {0, 1}) {
            Block block =
                    new SequentialBlock()
                            .add(in -> new NDList(in.get(first).concat(in.get(1 - first), 1)))
                            .addAll(dense(7), Activation.reluBlock(), dense(4));
            Generator generator = imported(block, new Shape(1, LATENT), new Shape(1, 3));
            assertEquals(3, generator.layers().get(0).linear().conditionSize());
        }
    }

    @Test
    void aPreluIsReadThoughTheEngineLacksIt() {
        Block prelu = new Prelu();
        prelu.setInitializer(new ConstantInitializer(0.3f), Parameter.Type.WEIGHT);
        Block first = dense(7);
        Block last = dense(4);
        Block block = sequence(first, prelu, last);
        block.initialize(manager, DataType.FLOAT32, new Shape(1, LATENT));
        Generator generator = BlockImport.of(block, manager).generator();
        assertEquals(2, generator.layers().size());
        assertAgree(
                sequence(first, Activation.leakyReluBlock(0.3f), last),
                generator,
                new Shape(1, LATENT));
    }

    /** Each takes 4 channels of 5 x 6. */
    static Stream<Block> imageLayers() {
        return Stream.of(
                convolution(),
                Conv2d.builder()
                        .setFilters(6)
                        .setKernelShape(new Shape(2, 3))
                        .optStride(new Shape(2, 1))
                        .optPadding(new Shape(1, 2))
                        .optDilation(new Shape(1, 2))
                        .optGroups(2)
                        .optBias(false)
                        .build(),
                sequence(
                        lambda(x -> x.reshape(-1, 4, 30)),
                        Conv1d.builder()
                                .setFilters(3)
                                .setKernelShape(new Shape(4))
                                .optStride(new Shape(2))
                                .optPadding(new Shape(1))
                                .build()),
                sequence(convolution(), BatchNorm.builder().build()),
                sequence(convolution(), BatchNorm.builder().optAxis(3).build()),
                LayerNorm.builder().optEpsilon(0.2f).build(),
                LayerNorm.builder().axis(2, 3).build(),
                dense(3),
                Activation.softSignBlock(),
                Pool.avgPool2dBlock(new Shape(3, 2), new Shape(2, 2), new Shape(1, 1)),
                Pool.globalAvgPool2dBlock(),
                Pool.maxPool2dBlock(new Shape(3, 2), new Shape(2, 2), new Shape(1, 0), true),
                lambda(x -> x.mul(100).logSoftmax(2).div(100)),
                lambda(x -> x.max(new int[] {2}, true)),
                lambda(
                        x ->
                                x.maximum(
                                        x.getManager()
                                                .create(new float[] {-1e9f, 0, -1e9f, 1, 0, -1}))),
                branches(parts -> parts.get(0).add(parts.get(1))),
                branches(parts -> NDArrays.add(parts.get(0), parts.get(1), parts.get(1))),
                branches(parts -> parts.get(0).mul(parts.get(1))),
                branches(parts -> parts.get(0).maximum(parts.get(1))),
                branches(parts -> parts.get(0).minimum(parts.get(1))),
                branches(parts -> NDArrays.concat(parts, 1)),
                branches(parts -> NDArrays.stack(parts).mean(new int[] {0})),
                branches(parts -> NDArrays.stack(parts, -1)),
                lambda(x -> x.getNDArrayInternal().interpolation(new long[] {8, 13}, 1, false)),
                lambda(x -> x.getNDArrayInternal().resize(7, 9, 1)),
                lambda(x -> x.getNDArrayInternal().resize(3, 2, 2)),
                lambda(x -> x.getNDArrayInternal().interpolation(new long[] {9, 4}, 3, true)),
                Pool.avgPool2dBlock(new Shape(2, 3), new Shape(2, 2), new Shape(0, 1), true, false),
                lambda(x -> x.pad(new Shape(1, 2, 0, 1), 0.5)),
                lambda(x -> x.split(2, 1).get(0).mul(Activation.sigmoid(x.split(2, 1).get(1)))),
                lambda(x -> x.div(x.square().mean(new int[] {1}, true).add(0.1).sqrt())),
                lambda(x -> x.softmax(1)),
                lambda(x -> x.matMul(x.swapAxes(2, 3)).div(20)),
                lambda(x -> x.sin().exp().mul(x.getManager().arange(6f))),
                lambda(x -> x.matMul(x.getManager().arange(12f).div(9).reshape(6, 2))));
    }

    static Stream<Block> moves() {
        return Stream.of(
                lambda(x -> x.repeat(2, 2).repeat(3, 2)),
                lambda(x -> x.tile(new long[] {1, 1, 2, 1}).flip(3)),
                lambda(
                        x ->
                                x.reshape(-1, 2, 2, 5, 6)
                                        .transpose(0, 3, 1, 4, 2)
                                        .reshape(-1, 1, 10, 12)),
                lambda(x -> x.get(":, 1:3, ::2, -4:").swapAxes(1, 3)),
                lambda(x -> x.get(":, 2")),
                lambda(x -> x.getNDArrayInternal().interpolation(new long[] {10, 12}, 0, false)),
                sequence(lambda(x -> x.swapAxes(2, 3)), BatchNorm.builder().optAxis(3).build()));
    }

    @ParameterizedTest(name = "{index}")
    @MethodSource("moves")
    void movesFoldIntoTheChain(Block move) {
        Block block =
                sequence(
                        dense(120),
                        lambda(x -> x.reshape(-1, 4, 5, 6)),
                        move,
                        Activation.tanhBlock());
        assertEquals(1, imported(block, new Shape(1, LATENT)).layers().size());
    }

    @Test
    void twoWideActivationsInARowGetNoDiagonalMatrix() {
        Block block = sequence(dense(5000), Activation.reluBlock(), Activation.tanhBlock());
        assertTrue(imported(block, new Shape(1, LATENT)).graph().isPresent());
    }

    @ParameterizedTest(name = "{index}")
    @MethodSource("imageLayers")
    void otherLayersBecomeAGraph(Block layer) {
        Block block =
                sequence(
                        dense(120),
                        lambda(x -> x.reshape(-1, 4, 5, 6)),
                        layer,
                        Activation.tanhBlock());
        Generator generator = imported(block, new Shape(1, LATENT));
        List<Graph.Node> nodes = generator.graph().orElseThrow().nodes();
        assertTrue(nodes.stream().noneMatch(node -> node.operation().equals("module")));
        assertEquals(Activations.TANH, generator.outputActivation());
    }

    /** A block class of the user's, whose parameter is an operator's left operand. */
    private static final class Gain extends AbstractBlock {
        private final Parameter gain =
                addParameter(
                        Parameter.builder()
                                .setName("gain")
                                .setType(Parameter.Type.GAMMA)
                                .optShape(new Shape(6))
                                .build());

        @Override
        protected NDList forwardInternal(
                ParameterStore store,
                NDList inputs,
                boolean training,
                PairList<String, Object> params) {
            NDArray x = inputs.head();
            return new NDList(store.getValue(gain, x.getDevice(), training).exp().mul(x));
        }

        @Override
        public Shape[] getOutputShapes(Shape[] shapes) {
            return shapes;
        }
    }

    @Test
    void aBlockClassOfOnesOwnIsRead() {
        Block block = sequence(dense(6), new Gain(), Activation.reluBlock(), dense(3));
        assertEquals(2, imported(block, new Shape(1, LATENT)).layers().size());
    }

    @Test
    void doublePrecisionIsRead() {
        Block block = sequence(dense(6), Activation.tanhBlock(), dense(3));
        block.initialize(manager, DataType.FLOAT64, new Shape(1, LATENT));
        float[] latent = draw(LATENT, 1);
        NDList input = new NDList(manager.create(new double[][] {Vectors.toDoubles(latent)}));
        NDArray expected = block.forward(new ParameterStore(manager, false), input, false).head();
        assertArrayEquals(
                Vectors.toFloats(expected.toDoubleArray()),
                BlockImport.of(block, manager).generator().generate(latent),
                1e-5f);
    }

    @Test
    void aKinkFarFromAnyProbeIsKept() {
        Block block = sequence(dense(3), lambda(x -> x.minimum(500)));
        Generator generator = imported(block, new Shape(1, LATENT));
        assertEquals(500, generator.outputActivation().value(900));
    }

    @Test
    void whatCannotBeReadRunsOnTheEngine() {
        for (Block layer :
                List.of(
                        lambda(x -> x.cumSum(1)),
                        Activation.mishBlock(),
                        lambda(x -> x.getManager().arange(6f).mul(x)),
                        lambda(x -> x.reshape(1, 2, 3).cumSum(2)))) {
            Generator generator = imported(sequence(dense(6), layer), new Shape(1, LATENT));
            assertEquals("module", generator.graph().orElseThrow().nodes().get(1).operation());
        }
    }

    @Test
    void aCollectionBetweenThePassesSpoilsNoGradient() {
        AtomicBoolean collects = new AtomicBoolean();
        List<ByteBuffer> junk = new ArrayList<>();
        Block block =
                lambda(
                        x -> {
                            NDArray tripled = x.mul(3f);
                            if (collects.getAndSet(false)) {
                                System.gc();
                                while (junk.size() < 20_000) {
                                    junk.add(ByteBuffer.allocateDirect(Float.BYTES));
                                }
                            }
                            return tripled;
                        });
        EngineMap map =
                new EngineMap(
                        EngineBlock.of(block, manager.getDevice()),
                        new Shape(2),
                        new Shape(0),
                        false,
                        null);
        float[][] ones = {{1, 1}};
        collects.set(true);
        assertArrayEquals(new float[] {3, 3}, map.pullback(ones, new float[1][0], ones)[0]);
    }

    @Test
    void aModuleOnTheEngineKeepsItsLastSquashingFunction() {
        Shape input = new Shape(1, LATENT);
        Function<Function<NDArray, NDArray>, Generator> ending =
                last -> imported(sequence(dense(30), lambda(x -> last.apply(x.cumSum(1)))), input);
        assertEquals(Activations.TANH, ending.apply(NDArray::tanh).outputActivation());
        assertEquals(Activations.SIGMOID, ending.apply(Activation::sigmoid).outputActivation());
        assertEquals(Activations.IDENTITY, ending.apply(x -> x.div(20)).outputActivation());
        Generator clamped = ending.apply(x -> x.clip(0, 1));
        assertEquals(Activations.IDENTITY, clamped.outputActivation());
        assertEquals(Map.of("range", "0,1"), clamped.metadata());
    }

    @Test
    void whatTheEngineCannotDifferentiateIsRefused() {
        assertRefused(lambda(x -> x.toType(DataType.UINT8, true)), "before the cast");
        assertRefused(lambda(x -> x.cumSum(1).add(x.stopGradient().mul(3))), "finite differences");
        assertRefused(lambda(x -> x.cumSum(1).stopGradient()), "no gradient");
        assertRefused(lambda(x -> Dropout.dropout(x, 0.5f, true).head()), "random");
        assertRefused(new LambdaBlock(in -> in.head().split(2, 1)), "2 outputs");
        NDArray trainable = manager.ones(new Shape(6));
        trainable.setRequiresGradient(true);
        assertRefused(lambda(x -> x.cumSum(1).mul(trainable)), "not among its parameters");
    }

    @Test
    void whatDiffersFromItsRecordIsRefused() {
        assertRefused(lambda(x -> x.add(x.getManager().randomNormal(x.getShape()))), "random");
        assertRefused(lambda(x -> x.sub(x.mean())), "the rest of its batch");
        assertRefused(lambda(NDArray::log), "NaN");
    }

    @Test
    void aBlockWithoutParametersSaysWhatItNeeds() {
        Block block = sequence(dense(3));
        assertTrue(refusal(block).contains("not initialised"));
        try (NDManager brief = manager.newSubManager()) {
            block.initialize(brief, DataType.FLOAT32, new Shape(1, LATENT));
        }
        assertTrue(refusal(block).contains("were freed"));
    }

    private void assertRefused(Block layer, String words) {
        Block block = sequence(dense(6), layer);
        block.initialize(manager, DataType.FLOAT32, new Shape(1, LATENT));
        assertTrue(refusal(block).contains(words), refusal(block));
    }

    private String refusal(Block block) {
        return assertThrows(IllegalArgumentException.class, () -> BlockImport.of(block, manager))
                .getMessage();
    }

    private Generator imported(Block block, Shape... shapes) {
        block.initialize(manager, DataType.FLOAT32, shapes);
        for (Parameter parameter : block.getParameters().values()) {
            boolean positive = parameter.getType() == Parameter.Type.RUNNING_VAR;
            float[] values = draw(parameter.getArray().size(), 0.4);
            for (int i = 0; positive && i < values.length; i++) {
                values[i] = 0.5f + Math.abs(values[i]);
            }
            parameter.getArray().set(values);
        }
        Generator generator = BlockImport.of(block, manager).generator();
        assertAgree(block, generator, shapes);
        return generator;
    }

    private void assertAgree(Block block, Generator generator, Shape... shapes) {
        for (double spread : new double[] {0.3, 1, 4}) {
            float[][] rows = {{}, {}};
            NDList inputs = new NDList();
            for (Shape shape : shapes) {
                Shape row = new Shape(1).addAll(shape.slice(1));
                rows[inputs.size()] = draw(row.size(), spread);
                inputs.add(manager.create(rows[inputs.size()], row));
            }
            NDArray expected =
                    block.forward(new ParameterStore(manager, false), inputs, false).head();
            assertEquals(expected.getShape().slice(1), generator.outputShape());
            assertArrayEquals(expected.toFloatArray(), generator.generate(rows[0], rows[1]), 1e-4f);
        }
    }

    private float[] draw(long size, double spread) {
        float[] values = new float[(int) size];
        for (int i = 0; i < values.length; i++) {
            values[i] = (float) (spread * random.nextGaussian());
        }
        return values;
    }

    private static Block branches(Function<NDList, NDArray> join) {
        return new ParallelBlock(
                parts ->
                        new NDList(
                                join.apply(new NDList(parts.get(0).head(), parts.get(1).head()))),
                List.of(sequence(convolution(), Activation.reluBlock()), Blocks.identityBlock()));
    }

    private static Block convolution() {
        return Conv2d.builder()
                .setFilters(4)
                .setKernelShape(new Shape(3, 3))
                .optPadding(new Shape(1, 1))
                .build();
    }

    private static Block sequence(Block... blocks) {
        return new SequentialBlock().addAll(blocks);
    }

    private static Block dense(int units) {
        return Linear.builder().setUnits(units).build();
    }

    private static Block lambda(Function<NDArray, NDArray> function) {
        return LambdaBlock.singleton(function);
    }
}
