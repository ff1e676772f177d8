package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.importer.internal.graph.Budget;
import ai.djl.mlvamp.importer.internal.graph.Refusal;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.ndarray.types.Shape;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/** One sample's tensor, as an affine map of the output of some finished layers. Immutable. */
final class Flow {

    private static final int MAX_LAYERS = 256;
    private static final double FAR = 1e9;

    final long[] shape;
    final List<Layer> layers;
    final Affine map;

    Flow(long[] shape, List<Layer> layers, Affine map) {
        this.shape = shape;
        this.layers = layers;
        this.map = map;
    }

    boolean isLabelsOnly() {
        return map.sourceSize == 0;
    }

    Flow with(long[] newShape, Affine newMap) {
        return new Flow(newShape, layers, newMap);
    }

    Flow rearranged(Rearrangement move, Budget budget) {
        return with(move.shape, map.rearranged(move, budget));
    }

    /** Returns the flow whose layers several share, which they must if they are to be combined. */
    static Flow trunk(List<Flow> flows) {
        Flow trunk =
                flows.stream()
                        .filter(flow -> !flow.isLabelsOnly())
                        .findFirst()
                        .orElse(flows.get(0));
        if (flows.stream()
                .anyMatch(flow -> !flow.isLabelsOnly() && !flow.layers.equals(trunk.layers))) {
            throw new Refusal(
                    "it joins two branches, as a skip connection does; only a single chain of"
                            + " layers can be inverted so far");
        }
        return trunk;
    }

    /** Finishes a layer. */
    Flow activated(Activation activation, Budget budget) {
        if (activation.equals(Activations.IDENTITY) || changesNothing(activation)) {
            return this;
        }
        if (isLabelsOnly()) {
            throw new Refusal(
                    "it is an activation of the labels alone; export the model so that it takes"
                            + " this branch's output as its label input");
        }
        if (layers.size() >= MAX_LAYERS) {
            throw new Refusal("the model is past the limit of " + MAX_LAYERS + " layers");
        }
        List<Layer> longer = new ArrayList<>(layers);
        longer.add(new Layer(map.toStage(budget), activation));
        return new Flow(
                shape,
                longer,
                Affine.picking(
                        map.size(), map.labelSize, IntStream.range(0, map.size()).toArray()));
    }

    Generator.Builder toGenerator(Budget budget) {
        if (isLabelsOnly() || map.size() == 0) {
            throw new Refusal("The output does not depend on the latent; pick another with --to");
        }
        long[] sample =
                shape.length > 1 && shape[0] == 1
                        ? Arrays.copyOfRange(shape, 1, shape.length)
                        : shape;
        Generator.Builder builder =
                Generator.builder()
                        .optOutputShape(sample.length == 0 ? new Shape(1) : new Shape(sample));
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
