package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.importer.internal.lower.SourceGraph;
import ai.djl.mlvamp.importer.internal.lower.StoredTensor;
import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.Node;
import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.internal.lowering.Unsupported;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * Follows a TorchScript module's code with symbolic tensors, and records the operators in the order
 * that they would run. Nothing is computed, and nothing in the file can call out.
 */
final class ScriptTracer {

    private static final int MAX_STEPS = 2_000_000;
    private static final int MAX_NESTING = 4 * Budget.MAX_DEPTH;

    /** A submodule, with its dotted path and the code that reaches it. */
    record Submodule(Py object, String path, String source) {}

    private record Method(Submodule owner, ScriptCode.Line code) {}

    /** The library's functions that branch on ranks, which are not known here. */
    private static final Pattern BUILT_IN_FUNCTION =
            Pattern.compile(
                    "__torch__\\.torch\\.nn\\.functional\\.(?:\\w+\\.)?(interpolate|_verify_\\w+_size)");

    final SourceGraph graph = new SourceGraph();
    final Replay replay = new Replay();

    /** The tensors at which each submodule was first entered and last left. */
    final Map<String, String> starts = new LinkedHashMap<>();

    /** A submodule with several results has one entry for each, such as {@code decoder:0}. */
    final Map<String, String> ends = new LinkedHashMap<>();

    private final ScriptCode code;
    private final TorchTensors attributes;
    private final TorchTensors constantTensors;
    private final Py constants;
    private final Map<Object, Symbol> storedTensors = new HashMap<>();
    private String path = "";
    private int steps;
    private int nesting;
    private int uncertain;

    /** The rank of the inputs while inside a recurrent module, which branches on it; or else 0. */
    private long assumedRank;

    ScriptTracer(
            ScriptCode code, TorchTensors attributes, Py constants, TorchTensors constantTensors) {
        this.code = code;
        this.attributes = attributes;
        this.constants = constants;
        this.constantTensors = constantTensors;
    }

    /** Runs one of a module's methods on new inputs, one for each parameter that it needs. */
    Object trace(Submodule module, String method) {
        ScriptCode.Line forward = code.method(module.object().name, method).orElseThrow();
        if (Stream.of("__forward_hooks__", "__forward_pre_hooks__")
                .anyMatch(
                        hooks -> code.members(module.object().name, hooks).findAny().isPresent())) {
            throw new Refusal(
                    "The module has hooks that run around its forward; save it with"
                            + " torch.jit.trace");
        }
        List<Object> inputs = new ArrayList<>();
        for (List<String> tokens : Statements.parameters(forward).stream().skip(1).toList()) {
            if (!tokens.contains("=")) {
                String name = tokens.get(0).matches("v\\d+") ? tokens.get(0) + "_" : tokens.get(0);
                graph.addInput(name);
                inputs.add(new Symbol(name));
            }
        }
        return call(new Method(module, forward), inputs, Map.of());
    }

    Object attribute(Object owner, String name) {
        if (owner instanceof Expression.Name prefix) {
            if (prefix.dotted().equals("CONSTANTS") && name.matches("c\\d{1,8}")) {
                Object value = constants.item(Integer.parseInt(name.substring(1)));
                return stored(value, constantTensors, name, "CONSTANTS." + name);
            }
            spend(prefix.dotted().length() / 16);
            return new Expression.Name(prefix.dotted() + "." + name);
        }
        if (!(owner instanceof Submodule module)) {
            return unknown("attribute " + name, List.of(owner));
        }
        Object value = Py.of(module.object().state).entries.get(name);
        if (value != null) {
            spend(module.source().length() / 16);
            String child = module.path().isEmpty() ? name : module.path() + "." + name;
            return stored(
                    value,
                    attributes,
                    child,
                    "getattr(%s, \"%s\")".formatted(module.source(), name));
        }
        return code.method(module.object().name, name)
                .<Object>map(method -> new Method(module, method))
                .orElseGet(() -> unknown("attribute " + name, List.of()));
    }

    Object index(Object owner, Object key) {
        if (owner instanceof Py list
                && list.kind == Py.Kind.SEQUENCE
                && key instanceof Long at
                && at >= -list.items.size()
                && at < list.items.size()) {
            return list.item(Math.floorMod(at, list.items.size()));
        }
        return owner instanceof Expression.Name
                ? owner
                : operator("torch.__getitem__", List.of(owner, key), Map.of());
    }

