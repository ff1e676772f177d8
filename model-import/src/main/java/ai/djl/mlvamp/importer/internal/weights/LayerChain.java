package ai.djl.mlvamp.importer.internal.weights;

import ai.djl.mlvamp.importer.internal.graph.Graph;
import ai.djl.mlvamp.importer.internal.graph.ImportOptions;
import ai.djl.mlvamp.importer.internal.graph.StoredTensor;
import ai.djl.mlvamp.importer.internal.lower.Cut;
import ai.djl.mlvamp.importer.internal.lower.Lowered;
import ai.djl.mlvamp.importer.internal.lower.Lowering;
import ai.djl.mlvamp.importer.internal.weights.StoredLayer.Kind;
import ai.djl.mlvamp.internal.tensor.Budget;
import ai.djl.mlvamp.internal.tensor.Refusal;
import ai.djl.mlvamp.internal.tensor.Tensor;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.spi.ImportedModel;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** Builds the graph that a {@code --layers} chain describes, from a file's named tensors. */
public final class LayerChain {

    private static final String LATENT = "latent";
    private static final String LABEL = "label";
    private static final double TORCH_EPSILON = 1e-5;
    private static final double KERAS_EPSILON = 1e-3;

    private final NamedTensors file;
    private final Graph graph = new Graph();
    private Word word = new Word("");
    private String x = LATENT;

    /** The number of axes of one sample. Images run with their channels first. */
    private int axes = 1;

    private LayerChain(NamedTensors file) {
        this.file = file;
        graph.addInput(LATENT);
    }

    /** Imports named tensors. */
    public static ImportedModel read(
            Map<String, StoredTensor> stored,
            Map<String, Spelling> spellings,
            ImportOptions options,
            String format,
            Budget budget) {
        NamedTensors file = new NamedTensors(stored, spellings);
        if (options.layers().isEmpty()) {
            throw new Refusal(
                    "This "
                            + format
                            + " file holds weights but not activations, and a wrong guess would be"
                            + " silently wrong. List the layers with --layers (the argument"
                            + " layers). "
                            + ChainAdvice.describe(file));
        }
        if (!(options.from() + options.to() + options.conditionInput()).isEmpty()) {
            throw new Refusal(
                    "--layers already picks the part of the model; leave --from, --to and"
                            + " --condition-input out (--condition-columns marks labels)");
        }
        LayerChain chain = new LayerChain(file);
        if (!options.latentShape().isEmpty()) {
            chain.axes = ImportOptions.sizes(options.latentShape(), "--latent-shape").length;
            chain.moveChannelsFirst();
        }
        String beforeLastLayer = chain.x;
        for (String text : options.layers().split(",", -1)) {
            String before = chain.x;
            int layers = file.listed().size();
            chain.step(text);
            beforeLastLayer = file.listed().size() > layers ? before : beforeLastLayer;
        }
        String output = chain.inFileOrder();
        String head = "";
        if (!options.logVariance().isEmpty() && !options.halvesOutput()) {
            chain.x = beforeLastLayer;
            Arrays.stream(options.logVariance().split(",", -1)).forEach(chain::step);
            head = chain.inFileOrder();
        }
        ImportOptions labelled = options.withConditionInput(chain.graph.has(LABEL) ? LABEL : "");
        Lowered lowered =
                Lowering.lower(
                        chain.graph,
                        Cut.of(chain.graph, LATENT, output, head, labelled),
                        Map.of(),
                        budget);
        Omissions.check(file, lowered.cut().labelColumns().size());
        return lowered.imported(
                format, "not checked: the file holds no code to compare with", file.warnings);
    }

    private void step(String text) {
        word = new Word(text.trim());
        Optional<StoredLayer> layer =
                word.part(1).isEmpty() || !isKeyword(word.part(0))
                        ? file.layer(word.part(0))
                        : Optional.empty();
        if (layer.isPresent()) {
            bare(layer.get());
        } else if (!keyword()) {
            activationOrTensors();
        }
    }

    private static boolean isKeyword(String name) {
        return name.matches(
                "conv(_transpose)?|prelu|embed_(first|last)|reshape|upsample|pad|pixel_shuffle|avg_pool|\\w+_norm");
    }

