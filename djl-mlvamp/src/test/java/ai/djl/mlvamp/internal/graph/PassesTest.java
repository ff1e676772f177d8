package ai.djl.mlvamp.internal.graph;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.linalg.AxisMap;
import ai.djl.mlvamp.internal.linalg.Convolution;
import ai.djl.mlvamp.internal.linalg.Footprint;
import ai.djl.mlvamp.internal.linalg.LinearMap;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import java.util.Arrays;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Forward passes are compared with ONNX Runtime's in the importer's tests. */
class PassesTest {
    private static final int LATENT = 5;

    private final GraphBuilder graph = new GraphBuilder();
    private SplittableRandom random;

    static IntStream seeds() {
        return IntStream.range(0, 60);
    }

    @ParameterizedTest
    @MethodSource("seeds")
    void aConvolutionEqualsItsDefinitionAndHasItsAdjoint(int seed) {
        random = new SplittableRandom(seed);
        int groups = 1 + random.nextInt(3);
        boolean transposed = random.nextBoolean();
        Footprint down = window(seed % 2 == 0);
        Footprint across = window(seed % 2 == 0);
        Convolution.Extent from =
                new Convolution.Extent(
                        8 + random.nextInt(20),
                        8 + random.nextInt(20),
                        groups * (1 + random.nextInt(9)));
        Convolution.Extent to =
                new Convolution.Extent(
                        (int) down.resultLength(from.height(), transposed),
                        (int) across.resultLength(from.width(), transposed),
                        groups * (1 + random.nextInt(9)));
        float[] weights =
                draw(from.channels() * to.channels() / groups * down.kernel() * across.kernel());
        LinearMap map = Convolution.of(from, to, down, across, groups, weights, transposed);
        float[][] x = {draw(map.inputs()), draw(map.inputs()), draw(map.inputs())};
        float[][] e = {draw(map.outputs()), draw(map.outputs()), draw(map.outputs())};
        float[][] y = {draw(map.outputs()), draw(map.outputs()), draw(map.outputs())};
        float[][] back = {draw(map.inputs()), draw(map.inputs()), draw(map.inputs())};
        Workspace workspace = new Workspace();
        map.apply(x, y, 3, workspace);
        map.adjoint(e, back, 3, workspace);

        float[] expected = new float[map.outputs()];
        Convolution.Extent grid = transposed ? from : to;
        Convolution.Extent image = transposed ? to : from;
        int depth = image.channels() / groups;
        int taps = down.kernel() * across.kernel();
        for (int g = 0; g < grid.height() * grid.width() * grid.channels(); g++) {
            int filter = g % grid.channels();
            int position = g / grid.channels();
            for (int k = 0; k < depth * taps; k++) {
                int row =
                        position / grid.width() * down.stride()
                                - down.padBefore()
                                + k % taps / across.kernel() * down.dilation();
                int column =
                        position % grid.width() * across.stride()
                                - across.padBefore()
                                + k % across.kernel() * across.dilation();
                int i =
                        (row * image.width() + column) * image.channels()
                                + filter / (grid.channels() / groups) * depth
                                + k / taps;
                if (row >= 0 && row < image.height() && column >= 0 && column < image.width()) {
                    expected[transposed ? i : g] +=
                            weights[filter * depth * taps + k] * x[2][transposed ? g : i];
                }
            }
        }
        assertArrayEquals(expected, y[2], 1e-4f);
        for (int r = 0; r < 3; r++) {
            assertEquals(Vectors.dot(e[r], y[r]), Vectors.dot(back[r], x[r]), 2e-3);
        }
    }

