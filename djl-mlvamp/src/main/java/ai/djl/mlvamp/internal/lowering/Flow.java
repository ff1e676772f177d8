package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.graph.Tail;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/** One sample's tensor, as an affine map of the output of some finished layers. Immutable. */
record Flow(List<Stage> layers, Affine map) {

    private static final int MAX_LAYERS = 256;

    /** The widest activation that gets a diagonal layer when no dense one comes before it. */
    private static final int MAX_DIAGONAL = 4096;

    /** A finished layer, whose matrix is not yet written out. */
    record Stage(Affine map, Activation activation) {
        Layer toLayer(Budget budget) {
            return new Layer(map.toStage(budget), activation);
        }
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
    Flow activated(Activation activation) {
        if (activation.equals(Activations.IDENTITY) || changesNothing(activation)) {
            return this;
        }

        List<Stage> longer = new ArrayList<>(layers);
        longer.add(new Stage(map, activation));
        return new Flow(
                longer,
                Affine.picking(
                        map.size(), map.labelSize(), IntStream.range(0, map.size()).toArray()));
    }

    /** A final transposition or selection moves into the last layer's rows. */
    Generator.Builder toGenerator(Budget budget) {
        List<Stage> stages = new ArrayList<>(layers);
        Generator.Builder builder = Generator.builder();
        if (layers.isEmpty() || !map.isElementwise()) {
            stages.add(new Stage(map, Activations.IDENTITY));
        } else {
            Stage last = stages.remove(stages.size() - 1);
            stages.add(
                    new Stage(
                            last.map().picked(map.picks()),
                            picked(last.activation(), map.picks())));
            builder.optOutputAffine(map.scale(), map.shift());
        }
        return builder.setLayers(stages.stream().map(stage -> stage.toLayer(budget)).toList());
    }

    /**
     * Returns the activation whose unit i is another's unit picks[i]. Only a PReLU's units differ.
     */
    static Activation picked(Activation f, int[] picks) {
        return f.forUnit(0).equals(f)
                ? f
                : Activations.prelu(
                        Arrays.stream(picks).mapToDouble(f.parameters()::get).toArray());
    }

    /**
     * A clamp to bounds that a sigmoid or tanh already keeps, as exported models often end with.
     */
    private boolean changesNothing(Activation clamp) {
        return !layers.isEmpty()
                && map.isElementwise()
                && Tail.keeps(
                        clamp,
                        layers.get(layers.size() - 1).activation(),
                        map.scale(),
                        map.shift());
    }
}