    private void bare(StoredLayer layer) {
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
            emit(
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
            throw new Refusal(
                    "'"
                            + name
                            + "' has weights of shape "
                            + layer.shape()
                            + ", which do not say what it is; write "
                            + (layer.kind() == Kind.CONVOLUTION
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
                                            + ":groups=N"));
        }
    }

    /** Returns whether the word is one of the chain's own. */
    private boolean keyword() {
        if (word.part(0).matches("flatten|softmax")) {
            word.allow(1);
        }
        switch (word.part(0)) {
            case "conv", "conv_transpose" -> convolution(word.part(0).equals("conv_transpose"));
            case "embed_first", "embed_last" -> embed(word.part(0).endsWith("first"));
            case "instance_norm", "group_norm", "layer_norm" -> norm();
            case "reshape" -> reshape();
            case "flatten" -> flatten();
            case "upsample" -> upsample();
            case "pad" -> pad();
            case "softmax" -> emit("Softmax", Map.of("axis", 1));
            case "pixel_norm" -> pixelNorm();
            case "pixel_shuffle" ->
                    emit(
                            "DepthToSpace",
                            Map.of(
                                    "blocksize",
                                    factor(),
                                    "mode",
                                    file.hasChannelsLast() ? "DCR" : "CRD"));
            case "avg_pool" ->
                    emit("AveragePool", Map.of("kernel_shape", factor(), "strides", factor()));
            case "prelu" -> {
                Optional<StoredLayer> leaks = file.layer(word.part(1));
                leaks.ifPresent(
                        layer -> emit("PRelu", Map.of("channelwise", 1), weights(layer, false)));
                return leaks.isPresent();
            }
            default -> {
                return false;
            }
        }
        return true;
    }

