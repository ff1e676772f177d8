package ai.djl.mlvamp.importer.internal.weights;

import ai.djl.mlvamp.importer.internal.weights.StoredLayer.Kind;
import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.internal.lowering.Tensor;
import ai.djl.mlvamp.model.Activations;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.LongStream;

/** Adds a word of {@code --layers} that reads tensors of the file. */
final class StoredLayers {

    private static final double TORCH_EPSILON = 1e-5;
    private static final double KERAS_EPSILON = 1e-3;

    private final NamedTensors file;
    private final Trunk trunk;
    private final Word word;

    StoredLayers(NamedTensors file, Trunk trunk, Word word) {
        this.file = file;
        this.trunk = trunk;
        this.word = word;
    }

    /** Returns whether the word is a keyword of these layers, and adds it if so. */
    boolean keyword() {
        switch (word.part(0)) {
            case "conv", "conv_transpose" -> convolution(word.part(0).equals("conv_transpose"));
            case "embed_first", "embed_last" -> embed(word.part(0).endsWith("first"));
            case "instance_norm", "group_norm", "layer_norm" -> norm();
            case "prelu" -> {
                Optional<StoredLayer> leaks = file.layer(word.part(1));
                leaks.ifPresent(
                        layer ->
                                trunk.emit(
                                        "PRelu", Map.of("channelwise", 1), weights(layer, false)));
                return leaks.isPresent();
            }
            default -> {
                return false;
            }
        }
        return true;
    }

    /** Adds a layer that the word names with no keyword. */
    void bare(StoredLayer layer) {
        if (layer.kind() == Kind.DENSE) {
            word.allow(2);
            String layout =
                    word.part(1).isEmpty() ? (layer.isKeras() ? "in_out" : "out_in") : word.part(1);
            String bias = layer.prefix() + ".bias";
            dense(
                    layer.shape(),
                    weights(layer, false),
                    file.tensors.containsKey(bias) ? bias : "",
                    layout);
        } else if (layer.kind() == Kind.BATCH_NORM) {
            word.allow(2, "eps");
            boolean keras = layer.isKeras();
            trunk.emit(
                    "BatchNormalization",
                    Map.of(
                            "epsilon",
                            word.epsilon(word.part(1), keras ? KERAS_EPSILON : TORCH_EPSILON)),
                    field(layer, keras ? "gamma" : "weight"),
                    field(layer, keras ? "beta" : "bias"),
                    field(layer, layer.form().main()),
                    field(layer, keras ? "moving_variance" : "running_var"));
        } else {
            String name = word.part(0);
            throw Refusal.of(
                    "'%s' has weights of shape %s, which do not say what it is; write %s",
                    name,
                    layer.shape(),
                    layer.kind() == Kind.CONVOLUTION
                            ? "conv:"
                                    + name
                                    + " or conv_transpose:"
                                    + name
                                    + ", with its stride and padding"
                            : "prelu:"
                                    + name
                                    + ", layer_norm:"
                                    + name
                                    + ", instance_norm:"
                                    + name
                                    + " or group_norm:"
                                    + name
                                    + ":groups=N");
        }
    }

    /** Adds a dense layer whose matrix and bias have names of their own. */
    void pair() {
        String[] pair = word.part(0).split("\\+", 2);
        String matrix = tensor(pair[0]);
        if (pair.length == 1) {
            throw new Refusal(
                    ("'%s' names a tensor, not a layer; write it as WEIGHTS+BIAS, or as %s+ if it"
                                    + " has no bias")
                            .formatted(word.text, pair[0]));
        }
        dense(
                file.shape(matrix),
                file.constant(trunk.graph, matrix),
                pair[1].isEmpty() ? "" : tensor(pair[1]),
                word.part(1));
    }

    private void dense(List<Long> shape, String weights, String bias, String layout) {
        if (shape.size() != 2) {
            throw new Refusal(
                    "'" + word.text + "' has weights of shape " + shape + ", and not a matrix");
        }
        boolean byRows = layout.equals("out_in");
        if (!byRows && !layout.equals("in_out")) {
            if (!layout.isEmpty() || bias.isEmpty() || shape.get(0).equals(shape.get(1))) {
                throw Refusal.of(
                        "The layout of '%s' cannot be told from its shapes; end it with :out_in"
                                + " (as in PyTorch) or :in_out (as in Keras)",
                        word.text);
            }
            byRows = file.shape(bias).contains(shape.get(0)) && shape.get(0) > 1;
        }
        String offsets =
                bias.isEmpty()
                        ? ""
                        : trunk.node(
                                "Reshape",
                                Map.of("shape", Tensor.integers(shape.get(byRows ? 0 : 1))),
                                file.constant(trunk.graph, bias));
        trunk.flatten();
        trunk.emit("Gemm", Map.of("transB", byRows ? 1 : 0, "module", word.text), weights, offsets);
    }

