package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.data.Calibration;
import ai.djl.mlvamp.internal.graph.Dataflow;
import ai.djl.mlvamp.internal.graph.GraphBuilder;
import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.internal.passes.CompiledGraph;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.index.NDIndex;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import ai.djl.nn.AbstractBlock;
import ai.djl.nn.Activation;
import ai.djl.nn.core.Linear;
import ai.djl.training.ParameterStore;
import ai.djl.util.PairList;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.BiFunction;
import java.util.function.IntPredicate;
import java.util.function.IntToDoubleFunction;
import java.util.function.IntUnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A variational autoencoder for rows with gaps, after Mattei and Frellsen's MIWAE. The decoder
 * gives a mean and a deviation for each number, and a softmax for each category. The block maps a
 * batch to each row's importance-weighted bound on the log-likelihood of its observed values.
 */
final class RowVae extends AbstractBlock {
    private static final int HIDDEN = 128;

    /**
     * The least deviation, in a column's standard deviations. Without one, repeated values take
     * over.
     */
    private static final float LEAST_DEVIATION = 0.05f;

    /** The decoder's deviations start near 0.35, so that it begins by using the latent. */
    private static final float DEVIATION_OFFSET = -1;

    private static final float MOST_LOGIT = 30;
    private static final int[] LAST = {2};

    final int latentSize;
    private final Rows rows;
    private final List<Linear> encoder = new ArrayList<>();
    private final List<Linear> decoder = new ArrayList<>();

    /**
     * It sees the latent beside the last hidden layer, which makes linear relations easy to learn.
     */
    private final Linear head;

    RowVae(Rows rows) {
        this.rows = rows;
        int columns = rows.numbers.length + rows.categories();
        // Up to 10 latent values, the solver corrects its answer by importance sampling.
        latentSize = Math.min(columns, Math.max(10, Math.min(32, columns / 4)));
        IntStream.of(HIDDEN, HIDDEN, 2 * latentSize).forEach(units -> encoder.add(layer(units)));
        IntStream.of(HIDDEN, HIDDEN).forEach(units -> decoder.add(layer(units)));
        head = layer(inputSize());
    }

    /**
     * Returns the size of a row of a batch: the standardised numbers, their mask, and one-hot
     * labels.
     */
    int inputSize() {
        return 2 * rows.numbers.length + rows.classes.length;
    }

    Set<String> hiddenWeights() {
        return Stream.concat(encoder.stream().limit(2), decoder.stream())
                .map(layer -> layer.getParameters().get("weight").getId())
                .collect(Collectors.toSet());
    }

    /**
     * Takes a batch, standard normal noise of draws × rows × latent, and each class's category as
     * one-hot.
     */
    @Override
    protected NDList forwardInternal(
            ParameterStore store,
            NDList inputs,
            boolean training,
            @Nullable PairList<String, Object> params) {
        BiFunction<Linear, NDArray, NDArray> apply =
                (layer, x) -> layer.forward(store, new NDList(x), training).head();
        NDArray batch = inputs.get(0);
        NDArray noise = inputs.get(1);
        NDList code = apply.apply(encoder.get(2), hidden(encoder, batch, apply)).split(2, 1);
        NDArray spread = Activation.softPlus(code.get(1)).add(1e-3f);
        NDArray latent = noise.mul(spread).add(code.get(0));
        NDArray output = apply.apply(head, hidden(decoder, latent, apply).concat(latent, 2));
        NDArray weight =
                Descent.times(noise.square().sub(latent.square()), 0.5f)
                        .add(spread.log())
                        .sum(LAST);
        int n = rows.numbers.length;
        if (n > 0) {
            NDArray deviation =
                    Activation.softPlus(part(output, n, 2 * n).add(DEVIATION_OFFSET))
                            .add(LEAST_DEVIATION);
            NDArray miss = part(batch, 0, n).sub(part(output, 0, n)).div(deviation);
            weight =
                    weight.sub(
                            Descent.times(miss.square(), 0.5f)
                                    .add(deviation.log())
                                    .mul(part(batch, n, 2 * n))
                                    .sum(LAST));
        }
        if (rows.classes.length > 0) {
            NDArray logits = part(output, 2 * n, inputSize()).clip(-MOST_LOGIT, MOST_LOGIT);
            NDArray hot = part(batch, 2 * n, inputSize());
            NDArray groups = inputs.get(2);
            weight =
                    weight.add(logits.mul(hot).sum(LAST))
                            .sub(
                                    logits.exp()
                                            .matMul(groups)
                                            .log()
                                            .mul(hot.matMul(groups))
                                            .sum(LAST));
        }
        NDArray top = weight.stopGradient().max(new int[] {0});
        return new NDList(weight.sub(top).exp().mean(new int[] {0}).log().add(top));
    }

