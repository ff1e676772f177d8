package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.importer.internal.lower.Cut;
import ai.djl.mlvamp.importer.internal.lower.ImportOptions;
import ai.djl.mlvamp.importer.internal.lower.Lowered;
import ai.djl.mlvamp.importer.internal.lower.Lowering;
import ai.djl.mlvamp.importer.internal.lower.SourceGraph;
import ai.djl.mlvamp.importer.internal.lower.StoredTensor;
import ai.djl.mlvamp.importer.internal.weights.WeightForm;
import ai.djl.mlvamp.internal.linalg.ActivationKind;
import ai.djl.mlvamp.internal.linalg.ActivationTable;
import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.Refusal;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Builds the graph of a pickled module. A pickle holds no code, so only PyTorch's own classes have
 * a known forward pass, and only {@code nn.Sequential} has a known order.
 */
final class PickledModules {

    private static final String INTERPOLATE =
            "interpolate size scale_factor mode align_corners recompute_scale_factor";
    private static final String STATISTICS = " weight bias running_mean running_var ";

    /** By class, without any 1d or 2d: the operator, and the fields that are its arguments. */
    private static final Map<String, String> CALLS =
            Map.ofEntries(
                    Map.entry("Linear", "linear weight bias"),
                    Map.entry(
                            "ConvTranspose",
                            "conv_transpose2d weight bias stride padding output_padding groups"
                                    + " dilation"),
                    Map.entry("GroupNorm", "group_norm num_groups weight bias eps"),
                    Map.entry("LayerNorm", "layer_norm normalized_shape weight bias eps"),
                    Map.entry("RMSNorm", "rms_norm normalized_shape weight eps"),
                    Map.entry("PReLU", "prelu weight"),
                    Map.entry("CELU", "celu alpha"),
                    Map.entry("Softplus", "softplus beta threshold"),
                    Map.entry("GELU", "gelu approximate"),
                    Map.entry("GLU", "glu dim"),
                    Map.entry("Softsign", "softsign"),
                    Map.entry("LogSigmoid", "log_sigmoid"),
                    Map.entry("LogSoftmax", "log_softmax dim"),
                    Map.entry("Flatten", "flatten start_dim end_dim"),
                    Map.entry("Unflatten", "unflatten dim unflattened_size"),
                    Map.entry("Upsample", INTERPOLATE),
                    Map.entry("UpsamplingNearest", INTERPOLATE),
                    Map.entry("UpsamplingBilinear", INTERPOLATE),
                    Map.entry("PixelShuffle", "pixel_shuffle upscale_factor"),
                    Map.entry("PixelUnshuffle", "pixel_unshuffle downscale_factor"),
                    Map.entry("ZeroPad", "constant_pad_nd padding"),
                    Map.entry("ConstantPad", "constant_pad_nd padding value"),
                    Map.entry("ReflectionPad", "reflection_pad2d padding"),
                    Map.entry("ReplicationPad", "replication_pad2d padding"),
                    Map.entry(
                            "AvgPool",
                            "avg_pool2d kernel_size stride padding ceil_mode count_include_pad"
                                    + " divisor_override"),
                    Map.entry(
                            "MaxPool", "max_pool2d kernel_size stride padding dilation ceil_mode"),
                    Map.entry("AdaptiveAvgPool", "adaptive_avg_pool2d output_size"),
                    Map.entry("Identity", "clone"),
                    Map.entry("Dropout", "clone"),
                    Map.entry("AlphaDropout", "clone"));

    private final Map<String, Py> modules;
    private final TorchTensors tensors;
    private final Supplier<String> layersAdvice;
    private final SourceGraph graph = new SourceGraph();

    private final Map<String, String> starts = new HashMap<>();
    private final Map<String, String> ends = new HashMap<>();

    PickledModules(Map<String, Py> modules, TorchTensors tensors, Supplier<String> layersAdvice) {
        this.layersAdvice = layersAdvice;
        this.modules = modules;
        this.tensors = tensors;
    }

