package ai.djl.mlvamp.internal.inference.problem;

import ai.djl.mlvamp.internal.inference.likelihood.OutputNode;
import ai.djl.mlvamp.internal.inference.network.DenseLayer;
import ai.djl.mlvamp.internal.inference.network.LatentMap;
import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.internal.math.Svd;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activations;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * A generator and its measurement as one chain of dense layers that ends in a likelihood.
 * Immutable.
 */
public final class Chain {
    private static final long MAX_OPERATOR_ENTRIES = 1L << 26;

    public final LatentMap latent;

    /** The layers from the latent to the measured values. It shares most with the network. */
    public final List<DenseLayer> measuredLayers;

    /** Stands for the last measured layer's activation and the likelihood after it. */
    public final OutputNode output;

    private final Network network;
    private final @Nullable Operator operator;

    Chain(Network network, @Nullable Operator operator, boolean absorbed, OutputNode output) {
        this.network = network;
        this.operator = operator;
        this.output = output;
        latent = network.latent;
        List<DenseLayer> layers = new ArrayList<>(network.layers);
        if (!absorbed && merges(network)) {
            layers.add(merge(layers.remove(layers.size() - 1)));
        } else if (!absorbed) {
            layers.add(operatorLayer());
        }
        measuredLayers = List.copyOf(layers);
    }

    /** Returns why a problem is no chain of stages with affordable SVDs, or else "". */
    static String obstacle(Network network, @Nullable Operator operator, boolean absorbed) {
        if (network.layers.isEmpty()) {
            return "the generator is no chain of dense layers";
        }
        if (network.layers.stream()
                .anyMatch(layer -> Math.min(layer.inputs(), layer.outputs()) > Svd.MAX_RANK)) {
            return "a layer has over " + Svd.MAX_RANK + " units on both sides";
        }
        int inputs = network.outputScale.length;
        int outputs = operator == null ? inputs : operator.outputSize();
        boolean large =
                Math.min(inputs, outputs) > Svd.MAX_RANK
                        || (long) inputs * outputs > MAX_OPERATOR_ENTRIES;
        return large && !absorbed && !merges(network)
                ? "a measurement of "
                        + outputs
                        + " x "
                        + inputs
                        + " is too large for a dense matrix"
                : "";
    }

    /** Returns the layer whose output the likelihood sees. */
    public DenseLayer lastMeasured() {
        return measuredLayers.get(measuredLayers.size() - 1);
    }

    /** Returns the most values at any measured stage. */
    public int widest() {
        return Math.max(
                latent.size(),
                measuredLayers.stream().mapToInt(DenseLayer::outputs).max().orElseThrow());
    }

    /** Returns whether the measured values are linear in the latent. */
    public boolean isLinear() {
        return !output.isEven()
                && measuredLayers.stream()
                        .allMatch(layer -> layer.activation.equals(Activations.IDENTITY));
    }

    private static boolean merges(Network network) {
        return network.generator.outputActivation().equals(Activations.IDENTITY)
                && !network.isNoisy();
    }

    private float[] applyOperator(float[] values) {
        return operator == null ? values.clone() : operator.apply(values);
    }

    /** Two linear maps in a row make one, which is both cheaper and exact. */
    private DenseLayer merge(DenseLayer last) {
        UnaryOperator<float[]> scaled =
                column -> {
                    float[] product = new float[column.length];
                    Vectors.multiply(product, column, network.outputScale, product.length);
                    return product;
                };
        Function<float[][], float[][]> mapped =
                columns ->
                        Arrays.stream(columns)
                                .map(scaled)
                                .map(this::applyOperator)
                                .toArray(float[][]::new);
        float[] bias = network.outputShift.clone();
        Vectors.addProducts(bias, last.bias, network.outputScale, bias.length);
        return DenseLayer.linear(
                mapped.apply(last.columns),
                mapped.apply(last.conditionColumns),
                applyOperator(bias));
    }

    private DenseLayer operatorLayer() {
        float[] scale = network.outputScale;
        float[][] columns =
                new float[scale.length][operator == null ? scale.length : operator.outputSize()];
        for (int i = 0; i < columns[0].length; i++) {
            if (operator == null) {
                columns[i][i] = scale[i];
            } else {
                float[] row = operator.row(i);
                for (int j = 0; j < scale.length; j++) {
                    columns[j][i] = row[j] * scale[j];
                }
            }
        }
        return DenseLayer.linear(columns, new float[0][], applyOperator(network.outputShift));
    }
}
