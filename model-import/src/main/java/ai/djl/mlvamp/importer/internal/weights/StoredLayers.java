package ai.djl.mlvamp.importer.internal.weights;

import ai.djl.mlvamp.importer.internal.weights.StoredLayer.Kind;
import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.internal.lowering.Tensor;
import ai.djl.mlvamp.model.Activations;
import java.util.Arrays;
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
            String usual = layer.isKeras() ? "in_out" : "out_in";
            String bias = layer.prefix() + ".bias";
            dense(
                    layer.shape(),
                    weights(layer, false),
                    file.tensors.containsKey(bias) ? bias : "",
                    word.part(1).isEmpty() ? usual : word.part(1));
        } else if (layer.kind() == Kind.BATCH_NORM) {
            word.allow(2, "eps");
            String mean = field(layer, layer.form().main());
            String variance = field(layer, layer.isKeras() ? "moving_variance" : "running_var");
            Map<String, Object> epsilon = epsilon(word.part(1), layer.isKeras());
            trunk.emit("BatchNormalization", epsilon, scale(layer), shift(layer), mean, variance);
        } else {
            String choices =
                    layer.kind() == Kind.CONVOLUTION
                            ? "conv:%s or conv_transpose:%<s, with its stride and padding"
                            : "prelu:%s, layer_norm:%<s, instance_norm:%<s or"
                                    + " group_norm:%<s:groups=N";
            throw Refusal.of(
                    "'%s' has weights of shape %s, which do not say what it is; write %s",
                    word.part(0), layer.shape(), choices.formatted(word.part(0)));
        }
    }

    /** Adds a dense layer whose matrix and bias have names of their own. */
    void pair() {
        String[] pair = word.part(0).split("\\+", 2);
        String matrix = tensor(pair[0]);
        if (pair.length == 1) {
            throw Refusal.of(
                    "'%s' names a tensor, not a layer; write it as WEIGHTS+BIAS, or as %s+ if it"
                            + " has no bias",
                    word.text, pair[0]);
        }
        String bias = pair[1].isEmpty() ? "" : tensor(pair[1]);
        dense(file.shape(matrix), file.constant(trunk.graph, matrix), bias, word.part(1));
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
        String offsets = file.constant(trunk.graph, bias);
        if (!bias.isEmpty()) {
            offsets =
                    trunk.node(
                            "Reshape",
                            Map.of("shape", Tensor.integers(shape.get(byRows ? 0 : 1))),
                            offsets);
        }
        trunk.flatten();
        trunk.emit("Gemm", Map.of("transB", byRows ? 1 : 0, "module", word.text), weights, offsets);
    }

    private void convolution(boolean transposed) {
        word.allow(
                2, "stride padding " + (transposed ? "output_padding " : "") + "dilation groups");
        StoredLayer layer = named();
        int rank = layer.shape().size();
        String weights = weights(layer, transposed);
        if (layer.isKeras()) {
            long[] order = new long[rank];
            Arrays.setAll(order, axis -> axis < 2 ? rank - 1 - axis : axis - 2);
            weights = trunk.node("Transpose", Map.of("perm", Tensor.integers(order)), weights);
        }
        Map<String, Object> attributes = new HashMap<>();
        attributes.put("strides", word.integers("stride"));
        attributes.put("dilations", word.integers("dilation"));
        attributes.put("output_padding", word.integers("output_padding"));
        String padding = word.setting("padding");
        attributes.put("pads", padding.matches("same|valid") ? padding : word.integers("padding"));
        String groups = word.setting("groups");
        attributes.put("group", groups.isEmpty() ? 1 : word.count(groups, "groups"));
        if (trunk.axes == 1) {
            // A vector is the channels of one pixel.
            trunk.reshape(LongStream.range(1, rank).mapToObj(axis -> axis == 1 ? -1L : 1).toList());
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
        String[] parts =
                first ? new String[] {embedded, trunk.x} : new String[] {trunk.x, embedded};
        trunk.x = trunk.node("Concat", Map.of("axis", 1), parts);
    }

    private void norm() {
        boolean grouped = word.part(0).equals("group_norm");
        word.allow(2, grouped ? "groups eps" : "eps");
        Optional<StoredLayer> layer =
                word.part(1).isEmpty() ? Optional.empty() : Optional.of(named());
        boolean keras = layer.map(StoredLayer::isKeras).orElse(file.hasChannelsLast());
        String[] weights = {layer.map(this::scale).orElse(""), layer.map(this::shift).orElse("")};
        Map<String, Object> attributes = epsilon("", keras);
        if (grouped) {
            attributes.put("num_groups", word.count(word.setting("groups"), "groups="));
            trunk.emit("GroupNormalization", attributes, weights);
        } else if (word.part(0).equals("instance_norm")) {
            trunk.emit("InstanceNormalization", attributes, weights);
        } else {
            int axes = layer.map(own -> own.shape().size()).orElse(keras ? 1 : trunk.axes);
            attributes.put("axis", -axes);
            trunk.x = trunk.inFileOrder();
            trunk.emit("LayerNormalization", attributes, weights);
            trunk.moveChannelsFirst();
        }
    }

    private Map<String, Object> epsilon(String bare, boolean keras) {
        double standard = keras ? KERAS_EPSILON : TORCH_EPSILON;
        return new HashMap<>(Map.of("epsilon", word.epsilon(bare, standard)));
    }

    private String scale(StoredLayer norm) {
        return field(norm, norm.isKeras() ? "gamma" : "weight");
    }

    private String shift(StoredLayer norm) {
        return field(norm, norm.isKeras() ? "beta" : "bias");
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
