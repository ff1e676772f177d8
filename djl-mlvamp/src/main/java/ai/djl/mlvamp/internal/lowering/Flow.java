package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/** One sample's tensor, as an affine map of the output of some finished layers. Immutable. */
final class Flow {

    private static final int MAX_LAYERS = 256;

    /** The widest activation that gets a diagonal layer when no dense one comes before it. */
    private static final int MAX_DIAGONAL = 4096;

    private static final double FAR = 1e9;

    final List<Layer> layers;
    final Affine map;

    Flow(List<Layer> layers, Affine map) {
        this.layers = layers;
        this.map = map;
    }

    Flow with(Affine newMap) {
        return new Flow(layers, newMap);
    }

    /** Returns whether an activation would leave the chain small enough to be worth having. */
    boolean takes(Activation activation) {
        return changesNothing(activation)
                || (layers.size() < MAX_LAYERS
                        && !(map.isElementwise() && map.size() > MAX_DIAGONAL));
    }

    /** Finishes a layer. */
    Flow activated(Activation activation, Budget budget) {
        if (activation.equals(Activations.IDENTITY) || changesNothing(activation)) {
            return this;
        }

        List<Layer> longer = new ArrayList<>(layers);
        longer.add(new Layer(map.toStage(budget), activation));
        return new Flow(
                longer,
                Affine.picking(
                        map.size(), map.labelSize, IntStream.range(0, map.size()).toArray()));
    }

    Generator.Builder toGenerator(Budget budget) {
        Generator.Builder builder = Generator.builder();
        if (layers.isEmpty() || !map.isElementwise()) {
            return builder.setLayers(layers)
                    .addLayer(new Layer(map.toStage(budget), Activations.IDENTITY));
        }
        return builder.setLayers(layers.subList(0, layers.size() - 1))
                .addLayer(reordered(last(), budget))
                .optOutputAffine(map.scale, map.shift);
    }

    private Layer last() {
        return layers.get(layers.size() - 1);
    }

    /**
     * A clamp to bounds that a sigmoid or tanh already keeps, as exported models often end with.
     */
    private boolean changesNothing(Activation clamp) {
        if (layers.isEmpty()
                || !map.isElementwise()
                || !clamp.name().matches("clip|relu")
                || !last().activation().name().matches("sigmoid|tanh")) {
            return false;
        }
        return IntStream.range(0, map.size())
                .allMatch(
                        i ->
                                DoubleStream.of(-FAR, FAR)
                                        .map(
                                                x ->
                                                        map.scale[i] * last().activation().value(x)
                                                                + map.shift[i])
                                        .allMatch(end -> clamp.value(end) == end));
    }

    /** Moves a final transposition or selection into the last layer's rows. */
    private Layer reordered(Layer layer, Budget budget) {
        LinearStage stage = layer.linear();
        int[] picks = map.picks;
        if (Arrays.equals(picks, IntStream.range(0, stage.outputs()).toArray())) {
            return layer;
        }
        LinearStage moved =
                LinearStage.of(
                        pickRows(stage.weights(), stage.inputs(), budget),
                        pickRows(FloatBuffer.wrap(stage.bias()), 1, budget));
        if (stage.conditionSize() > 0) {
            moved =
                    moved.withConditionWeights(
                            pickRows(
                                    FloatBuffer.wrap(stage.conditionWeights()),
                                    stage.conditionSize(),
                                    budget));
        }
        Activation f = layer.activation();
        return new Layer(
                moved,
                f.name().equals("prelu")
                        ? Activations.prelu(
                                Arrays.stream(picks).mapToDouble(f.parameters()::get).toArray())
                        : f);
    }

    private float[] pickRows(FloatBuffer matrix, int width, Budget budget) {
        float[] rows = budget.floats(map.size(), width);
        for (int i = 0; i < map.size(); i++) {
            matrix.get(map.picks[i] * width, rows, i * width, width);
        }
        return rows;
    }
}