    Object call(Object function, List<Object> arguments, Map<String, Object> keywords) {
        if (function instanceof Method method) {
            return enter(method, arguments, keywords);
        }
        if (!(function instanceof Expression.Name name)) {
            return unknown("call", arguments);
        }
        Matcher builtIn = BUILT_IN_FUNCTION.matcher(name.dotted());
        if (builtIn.matches()) {
            return builtIn.group(1).equals("interpolate")
                    ? operator(name.dotted(), "interpolate", arguments, keywords)
                    : Py.NONE;
        }
        if (name.dotted().startsWith("__torch__.")) {
            Optional<ScriptCode.Line> defined = code.find("def", name.dotted());
            return defined.isPresent()
                    ? Statements.invoke(this, defined.get(), arguments, keywords)
                    : Py.sequence(arguments);
        }
        if (name.dotted().matches("torch\\.(_set_item|insert|pop|clear|remove|reverse|update)")) {
            throw changesList();
        }
        Py given = Py.sequence(arguments);
        return switch (name.dotted()) {
            case "getattr" -> attribute(given.item(0), String.valueOf(given.item(1)));
            case "annotate", "unchecked_cast" -> given.item(1);
            case "ops.prim.unchecked_unwrap_optional", "torch.list_with_default" -> given.item(0);
            case "torch.dim" ->
                    assumedRank > 0
                            ? (Object) assumedRank
                            : operator(name.dotted(), arguments, keywords);
            case "torch.append", "torch.extend" -> grow(name.dotted(), given);

            case "uninitialized", "torch.warn", "torch.format" -> Py.NONE;
            default ->
                    Scalars.fold(name.dotted(), arguments)
                            .orElseGet(() -> operator(name.dotted(), arguments, keywords));
        };
    }

    /** Returns a value that the lowering refuses, should the generator need it. */
    Symbol unknown(String what, List<Object> inputs) {
        List<String> operands = List.copyOf(results(Py.sequence(inputs)).values());
        String module = path.isEmpty() ? "forward" : path;
        return new Symbol(
                graph.emit("script " + what, module, Map.of(), operands.toArray(String[]::new)));
    }

    /** Runs code that may not really run, so that its in-place changes are not believed. */
    <T> T uncertainly(Supplier<T> action) {
        uncertain++;
        T result = action.get();
        uncertain--;
        return result;
    }

    void spend(int count) {
        steps += count + 1;
        if (steps > MAX_STEPS || nesting > MAX_NESTING) {
            throw Refusal.pastLimit(
                    "TorchScript code",
                    MAX_STEPS,
                    "steps or " + MAX_NESTING + " levels of nesting");
        }
    }

    void descend() {
        nesting++;
        spend(0);
    }

    void ascend() {
        nesting--;
    }

    private static Refusal changesList() {
        return new Unsupported("The model rewrites a list or dict as it runs");
    }

    private Object grow(String function, Py arguments) {
        Py list = Py.of(arguments.item(0));
        Py more =
                function.equals("torch.append")
                        ? Py.sequence(List.of(arguments.item(1)))
                        : Py.of(arguments.item(1));
        if (uncertain > 0 || list.kind != Py.Kind.SEQUENCE || more.kind != Py.Kind.SEQUENCE) {
            throw changesList();
        }
        spend(more.items.size());
        list.items.addAll(List.copyOf(more.items));
        return list;
    }

    private Object enter(Method method, List<Object> arguments, Map<String, Object> keywords) {
        String outer = path;
        path = method.owner().path();
        long outerRank = assumedRank;
        assumedRank = TorchRecurrence.batchedRank(method.owner().object());
        arguments.stream()
                .filter(Symbol.class::isInstance)
                .findFirst()
                .ifPresent(first -> starts.putIfAbsent(path, ((Symbol) first).name()));
        List<Object> all = new ArrayList<>(List.of(method.owner()));
        all.addAll(arguments);
        String name = method.code().tokens().get(1);
        Replay.Statement call =
                Replay.call("(" + method.owner().source() + ")." + name, arguments, keywords);
        // An instance norm's forward only picks a method by its input's rank.
        ScriptCode.Line body =
                name.equals("forward")
                        ? code.method(method.owner().object().name, "_apply_instance_norm")
                                .orElse(method.code())
                        : method.code();
        Object result = Statements.invoke(this, body, all, keywords);
        Map<Object, String> results = results(result);
        replay.recordMethod(call, results);
        // A traced module also returns the sizes and weights that later code needs of it.
        results.values().removeIf(this::isSizeOrWeight);
        spend(ends.size() / 16);
        ends.keySet().removeIf(key -> key.equals(path) || key.startsWith(path + ":"));
        results.forEach(
                (key, tensor) -> ends.put(results.size() == 1 ? path : path + ":" + key, tensor));
        path = outer;
        assumedRank = outerRank;
        return result;
    }