    Lowered lower(ImportOptions options, Budget budget) {
        String from = options.from();
        String to = options.to();
        for (String name : List.of(from, to)) {
            if (!name.isEmpty() && !modules.containsKey(name)) {
                throw new Refusal("The file has no module named '" + name + "'" + advice());
            }
        }
        String root = root(from, to);
        graph.addInput("latent");
        Object output = run(root, new Symbol("latent"));
        graph.addOutput(((Symbol) output).name(), root);
        Cut cut =
                Cut.of(
                        graph,
                        starts.getOrDefault(from.isEmpty() ? "?" : from, ""),
                        ends.getOrDefault(to.isEmpty() ? root : to, ""),
                        options.halvesOutput() ? "" : options.logVariance(),
                        options);
        Optional<String> first =
                modules.keySet().stream()
                        .filter(name -> !name.isEmpty() && "latent".equals(starts.get(name)))
                        .findFirst();
        first.ifPresent(graph::nameStart);
        return Lowering.lower(graph, first.isPresent() ? cut : cut.asChosen(), Map.of(), budget);
    }

    /** Returns the widest run of Sequentials around the cut's ends. */
    private String root(String from, String to) {
        String root = from.isEmpty() ? to : from;
        while (!root.isEmpty() && isSequential(modules.get(parent(root)))) {
            root = parent(root);
        }
        if (root.isEmpty() && !modules.containsKey("")) {
            List<String> outermost =
                    modules.keySet().stream()
                            .filter(name -> !modules.containsKey(parent(name)))
                            .limit(2)
                            .toList();
            if (outermost.size() > 1) {
                throw new Refusal("The file holds several modules" + advice());
            }
            root = outermost.get(0);
        }
        Py module = Objects.requireNonNull(modules.get(root));
        boolean endsInside =
                root.isEmpty() || to.isEmpty() || to.equals(root) || to.startsWith(root + ".");
        if (!endsInside
                || (!isSequential(module)
                        && !Py.of(module.attribute("_modules")).entries.isEmpty())) {
            throw Refusal.of(
                    "A pickle does not hold the forward() of %s%s",
                    endsInside ? module.name : "the module that joins `from` and `to`", advice());
        }
        if (!isSequential(module) && to.isEmpty() && modules.size() > 1) {
            throw Refusal.of(
                    "'%s' is one layer, and a pickle does not hold the forward() that calls it%s",
                    root, advice());
        }
        return root;
    }

    private String advice() {
        List<String> chains =
                modules.keySet().stream()
                        .filter(name -> !name.isEmpty() && isSequential(modules.get(name)))
                        .limit(12)
                        .toList();
        return (chains.isEmpty()
                        ? "; "
                        : "; if one of the nn.Sequentials "
                                + chains
                                + " is the whole decoder, name it with `from` (and any last"
                                + " activation that forward() adds with `outputActivation`)."
                                + " Otherwise ")
                + "save the model with torch.jit.trace, or list its layers with `layers`. "
                + layersAdvice.get();
    }

    private static String parent(String path) {
        return path.substring(0, Math.max(0, path.lastIndexOf('.')));
    }

    private static boolean isSequential(@Nullable Py module) {
        return module != null && module.name.equals("torch.nn.modules.container.Sequential");
    }

    private Object run(String path, Object input) {
        Py module = modules.get(path);
        if (module == null) {
            throw Refusal.damaged("'" + path + "' is no module");
        }
        starts.put(path, ((Symbol) input).name());
        Object x = input;
        if (!Py.of(module.attribute("_forward_hooks")).entries.isEmpty()
                || Py.of(module.attribute("_forward_pre_hooks")).entries.values().stream()
                        .anyMatch(hook -> !normalisesWeights(Py.of(hook)))) {
            x = new Symbol(graph.emit("hook", path, Map.of(), ((Symbol) x).name()));
        }
        if (isSequential(module)) {
            for (Object key : Py.of(module.attribute("_modules")).entries.keySet()) {
                if (String.valueOf(key).isEmpty()) {
                    throw Refusal.damaged("a module has no name");
                }
                x = run(path.isEmpty() ? String.valueOf(key) : path + "." + key, x);
            }
        } else {
            x = layer(path, module, x);
        }
        ends.put(path, ((Symbol) x).name());
        if (!path.isEmpty()) {
            graph.nameEnd(((Symbol) x).name(), path);
        }
        return x;
    }

    private static boolean normalisesWeights(Py hook) {
        return hook.name.matches(
                        "torch\\.nn\\.utils\\.(weight_norm\\.WeightNorm|spectral_norm\\.SpectralNorm)")
                && hook.attribute("name").equals("weight");
    }