    /** Returns a copy of the decoder, in the data's own units and order. */
    Generator generator() {
        GraphBuilder graph = new GraphBuilder();
        Value latent = graph.add(new Operation.Latent(latentSize));
        Value hidden = latent;
        for (Linear layer : decoder) {
            hidden =
                    graph.add(
                            new Operation.Activate(Activations.SILU, 0),
                            graph.add(
                                    new Operation.Dense(
                                            values(layer, "weight"), values(layer, "bias")),
                                    hidden));
        }
        Value features = graph.add(new Operation.Concat(0), hidden, latent);
        int size = rows.heads.length;
        int n = rows.numbers.length;
        int[] places = new int[size];
        IntStream.range(0, n).forEach(k -> places[rows.numbers[k]] = k);
        IntStream.range(0, rows.classes.length).forEach(k -> places[rows.classes[k]] = 2 * n + k);
        IntPredicate isNumber = i -> rows.heads[i] == Heads.NUMBER;
        List<Value> parts = new ArrayList<>();
        for (int first = 0, end = 1; first < size; end++) {
            if (end == size || rows.heads[end] != rows.heads[first]) {
                boolean numbers = isNumber.test(first);
                Value part =
                        graph.add(
                                dense(
                                        first,
                                        end,
                                        i -> places[i],
                                        i -> numbers ? rows.units[i] : 1,
                                        i -> numbers ? rows.moments.mean[i] : 0),
                                features);
                parts.add(numbers ? part : graph.add(new Operation.Softmax(0), part));
                first = end;
            }
        }
        // log variance = 2·log(unit·(least + softplus(raw))); a class's is never read.
        Value raw =
                graph.add(
                        dense(
                                0,
                                size,
                                i -> isNumber.test(i) ? n + places[i] : 0,
                                i -> isNumber.test(i) ? 1 : 0,
                                i -> DEVIATION_OFFSET),
                        features);
        Value deviation = graph.add(new Operation.Activate(Activations.SOFTPLUS, 0), raw);
        deviation =
                graph.add(
                        new Operation.Sum(),
                        deviation,
                        constant(graph, Vectors.filled(size, LEAST_DEVIATION)));
        deviation =
                graph.add(new Operation.Product(), deviation, constant(graph, rows.units.clone()));
        Value logVariance =
                graph.add(
                        new Operation.Product(),
                        graph.add(
                                new Operation.Pointwise(Operation.Pointwise.Kind.LOG, 0),
                                deviation),
                        constant(graph, Vectors.filled(size, 2)));
        Value output = parts.size() == 1 ? parts.get(0) : graph.add(new Operation.Concat(0), parts);
        return Calibration.with(
                CompiledGraph.generator(new Dataflow(output, logVariance)).build(),
                Calibration.Part.NOISE,
                Vectors.filled(size, 1));
    }

    @Override
    protected void initializeChildBlocks(NDManager manager, DataType type, Shape... shapes) {
        for (int l = 0; l < encoder.size(); l++) {
            encoder.get(l).initialize(manager, type, new Shape(1, l == 0 ? inputSize() : HIDDEN));
        }
        decoder.get(0).initialize(manager, type, new Shape(1, latentSize));
        decoder.get(1).initialize(manager, type, new Shape(1, HIDDEN));
        head.initialize(manager, type, new Shape(1, HIDDEN + latentSize));
    }

    @Override
    public Shape[] getOutputShapes(Shape[] shapes) {
        return new Shape[] {new Shape(shapes[0].get(0))};
    }

    /** Returns some outputs, each as scale·(one of the head's) + shift. */
    private Operation dense(
            int first,
            int end,
            IntUnaryOperator source,
            IntToDoubleFunction scale,
            IntToDoubleFunction shift) {
        int width = HIDDEN + latentSize;
        float[] allWeights = values(head, "weight");
        float[] allBiases = values(head, "bias");
        float[] weights = new float[(end - first) * width];
        float[] bias = new float[end - first];
        for (int i = first; i < end; i++) {
            Vectors.addScaledRun(
                    weights,
                    (i - first) * width,
                    (float) scale.applyAsDouble(i),
                    allWeights,
                    source.applyAsInt(i) * width,
                    width);
            bias[i - first] =
                    (float)
                            (scale.applyAsDouble(i) * allBiases[source.applyAsInt(i)]
                                    + shift.applyAsDouble(i));
        }
        return new Operation.Dense(weights, bias);
    }

    private Linear layer(int units) {
        return addChildBlock("dense", Linear.builder().setUnits(units).build());
    }

    private static NDArray hidden(
            List<Linear> layers, NDArray input, BiFunction<Linear, NDArray, NDArray> apply) {
        NDArray x = input;
        for (Linear layer : layers.subList(0, 2)) {
            x = apply.apply(layer, x);
            x = x.mul(Activation.sigmoid(x));
        }
        return x;
    }

    private static NDArray part(NDArray array, int first, int end) {
        return array.get(
                new NDIndex().addAllDim(array.getShape().dimension() - 1).addSliceDim(first, end));
    }

    private static Value constant(GraphBuilder graph, float[] values) {
        return graph.add(new Operation.Constant(new int[] {values.length}, values));
    }

    private static float[] values(Linear layer, String name) {
        return layer.getParameters().get(name).getArray().toFloatArray();
    }
}
