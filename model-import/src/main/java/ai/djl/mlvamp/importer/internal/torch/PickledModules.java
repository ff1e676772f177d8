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
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * Builds the graph of a pickled module. A pickle holds no code, so only PyTorch's own classes have
 * a known forward pass, and only {@code nn.Sequential} has a known order.
 */
final class PickledModules {
    /** The operators whose class has the same name but for its underscores and capitals. */
    private static final String NAMESAKES =
            "linear conv conv_transpose batch_norm instance_norm group_norm layer_norm rms_norm"
                + " prelu celu softplus gelu glu softsign log_sigmoid softmax log_softmax flatten"
                + " unflatten pixel_shuffle pixel_unshuffle reflection_pad replication_pad avg_pool"
                + " max_pool adaptive_avg_pool";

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
        String from = options.get("from");
        String to = options.get("to");
        for (String name : List.of(from, to)) {
            if (!name.isEmpty() && !modules.containsKey(name)) {
                throw new Refusal("The file has no module named '" + name + "'" + advice());
            }
        }
        String root = root(from, to);
        graph.addInput("latent");
        graph.addOutput(run(root, "latent"), root);
        String start = from.isEmpty() ? "" : starts.getOrDefault(from, "");
        String end = ends.getOrDefault(to.isEmpty() ? root : to, "");
        Cut cut = Cut.of(graph, start, end, options.head(), options);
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
        if (!endsInside || (!isSequential(module) && !module.entries("_modules").isEmpty())) {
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
        String choice =
                "if one of the nn.Sequentials "
                        + chains
                        + " is the whole decoder, name it with `from` (and any last activation that"
                        + " forward() adds with `outputActivation`). Otherwise ";
        String otherwise =
                "save the model with torch.jit.trace, or list its layers with `layers`. ";
        return "; " + (chains.isEmpty() ? "" : choice) + otherwise + layersAdvice.get();
    }

    private static String parent(String path) {
        return path.substring(0, Math.max(0, path.lastIndexOf('.')));
    }

    private static boolean isSequential(@Nullable Py module) {
        return module != null && module.name.equals("torch.nn.modules.container.Sequential");
    }

    private String run(String path, String input) {
        Py module = modules.get(path);
        if (module == null) {
            throw Refusal.damaged("'" + path + "' is no module");
        }
        starts.put(path, input);
        Collection<Object> before = module.entries("_forward_pre_hooks").values();
        boolean plain =
                module.entries("_forward_hooks").isEmpty()
                        && before.stream().map(Py::of).allMatch(PickledModules::normalisesWeights);
        String x = plain ? input : graph.emit("hook", path, Map.of(), input);
        if (isSequential(module)) {
            for (Object key : module.entries("_modules").keySet()) {
                if (String.valueOf(key).isEmpty()) {
                    throw Refusal.damaged("a module has no name");
                }
                x = run(path.isEmpty() ? String.valueOf(key) : path + "." + key, x);
            }
        } else {
            x = layer(path, module, x);
        }
        ends.put(path, x);
        if (!path.isEmpty()) {
            graph.nameEnd(x, path);
        }
        return x;
    }

    private static boolean normalisesWeights(Py hook) {
        return hook.name.matches(
                        "torch\\.nn\\.utils\\.(weight_norm\\.WeightNorm|spectral_norm\\.SpectralNorm)")
                && hook.attribute("name").equals("weight");
    }

    /** A layer's fields are named as its operator's arguments. It runs as in eval mode. */
    private String layer(String path, Py module, String input) {
        boolean known = module.name.startsWith("torch.nn.modules.");
        String type = known ? module.simpleName() : module.name;
        String operator = known ? operator(type.replaceFirst("[12]d$", "")) : "";
        if (operator.isEmpty()) {
            return graph.emit("module " + type, path, Map.of(), input);
        }
        Map<String, Object> given = new HashMap<>();
        given.put("weight", weight(path, module));
        given.put("training", module.attribute("track_running_stats").equals(false));
        if (type.equals("Softmax2d")) {
            given.put("dim", -3L);
        }
        Function<String, Object> fields =
                name -> given.computeIfAbsent(name, key -> field(module, key));
        Symbol x = new Symbol(input);
        if (operator.equals("conv")
                && fields.apply("padding_mode") instanceof String mode
                && !mode.equals("zeros")) {
            List<Object> padding =
                    List.of(x, fields.apply("_reversed_padding_repeated_twice"), mode);
            x = TorchOperators.call(new TorchCall(graph, "pad", path, type, padding, fields));
            given.put("padding", Py.NONE);
        }
        return TorchOperators.call(new TorchCall(graph, operator, path, type, List.of(x), fields))
                .name();
    }

    /** Returns the operator of one of PyTorch's classes, or an empty string. */
    private static String operator(String type) {
        for (String name : NAMESAKES.split(" ", -1)) {
            if (name.replace("_", "").equalsIgnoreCase(type)) {
                return name;
            }
        }
        return switch (type) {
            case "" -> "";
            case "Upsample", "UpsamplingNearest", "UpsamplingBilinear" -> "interpolate";
            case "ZeroPad", "ConstantPad" -> "constant_pad_nd";
            case "Identity", "Dropout", "AlphaDropout" -> "clone";
            default ->
                    ActivationTable.find(kind -> kind.torchModule().equals(type))
                            .map(ActivationKind::torchFunction)
                            .orElse("");
        };
    }

    /** A hook for weight or spectral norm computes the weights anew at each call. */
    private Object weight(String path, Py module) {
        UnaryOperator<String> part =
                name -> field(module, name) instanceof Symbol tensor ? tensor.name() : "";
        for (Object hook : module.entries("_forward_pre_hooks").values()) {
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
        Object value = module.entries("_buffers").getOrDefault(name, module.attribute(name));
        value = module.entries("_parameters").getOrDefault(name, value);
        Optional<StoredTensor> tensor = tensors.tensor(value);
        if (tensor.isPresent()) {
            return new Symbol(graph.constant(tensor.get()::load));
        }
        return value instanceof Py list && list.name.equals("torch.Size") ? list.item(0) : value;
    }
}