    @Test
    void aTransposedConvolutionOfOnePointCostsWhatADenseLayerDoes() {
        Footprint window = new Footprint(4, 1, 1, 0, 0);
        LinearMap map =
                Convolution.of(
                        new Convolution.Extent(1, 1, 10),
                        new Convolution.Extent(4, 4, 64),
                        window,
                        window,
                        1,
                        new float[10 * 64 * 16],
                        true);
        assertEquals(10 * 64 * 16, map.work());
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 3, 8, 21})
    void aResamplingEqualsItsDefinitionAndHasItsAdjoint(int inner) {
        random = new SplittableRandom(inner);
        int[][] sources = {{0, 1}, {}, {4}, {3, 3, 1}, {1, 0}, {0, 1, 3, 4, 0, 1, 3, 4, 0, 1}};
        float[][] weights =
                Arrays.stream(sources).map(row -> draw(row.length)).toArray(float[][]::new);
        LinearMap map = new AxisMap(2, 5, inner, sources, weights);
        float[][] x = {draw(map.inputs())};
        float[][] e = {draw(map.outputs())};
        float[][] y = {draw(map.outputs())};
        float[][] back = {draw(map.inputs())};
        map.apply(x, y, 1, new Workspace());
        map.adjoint(e, back, 1, new Workspace());

        float[] expected = new float[map.outputs()];
        float[] expectedBack = new float[map.inputs()];
        for (int at = 0; at < expected.length; at++) {
            int j = at / inner % sources.length;
            for (int n = 0; n < sources[j].length; n++) {
                int from = (at / inner / sources.length * 5 + sources[j][n]) * inner + at % inner;
                expected[at] += weights[j][n] * x[0][from];
                expectedBack[from] += weights[j][n] * e[0][at];
            }
        }
        assertArrayEquals(expected, y[0], 1e-5f);
        assertArrayEquals(expectedBack, back[0], 1e-5f);
    }

    @ParameterizedTest
    @MethodSource("seeds")
    void derivativesOfRandomGraphsMatchFiniteDifferences(int seed) {
        random = new SplittableRandom(seed);
        Value x =
                graph.add(
                        new Operation.Dense(draw(LATENT * 64), draw(64)),
                        graph.add(new Operation.Latent(LATENT)));
        x = graph.add(new Operation.Reshape(new int[] {4, 4, 4}), x);
        for (int n = 0; n < 5; n++) {
            x = grow(x, n == 0 ? seed % 11 : random.nextInt(11));
        }
        Passes passes =
                new Passes(new CompiledGraph(new Dataflow(x, null)).program(), new Workspace());
        float[][] z = {draw(LATENT), draw(LATENT)};
        float[][] labels = {draw(2), draw(2)};
        float[][] e = {draw(x.size()), draw(x.size()), draw(x.size()), draw(x.size())};
        passes.forward(z, labels, 2);
        float[][] pulled =
                passes.pullback(Arrays.stream(e).map(float[]::clone).toArray(float[][]::new), 4);
        float[][] t = {draw(LATENT), draw(LATENT), draw(LATENT), draw(LATENT)};
        float[][] pushed = passes.pushforward(t, 4);
        for (int n = 0; n < 4; n++) {
            double along = Vectors.dot(pulled[n], t[n]);
            assertEquals(along, Vectors.dot(e[n], pushed[n]), 1e-3 * (1 + Math.abs(along)));
        }
        for (int n = 0; n < 4; n++) {
            for (int i = 0; i < LATENT; i++) {
                double slope = 0;
                for (int sign = -1; sign <= 1; sign += 2) {
                    float[] moved = z[n % 2].clone();
                    moved[i] += sign * 0.002f;
                    slope +=
                            sign
                                    * Vectors.dot(
                                            e[n],
                                            passes.forward(
                                                            new float[][] {moved},
                                                            new float[][] {labels[n % 2]},
                                                            1)[0])
                                    / 0.004;
                }
                assertEquals(
                        slope,
                        pulled[n][i],
                        0.01 * (1 + Math.sqrt(Vectors.dot(pulled[n], pulled[n]))));
            }
        }
    }

    @Test
    void aDisplayTailLeavesTheLogitsInTheGraph() {
        Value x =
                graph.add(
                        new Operation.Reshape(new int[] {2, 3}),
                        graph.add(new Operation.Latent(6)));
        x = graph.add(new Operation.Activate(Activations.TANH, 0), x);
        x =
                graph.add(
                        new Operation.Sum(),
                        x,
                        graph.add(new Operation.Constant(new int[] {1}, new float[] {1})));
        x = graph.add(new Operation.Activate(Activations.clip(0, 2), 0), x);
        x =
                graph.add(
                        new Operation.Product(),
                        graph.add(new Operation.Constant(new int[] {2, 1}, new float[] {10, 100})),
                        x);
        Generator generator =
                CompiledGraph.generator(
                                new Dataflow(
                                        graph.add(new Operation.Transpose(new int[] {1, 0}), x),
                                        null))
                        .build();
        assertEquals(Activations.TANH, generator.outputActivation());
        assertArrayEquals(
                new float[] {10, 100, 20, 100, 10, 0},
                generator.generate(new float[] {0, 50, 0, 0, 0, -50}),
                1e-4f);
    }

    @Test
    void aHugeFeatureMapIsRefusedBeforeItIsMade() {
        Value x =
                graph.add(
                        new Operation.Reshape(new int[] {1, 2, 2}),
                        graph.add(new Operation.Latent(4)));
        Footprint wide = new Footprint(1, 60_000, 1, 0, 0);
        String message =
                assertThrows(
                                IllegalArgumentException.class,
                                () ->
                                        graph.add(
                                                new Operation.Convolve(
                                                        new float[1],
                                                        new float[1],
                                                        wide,
                                                        wide,
                                                        1,
                                                        true),
                                                x))
                        .getMessage();
        assertTrue(message.contains("limit of 67,108,864"), message);
    }

    private Value grow(Value x, int kind) {
        int[] shape = x.shape();
        int axis = random.nextInt(3);
        Footprint same = new Footprint(3, 1, 1, 1, 1);
        return switch (kind) {
            case 0 ->
                    graph.add(
                            new Operation.Sum(),
                            x,
                            graph.add(
                                    new Operation.Convolve(
                                            draw(9 * shape[0] * shape[0]),
                                            draw(shape[0]),
                                            same,
                                            same,
                                            1,
                                            random.nextBoolean()),
                                    x));
            case 1 ->
                    graph.add(
                            new Operation.Product(),
                            graph.add(new Operation.Activate(Activations.SIGMOID, 0), x),
                            x);
            case 2 -> graph.add(new Operation.Normalise(axis, 0.1f, random.nextBoolean()), x);
            case 3 -> graph.add(new Operation.Softmax(axis), x);
            case 4 ->
                    graph.add(
                            new Operation.Concat(axis),
                            x,
                            graph.add(new Operation.Pointwise(Operation.Pointwise.Kind.SIN, 0), x));
            case 5 -> graph.add(new Operation.Transpose(new int[] {2, 0, 1}), x);
            case 6 ->
                    graph.add(
                            new Operation.Resample(
                                    axis,
                                    new int[][] {{0, 1}, {}, {1}},
                                    new float[][] {draw(2), {}, {1}}),
                            x);
            case 7 ->
                    graph.add(
                            new Operation.Product(),
                            x,
                            graph.add(
                                    new Operation.Resample(
                                            axis, new int[][] {{0}}, new float[][] {{1}}),
                                    x));
            case 8 ->
                    graph.add(
                            new Operation.Sum(),
                            x,
                            graph.add(
                                    new Operation.Dense(draw(2 * shape[2]), draw(shape[2])),
                                    graph.add(new Operation.Labels(2))));
            case 9 -> graph.add(new Operation.LogSoftmax(axis), x);
            default ->
                    graph.add(
                            new Operation.Activate(Activations.elu(1), 0),
                            graph.add(
                                    new Operation.Product(),
                                    x,
                                    graph.add(
                                            new Operation.Constant(
                                                    new int[] {shape[2]}, draw(shape[2])))));
        };
    }

    private Footprint window(boolean unitStride) {
        return new Footprint(
                1 + random.nextInt(4),
                unitStride ? 1 : 1 + random.nextInt(3),
                1 + random.nextInt(2),
                random.nextInt(3),
                random.nextInt(-1, 3));
    }

    private float[] draw(int size) {
        return Vectors.toFloats(random.doubles(size, -1, 1).toArray());
    }

    @Test
    void aMaximumAndAPreluHaveTheSlopesOfTheirValues() {
        Value z =
                graph.add(
                        new Operation.Reshape(new int[] {2, 2}),
                        graph.add(new Operation.Latent(4)));
        Value bent = graph.add(new Operation.Activate(Activations.prelu(0.25, -2), 0), z);
        Value swapped = graph.add(new Operation.Transpose(new int[] {1, 0}), z);
        CompiledGraph compiled =
                new CompiledGraph(
                        new Dataflow(graph.add(new Operation.Maximum(), bent, swapped), null));
        Passes passes = new Passes(compiled.program(), new Workspace());
        float[] e = {1, 10, 100, 1000};
        for (int signs = 0; signs < 16; signs++) {
            float[] at = {0.5f, 1.5f, 1, 2};
            for (int i = 0; i < at.length; i++) {
                at[i] *= (signs >> i & 1) == 0 ? 1 : -1;
            }
            passes.forward(new float[][] {at}, new float[1][0], 1);
            float[] pulled = passes.pullback(new float[][] {e.clone()}, 1)[0];
            for (int i = 0; i < at.length; i++) {
                float[] moved = at.clone();
                moved[i] += 0.0625f;
                double rise =
                        Vectors.dot(e, compiled.apply(moved, new float[0]))
                                - Vectors.dot(e, compiled.apply(at, new float[0]));
                assertEquals(rise / 0.0625, pulled[i], 1e-2);
            }
        }
    }
}