    private void activationOrTensors() {
        if (Activations.parse(word.text).isPresent()) {
            emit("Activation", Map.of("spelling", word.text));
            return;
        }
        String[] pair = word.part(0).split("\\+", 2);
        String matrix = tensor(pair[0]);
        if (pair.length == 1) {
            throw new Refusal(
                    "'"
                            + word.text
                            + "' names a tensor, not a layer; write it as WEIGHTS+BIAS, or as "
                            + pair[0]
                            + "+ if it has no bias");
        }
        dense(
                file.shape(matrix),
                file.constant(graph, matrix),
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
                throw new Refusal(
                        "The layout of '"
                                + word.text
                                + "' cannot be told from its shapes; end it with :out_in (as in"
                                + " PyTorch) or :in_out (as in Keras)");
            }
            byRows = file.shape(bias).contains(shape.get(0)) && shape.get(0) > 1;
        }
        String offsets =
                bias.isEmpty()
                        ? ""
                        : node(
                                "Reshape",
                                Map.of("shape", Tensor.integers(shape.get(byRows ? 0 : 1))),
                                file.constant(graph, bias));
        flatten();
        emit("Gemm", Map.of("transB", byRows ? 1 : 0, "module", word.text), weights, offsets);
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
            weights = node("Transpose", Map.of("perm", Tensor.integers(order)), weights);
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
        if (axes == 1) {
            // A vector is the channels of one pixel.
            emit(
                    "Reshape",
                    Map.of(
                            "shape",
                            Tensor.integers(
                                    LongStream.range(0, rank)
                                            .map(axis -> axis == 1 ? -1 : 1)
                                            .toArray())));
            axes = rank - 1;
        }
        emit(transposed ? "ConvTranspose" : "Conv", attributes, weights, field(layer, "bias"));
    }

    private void embed(boolean first) {
        word.allow(2);
        if (!graph.has(LABEL)) {
            graph.addInput(LABEL);
        }
        String embedded = node("Gather", Map.of(), weights(named(), false), LABEL);
        flatten();
        x = node("Concat", Map.of("axis", 1), first ? embedded : x, first ? x : embedded);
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
            emit(
                    "GroupNormalization",
                    Map.of(
                            "epsilon",
                            epsilon,
                            "num_groups",
                            word.count(word.setting("groups"), "groups=")),
                    scale,
                    bias);
        } else if (word.part(0).equals("instance_norm")) {
            emit("InstanceNormalization", Map.of("epsilon", epsilon), scale, bias);
        } else {
            x = inFileOrder();
            emit(
                    "LayerNormalization",
                    Map.of(
                            "epsilon",
                            epsilon,
                            "axis",
                            -layer.map(own -> own.shape().size()).orElse(keras ? 1 : axes)),
                    scale,
                    bias);
            moveChannelsFirst();
        }
    }

    private void pixelNorm() {
        word.allow(1, "eps");
        double epsilon = word.epsilon("", 1e-8);
        String power = node("ReduceMean", Map.of("axes", 1), node("Mul", Map.of(), x, x));
        emit(
                "Div",
                Map.of(),
                node(
                        "Sqrt",
                        Map.of(),
                        node(
                                "Add",
                                Map.of(),
                                power,
                                graph.constant(() -> Tensor.scalar(epsilon, false)))));
    }

    private void reshape() {
        word.allow(2);
        long[] sizes = ImportOptions.sizes(word.part(1), "In '" + word.text + "', the shape");
        x = inFileOrder();
        emit(
                "Reshape",
                Map.of(
                        "shape",
                        Tensor.integers(
                                LongStream.concat(LongStream.of(1), Arrays.stream(sizes))
                                        .toArray())));
        axes = sizes.length;
        moveChannelsFirst();
    }

    private void flatten() {
        x = inFileOrder();
        emit("Flatten", Map.of());
        axes = 1;
    }

    private void upsample() {
        word.allow(3, "align_corners");
        boolean nearest = word.part(2).matches("|nearest");
        boolean corners = word.setting("align_corners").equalsIgnoreCase("true");
        if (!word.part(2).matches("|nearest|(bi)?linear|bicubic")
                || !word.setting("align_corners").matches("(?i)|true|false")) {
            throw word.malformed(
                    "the mode must be nearest, bilinear or bicubic, and align_corners true or"
                            + " false");
        }
        emit(
                "torch.interpolate",
                Map.of(
                        "scales",
                        word.integers(word.part(1), "the factor"),
                        "mode",
                        word.part(2).replace("bi", ""),
                        "nearest_mode",
                        "floor",
                        "coordinate_transformation_mode",
                        nearest ? "asymmetric" : (corners ? "align_corners" : "half_pixel")));
    }

    private void pad() {
        word.allow(3);
        long[] pads = new long[2 * (axes - 1)];
        Arrays.fill(pads, word.count(word.part(1), "the width"));
        emit(
                "torch.pad",
                Map.of(
                        "pad",
                        Tensor.integers(pads),
                        "mode",
                        Map.of("replicate", "edge", "circular", "wrap")
                                .getOrDefault(word.part(2), word.part(2))));
    }

    private int factor() {
        word.allow(2);
        return word.count(word.part(1), "the factor");
    }

    /** Returns the values so far in the order of the framework that saved the file. */
    private String inFileOrder() {
        return axes > 1 && file.hasChannelsLast()
                ? transposed(axis -> axis == axes ? 1 : axis + 1)
                : x;
    }

    private void moveChannelsFirst() {
        x =
                axes > 1 && file.hasChannelsLast()
                        ? transposed(axis -> axis == 1 ? axes : axis - 1)
                        : x;
    }

    private String transposed(IntUnaryOperator source) {
        long[] order =
                IntStream.rangeClosed(0, axes)
                        .mapToLong(axis -> axis == 0 ? 0 : source.applyAsInt(axis))
                        .toArray();
        return node("Transpose", Map.of("perm", Tensor.integers(order)), x);
    }

    /** Applies an operator to the values so far, and to some more operands. */
    private void emit(String operator, Map<String, ?> attributes, String... more) {
        x =
                node(
                        operator,
                        attributes,
                        Stream.concat(Stream.of(x), Arrays.stream(more)).toArray(String[]::new));
    }

    private String node(String operator, Map<String, ?> attributes, String... operands) {
        return graph.emit(operator, word.text, attributes, operands);
    }

    private String weights(StoredLayer layer, boolean transposed) {
        return layer.form().emit(graph, word.text, transposed, name -> field(layer, name));
    }

    private String field(StoredLayer layer, String name) {
        return file.constant(graph, layer.prefix() + "." + name);
    }

    private StoredLayer named() {
        return file.layer(word.part(1)).orElseThrow(() -> unknown(word.part(1)));
    }

    private String tensor(String name) {
        return file.tensor(name).orElseThrow(() -> unknown(name));
    }

    private Refusal unknown(String name) {
        return new Refusal(
                "'"
                        + name
                        + "' in --layers is neither a layer of this file nor an activation ("
                        + Activations.spellings()
                        + "). "
                        + ChainAdvice.describe(file));
    }
}
