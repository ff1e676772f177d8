package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.importer.internal.graph.Budget;
import ai.djl.mlvamp.importer.internal.graph.Graph;
import ai.djl.mlvamp.importer.internal.graph.ImportOptions;
import ai.djl.mlvamp.importer.internal.graph.Refusal;
import ai.djl.mlvamp.importer.internal.graph.StoredTensor;
import ai.djl.mlvamp.importer.internal.lower.Cut;
import ai.djl.mlvamp.importer.internal.lower.Lowering;
import ai.djl.mlvamp.model.Generator;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.function.BiFunction;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Builds the graph of a pickled module. A pickle holds no code, so only PyTorch's own classes have
 * a known forward pass, and only {@code nn.Sequential} has a known order.
 */
final class PickledModules {

    private static final Map<String, String> PLAIN =
            Map.of(
                    "ReLU",
                    "relu",
                    "Sigmoid",
                    "sigmoid",
                    "Tanh",
                    "tanh",
                    "SiLU",
                    "silu",
                    "SELU",
                    "selu",
                    "Hardsigmoid",
                    "hardsigmoid",
                    "Identity",
                    "clone",
                    "Dropout",
                    "clone",
                    "Dropout1d",
                    "clone",
                    "AlphaDropout",
                    "clone");

    private final Map<String, Py> modules;
    private final TorchTensors tensors;
    private final Graph graph = new Graph();
    private final TorchOperators operators = new TorchOperators(graph);
    private final Map<String, String> starts = new HashMap<>();
    private final Map<String, String> ends = new HashMap<>();

    PickledModules(Map<String, Py> modules, TorchTensors tensors) {
        this.modules = modules;
        this.tensors = tensors;
    }

    Generator lower(ImportOptions options, Budget budget) {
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
                        options);
        return Lowering.lower(graph, cut, Map.of(), budget).generator();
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
            throw new Refusal(
                    "A pickle does not hold the forward() of "
                            + (endsInside ? module.name : "the module that joins --from and --to")
                            + advice());
        }
        if (!isSequential(module) && to.isEmpty() && modules.size() > 1) {
            throw new Refusal(
                    "'"
                            + root
                            + "' is one layer, and a pickle does not hold the forward() that calls"
                            + " it"
                            + advice());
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
                                + " is the whole decoder, name it with --from (and any last"
                                + " activation that forward() adds with --output-activation)."
                                + " Otherwise ")
                + "list the layers with --layers, or save the model with torch.jit.trace";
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
        if (Stream.of("_forward_hooks", "_forward_pre_hooks")
                .anyMatch(hooks -> !Py.of(module.attribute(hooks)).entries.isEmpty())) {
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
        return x;
    }

    /** Layers run as in eval mode, whatever mode they were saved in. */
    private Object layer(String path, Py module, Object x) {
        String type =
                module.name.startsWith("torch.nn.modules.") ? module.simpleName() : module.name;
        BiFunction<String, String, Object> call =
                (operator, fields) -> {
                    List<Object> arguments = new ArrayList<>(List.of(x));
                    Arrays.stream(fields.split(" "))
                            .filter(field -> !field.isEmpty())
                            .forEach(field -> arguments.add(field(module, field)));
                    return operators.call(operator, path, arguments, Map.of());
                };
        return switch (type) {
            case "Linear" -> call.apply("linear", "weight bias");
            case "BatchNorm1d", "BatchNorm2d" ->
                    call.apply(
                            "batch_norm", "weight bias running_mean running_var none momentum eps");
            case "LeakyReLU" -> call.apply("leaky_relu", "negative_slope");
            case "PReLU" -> call.apply("prelu", "weight");
            case "ELU", "CELU" -> call.apply(type.toLowerCase(Locale.ROOT), "alpha");
            case "Softplus" -> call.apply("softplus", "beta threshold");
            case "GELU" -> call.apply("gelu", "approximate");
            case "Hardtanh", "ReLU6" -> call.apply("hardtanh", "min_val max_val");
            case "Flatten" -> call.apply("flatten", "start_dim end_dim");
            case "Unflatten" -> call.apply("unflatten", "dim unflattened_size");
            default -> call.apply(PLAIN.getOrDefault(type, type), "");
        };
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