    /** Returns a result's tensors: by index in a tuple, by key in a dict, or under an empty key. */
    static Map<Object, String> results(Object result) {
        Map<Object, String> tensors = new LinkedHashMap<>();
        if (result instanceof Symbol only) {
            tensors.put("", only.name());
        }
        Py several = Py.of(result);
        boolean dict = several.kind == Py.Kind.DICT;
        for (int i = dict ? 1 : 0; i < several.items.size(); i += dict ? 2 : 1) {
            if (several.item(i) instanceof Symbol tensor) {
                tensors.put(dict ? several.item(i - 1) : (Object) (long) i, tensor.name());
            }
        }
        return tensors;
    }

    private boolean isSizeOrWeight(String tensor) {
        Node node = graph.producer(tensor);
        while (node != null
                && node.operator().matches("Identity|Cast|Gather")
                && !node.inputs().isEmpty()) {
            spend(0);
            Node earlier = graph.producer(node.inputs().get(0));
            if (earlier != null && earlier.operator().equals("Shape")) {
                return true;
            }
            node = earlier;
        }
        return graph.loader(tensor) != null;
    }

    private Object operator(String dotted, List<Object> arguments, Map<String, Object> keywords) {
        String name = dotted.substring(dotted.lastIndexOf('.') + 1);
        boolean builtIn =
                dotted.matches("int|float")
                        || dotted.equals("torch." + name)
                        || dotted.equals("ops.prim." + name);
        boolean inPlace = name.length() > 1 && name.endsWith("_") && !name.endsWith("__");
        String plain = inPlace ? name.substring(0, name.length() - 1) : name;
        Symbol result = operator(dotted, builtIn ? plain : "", arguments, keywords);
        Object target = inPlace ? Py.sequence(arguments).item(0) : keywords.get("out");
        return target instanceof Symbol changed ? overwrite(changed, result) : result;
    }

    /** The name is the operator's in {@link TorchOperators}, or empty for a custom one. */
    private Symbol operator(
            String dotted, String name, List<Object> arguments, Map<String, Object> keywords) {
        arguments.forEach(argument -> spend(Py.of(argument).items.size()));
        Function<String, Object> named = keyword -> keywords.getOrDefault(keyword, Py.NONE);
        TorchCall call = new TorchCall(graph, name, path, name, arguments, named);
        Symbol result = name.isEmpty() ? unknown(dotted, arguments) : TorchOperators.call(call);
        replay.record(result, Replay.call(dotted, arguments, keywords));
        return result;
    }

    /** Whatever shares the storage changes too, in a way that is not followed. */
    private Symbol overwrite(Symbol changed, Symbol result) {
        String written = uncertain > 0 ? unknown("If", List.of(changed)).name() : result.name();
        spend(changed.aliases().size());
        if (changed.aliases().size() > 1) {
            String stale = unknown("write through a view", List.of(result)).name();
            changed.aliases().forEach(alias -> alias.rename(stale));
        }
        changed.rename(written);
        return changed;
    }

    private Object stored(Object value, TorchTensors tensors, String childPath, String source) {
        Optional<StoredTensor> tensor = tensors.tensor(value);
        if (tensor.isPresent()) {
            Symbol symbol = storedTensors.get(value);
            if (symbol == null) {
                symbol = new Symbol(graph.constant(tensor.get()::load));
                storedTensors.put(value, symbol);
                replay.record(symbol, new Replay.Statement(source, Set.of()));
            }
            return symbol;
        }
        Py object = Py.of(value);
        if (object.name.startsWith("__torch__.")) {
            return new Submodule(object, childPath, source);
        }
        // Typed lists are pickled inside a call that tags them.
        Object plain = object.name.startsWith("torch.jit._pickle.") ? object.item(0) : value;
        List<Object> items = Py.of(plain).items;
        spend(items.size());
        if (items.isEmpty() || !items.stream().allMatch(item -> tensors.tensor(item).isPresent())) {
            return plain;
        }
        List<Object> symbols = new ArrayList<>();
        for (Object item : items) {
            symbols.add(stored(item, tensors, childPath, source + "[" + symbols.size() + "]"));
        }
        return Py.sequence(symbols);
    }
}