    /** Layers run as in eval mode, whatever mode they were saved in. */
    private Object layer(String path, Py module, Object x) {
        if (!module.name.startsWith("torch.nn.modules.")) {
            return unsupported(path, module.name, x);
        }
        String type = module.simpleName().replaceFirst("[12]d$", "");
        boolean tracked = !module.attribute("track_running_stats").equals(false);
        return switch (type) {
            case "Conv" -> convolution(path, module, x);
            case "Softmax" ->
                    call(
                            path,
                            module,
                            x,
                            module.simpleName().endsWith("2d") ? "softmax -3" : "softmax dim");
            case "BatchNorm" ->
                    call(
                            path,
                            module,
                            x,
                            "batch_norm"
                                    + STATISTICS
                                    + (tracked ? "False" : "True")
                                    + " momentum eps");
            case "InstanceNorm" ->
                    call(
                            path,
                            module,
                            x,
                            "instance_norm"
                                    + STATISTICS
                                    + (tracked ? "False" : "True")
                                    + " momentum eps");
            default ->
                    Optional.ofNullable(CALLS.get(type))
                            .or(() -> activation(type))
                            .map(words -> call(path, module, x, words))
                            .orElseGet(() -> unsupported(path, module.simpleName(), x));
        };
    }

    private Object unsupported(String path, String type, Object x) {
        return new Symbol(graph.emit("module " + type, path, Map.of(), ((Symbol) x).name()));
    }

    private static Optional<String> activation(String type) {
        return ActivationTable.find(kind -> !type.isEmpty() && kind.torchModule().equals(type))
                .map(PickledModules::words);
    }

    private static String words(ActivationKind kind) {
        return kind.parameters().stream()
                .map(ActivationKind.Parameter::torchName)
                .collect(Collectors.joining(" ", kind.torchFunction() + " ", ""));
    }

    private Object convolution(String path, Py module, Object x) {
        if (module.attribute("padding_mode") instanceof String mode && !mode.equals("zeros")) {
            Object padded =
                    call(path, module, x, "pad _reversed_padding_repeated_twice padding_mode");
            return call(path, module, padded, "conv2d weight bias stride None dilation groups");
        }
        return call(path, module, x, "conv2d weight bias stride padding dilation groups");
    }

    /** The words are an operator, and then its further arguments: fields or literals. */
    private Object call(String path, Py module, Object x, String words) {
        String[] parts = words.trim().split(" +", -1);
        List<Object> arguments = new ArrayList<>(List.of(x));
        Arrays.stream(parts, 1, parts.length)
                .map(word -> argument(path, module, word))
                .forEach(arguments::add);
        return TorchOperators.call(
                new TorchCall(graph, parts[0], path, module.simpleName(), arguments, Map.of()));
    }

    private Object argument(String path, Py module, String word) {
        if (word.matches("True|False")) {
            return Boolean.valueOf(word);
        }
        if (word.matches("-?\\d")) {
            return Long.valueOf(word);
        }
        return word.equals("weight") ? weight(path, module) : field(module, word);
    }

    /** A hook for weight or spectral norm computes the weights anew at each call. */
    private Object weight(String path, Py module) {
        UnaryOperator<String> part =
                name -> field(module, name) instanceof Symbol tensor ? tensor.name() : "";
        for (Object hook : Py.of(module.attribute("_forward_pre_hooks")).entries.values()) {
            if (normalisesWeights(Py.of(hook))) {
                WeightForm form =
                        Py.of(hook).simpleName().equals("WeightNorm")
                                ? WeightForm.WEIGHT_NORM
                                : WeightForm.SPECTRAL_NORM;
                return new Symbol(
                        form.emit(graph, path, Py.of(hook).attribute("dim").equals(1L), part));
            }
        }
        return field(module, "weight");
    }

    private Object field(Py module, String name) {
        Object value =
                Stream.of("_parameters", "_buffers")
                        .map(part -> Py.of(module.attribute(part)).entries.get(name))
                        .filter(Objects::nonNull)
                        .findFirst()
                        .orElse(module.attribute(name));
        Optional<StoredTensor> tensor = tensors.tensor(value);
        if (tensor.isPresent()) {
            return new Symbol(graph.constant(tensor.get()::load));
        }
        return value instanceof Py list && list.name.equals("torch.Size") ? list.item(0) : value;
    }
}