    private void convolution(boolean transposed) {
        word.allow(
                2,
                transposed
                        ? new String[] {"stride", "padding", "output_padding", "dilation", "groups"}
                        : new String[] {"stride", "padding", "dilation", "groups"});
        StoredLayer layer = named();
        int rank = layer.shape().size();
        String weights = weights(layer, transposed);
        if (layer.isKeras()) {
            long[] order =
                    LongStream.range(0, rank)
                            .map(axis -> axis < 2 ? rank - 1 - axis : axis - 2)
                            .toArray();
            weights = trunk.node("Transpose", Map.of("perm", Tensor.integers(order)), weights);
        }
        Map<String, Object> attributes = new HashMap<>();
        Map.of("stride", "strides", "dilation", "dilations", "output_padding", "output_padding")
                .forEach(
                        (key, attribute) ->
                                attributes.put(attribute, word.integers(word.setting(key), key)));
        String padding = word.setting("padding");
        if (padding.matches("same|valid")) {
            attributes.put("auto_pad", padding.equals("same") ? "SAME_UPPER" : "VALID");
        } else {
            attributes.put("pads", word.integers(padding, "padding"));
        }
        attributes.put(
                "group",
                word.setting("groups").isEmpty()
                        ? 1
                        : word.count(word.setting("groups"), "groups"));
        if (trunk.axes == 1) {
            // A vector is the channels of one pixel.
            trunk.emit(
                    "Reshape",
                    Map.of(
                            "shape",
                            Tensor.integers(
                                    LongStream.range(0, rank)
                                            .map(axis -> axis == 1 ? -1 : 1)
                                            .toArray())));
            trunk.axes = rank - 1;
        }
        trunk.emit(
                transposed ? "ConvTranspose" : "Conv", attributes, weights, field(layer, "bias"));
    }

    private void embed(boolean first) {
        word.allow(2);
        if (!trunk.graph.has(Trunk.LABEL)) {
            trunk.graph.addInput(Trunk.LABEL);
        }
        String embedded = trunk.node("Gather", Map.of(), weights(named(), false), Trunk.LABEL);
        trunk.flatten();
        trunk.x =
                trunk.node(
                        "Concat",
                        Map.of("axis", 1),
                        first ? embedded : trunk.x,
                        first ? trunk.x : embedded);
    }

    private void norm() {
        boolean grouped = word.part(0).equals("group_norm");
        word.allow(2, grouped ? new String[] {"groups", "eps"} : new String[] {"eps"});
        Optional<StoredLayer> layer =
                word.part(1).isEmpty() ? Optional.empty() : Optional.of(named());
        boolean keras = layer.map(StoredLayer::isKeras).orElse(file.hasChannelsLast());
        String scale = layer.map(own -> field(own, keras ? "gamma" : "weight")).orElse("");
        String bias = layer.map(own -> field(own, keras ? "beta" : "bias")).orElse("");
        double epsilon = word.epsilon("", keras ? KERAS_EPSILON : TORCH_EPSILON);
        if (grouped) {
            trunk.emit(
                    "GroupNormalization",
                    Map.of(
                            "epsilon",
                            epsilon,
                            "num_groups",
                            word.count(word.setting("groups"), "groups=")),
                    scale,
                    bias);
        } else if (word.part(0).equals("instance_norm")) {
            trunk.emit("InstanceNormalization", Map.of("epsilon", epsilon), scale, bias);
        } else {
            trunk.x = trunk.inFileOrder();
            trunk.emit(
                    "LayerNormalization",
                    Map.of(
                            "epsilon",
                            epsilon,
                            "axis",
                            -layer.map(own -> own.shape().size()).orElse(keras ? 1 : trunk.axes)),
                    scale,
                    bias);
            trunk.moveChannelsFirst();
        }
    }

    private String weights(StoredLayer layer, boolean transposed) {
        return layer.form().emit(trunk.graph, word.text, transposed, name -> field(layer, name));
    }

    private String field(StoredLayer layer, String name) {
        return file.constant(trunk.graph, layer.prefix() + "." + name);
    }

    private StoredLayer named() {
        return file.layer(word.part(1)).orElseThrow(() -> unknown(word.part(1)));
    }

    private String tensor(String name) {
        return file.tensor(name).orElseThrow(() -> unknown(name));
    }

    private Refusal unknown(String name) {
        return Refusal.of(
                "'%s' in `layers` is neither a layer of this file nor an activation (%s). %s",
                name, Activations.spellings(), ChainAdvice.describe(file));
    }
}
