package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.calibration.Calibration;
import ai.djl.mlvamp.internal.calibration.Marginal;
import ai.djl.mlvamp.internal.graph.CompiledGraph;
import ai.djl.mlvamp.internal.graph.Dataflow;
import ai.djl.mlvamp.internal.graph.GraphBuilder;
import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/**
 * Builds the generator of a mixture on rows, in the data's own units and order. Its latent holds
 * the scores of the numbers, and then a logit for each class.
 */
final class RowDecoder {

    private final GraphBuilder graph = new GraphBuilder();

    private RowDecoder() {}

    /**
     * Returns the generator.
     *
     * @param weights each number's weight on each score
     * @param maps by output, what takes the place of such weights for a number that has a score of
     *     its own
     * @param noise each output's noise
     */
    static Generator of(
            Rows rows,
            GaussianMixturePrior prior,
            float[][] weights,
            Map<Integer, Marginal> maps,
            float[] noise) {
        float[] offsets = new float[weights.length];
        Arrays.stream(rows.numbers)
                .forEach(
                        i ->
                                offsets[Arrays.binarySearch(rows.numbers, i)] =
                                        (float) rows.moments.mean[i]);
        Generator.Builder builder =
                maps.isEmpty() && rows.classes.length == 0
                        ? Generator.builder()
                                .addLayer(
                                        new Layer(
                                                LinearStage.of(flat(weights), offsets),
                                                Activations.IDENTITY))
                        : CompiledGraph.generator(
                                new Dataflow(
                                        new RowDecoder().output(rows, weights, offsets, maps),
                                        null));
        Generator decoder =
                Calibration.with(builder.optPrior(prior).build(), Calibration.Part.NOISE, noise);
        return maps.isEmpty() ? decoder : Marginal.store(decoder, maps);
    }

    private Value output(
            Rows rows, float[][] weights, float[] offsets, Map<Integer, Marginal> maps) {
        int rank = weights.length == 0 ? 0 : weights[0].length;
        Value latent = graph.add(new Operation.Latent(rank + rows.classes.length));
        Value linear =
                rank == 0
                        ? latent
                        : graph.add(
                                new Operation.Dense(flat(weights), offsets),
                                picked(latent, IntStream.range(0, rank)));
        Value mapped = maps.isEmpty() ? latent : mapped(latent, rows, maps);
        List<Integer> mappedOutputs = List.copyOf(maps.keySet());
        List<Value> parts = new ArrayList<>();
        for (int first = 0, end = 1; first < rows.heads.length; end++) {
            if (end < rows.heads.length
                    && rows.heads[end] == rows.heads[first]
                    && maps.containsKey(end) == maps.containsKey(first)) {
                continue;
            }
            IntStream run = IntStream.range(first, end);
            if (rows.heads[first] != Heads.NUMBER) {
                parts.add(
                        graph.add(
                                new Operation.Softmax(0),
                                picked(
                                        latent,
                                        run.map(
                                                i ->
                                                        rank
                                                                + Arrays.binarySearch(
                                                                        rows.classes, i)))));
            } else if (maps.containsKey(first)) {
                parts.add(picked(mapped, run.map(mappedOutputs::indexOf)));
            } else {
                parts.add(picked(linear, run.map(i -> Arrays.binarySearch(rows.numbers, i))));
            }
            first = end;
        }
        return parts.size() == 1 ? parts.get(0) : graph.add(new Operation.Concat(0), parts);
    }

    /**
     * Each rising piece of a map is a ReLU6, times a sixth of its rise. Unlike a sum of hinges,
     * that is exact on the flat pieces.
     */
    private Value mapped(Value latent, Rows rows, Map<Integer, Marginal> maps) {
        List<int[]> sources = new ArrayList<>();
        List<float[]> gains = new ArrayList<>();
        DoubleStream.Builder shifts = DoubleStream.builder();
        List<int[]> ramps = new ArrayList<>();
        List<float[]> rises = new ArrayList<>();
        maps.forEach(
                (output, map) -> {
                    int[] rising =
                            IntStream.range(0, map.scores().length)
                                    .filter(knot -> map.slope(knot) > 0)
                                    .toArray();
                    ramps.add(
                            IntStream.range(sources.size(), sources.size() + rising.length)
                                    .toArray());
                    rises.add(
                            Vectors.toFloats(
                                    Arrays.stream(rising)
                                            .mapToDouble(
                                                    knot ->
                                                            (map.values()[knot + 1]
                                                                            - map.values()[knot])
                                                                    / 6)
                                            .toArray()));
                    for (int knot : rising) {
                        double gain = 6 / (map.scores()[knot + 1] - map.scores()[knot]);
                        sources.add(new int[] {Arrays.binarySearch(rows.numbers, output)});
                        gains.add(new float[] {(float) gain});
                        shifts.add(-gain * map.scores()[knot]);
                    }
                });
        Value steps =
                graph.add(
                        new Operation.Activate(Activations.parse("relu6").orElseThrow(), 0),
                        affine(latent, sources, gains, shifts.build()));
        return affine(
                steps, ramps, rises, maps.values().stream().mapToDouble(map -> map.values()[0]));
    }

    private Value affine(
            Value input, List<int[]> sources, List<float[]> weights, DoubleStream shifts) {
        return graph.add(
                new Operation.Sum(),
                graph.add(
                        new Operation.Resample(
                                0, sources.toArray(int[][]::new), weights.toArray(float[][]::new)),
                        input),
                graph.add(
                        new Operation.Constant(
                                new int[] {sources.size()}, Vectors.toFloats(shifts.toArray()))));
    }

    private Value picked(Value input, IntStream places) {
        int[][] sources = places.mapToObj(place -> new int[] {place}).toArray(int[][]::new);
        return graph.add(
                new Operation.Resample(
                        0,
                        sources,
                        Collections.nCopies(sources.length, new float[] {1})
                                .toArray(float[][]::new)),
                input);
    }

    private static float[] flat(float[][] matrix) {
        FloatBuffer joined = FloatBuffer.allocate(matrix.length * matrix[0].length);
        Arrays.stream(matrix).forEach(joined::put);
        return joined.array();
    }
}
