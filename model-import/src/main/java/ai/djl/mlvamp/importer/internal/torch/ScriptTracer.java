package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.importer.internal.graph.Budget;
import ai.djl.mlvamp.importer.internal.graph.Graph;
import ai.djl.mlvamp.importer.internal.graph.Refusal;
import ai.djl.mlvamp.importer.internal.graph.StoredTensor;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;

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

    final Graph graph = new Graph();
    final Replay replay = new Replay();

    /** The tensors at which each submodule was first entered and last left. */
    final Map<String, String> starts = new LinkedHashMap<>();

    final Map<String, String> ends = new HashMap<>();

    private final ScriptCode code;
    private final TorchTensors attributes;
    private final TorchTensors constantTensors;
    private final Py constants;
    private final TorchOperators operators = new TorchOperators(graph);
    private String path = "";
    private int steps;
    private int nesting;
    private int uncertain;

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
        if (code.find("class", module.object().name).stream()
                .flatMap(type -> type.body().stream())
                .anyMatch(
                        line ->
                                line.starts("__forward_hooks__")
                                        || line.starts("__forward_pre_hooks__"))) {
            throw new Refusal(
                    "The module has hooks that run around its forward; save it with"
                            + " torch.jit.trace");
        }
        List<Object> inputs = new ArrayList<>();
        Statements.parameters(forward).stream()
                .skip(1)
                .filter(tokens -> !tokens.contains("="))
                .forEach(
                        tokens -> {
                            String name =
                                    tokens.get(0).matches("v\\d+")
                                            ? tokens.get(0) + "_"
                                            : tokens.get(0);
                            graph.addInput(name);
                            inputs.add(new Symbol(name));
                        });
        return call(new Method(module, forward), inputs, Map.of());
    }

    Object attribute(Object owner, String name) {
        if (owner instanceof Expression.Name prefix) {
            if (prefix.dotted().equals("CONSTANTS") && name.matches("c\\d{1,8}")) {
                return stored(
                        constants.item(Integer.parseInt(name.substring(1))),
                        constantTensors,
                        name,
                        "CONSTANTS." + name);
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
            return stored(
                    value,
                    attributes,
                    module.path().isEmpty() ? name : module.path() + "." + name,
                    "getattr(" + module.source() + ", \"" + name + "\")");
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
        if (name.dotted().startsWith("__torch__.")) {
            Optional<ScriptCode.Line> defined = code.find("def", name.dotted());
            return defined.isPresent()
                    ? Statements.invoke(this, defined.get(), arguments, keywords)
                    : Py.sequence(arguments);
        }
        Py given = Py.sequence(arguments);
        return switch (name.dotted()) {
            case "getattr" -> attribute(given.item(0), String.valueOf(given.item(1)));
            case "annotate", "unchecked_cast" -> given.item(1);
            case "ops.prim.unchecked_unwrap_optional" -> given.item(0);
            case "uninitialized", "torch.warn", "torch.format" -> Py.NONE;
            default ->
                    Scalars.fold(name.dotted(), arguments)
                            .orElseGet(() -> operator(name.dotted(), arguments, keywords));
        };
    }

    /** Returns a value that the lowering refuses, should the generator need it. */
    Symbol unknown(String what, List<Object> inputs) {
        String[] operands =
                inputs.stream()
                        .filter(Symbol.class::isInstance)
                        .map(input -> ((Symbol) input).name())
                        .toArray(String[]::new);
        return new Symbol(
                graph.emit(
                        "script " + what, path.isEmpty() ? "forward" : path, Map.of(), operands));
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
            throw new Refusal(
                    "The TorchScript code is past the limit of "
                            + MAX_STEPS
                            + " steps or "
                            + MAX_NESTING
                            + " levels of nesting; save the decoder alone");
        }
    }

    void descend() {
        nesting++;
        spend(0);
    }

    void ascend() {
        nesting--;
    }

    /** Returns the tensors in a result, which may be a tuple or a dict. */
    private static List<String> tensorsIn(Object result) {
        List<Object> values = result instanceof Py several ? several.items : List.of(result);
        return values.stream()
                .filter(Symbol.class::isInstance)
                .map(value -> ((Symbol) value).name())
                .toList();
    }

    private Object enter(Method method, List<Object> arguments, Map<String, Object> keywords) {
        String outer = path;
        path = method.owner().path();
        tensorsIn(Py.sequence(arguments)).stream()
                .findFirst()
                .ifPresent(name -> starts.putIfAbsent(path, name));
        List<Object> all = new ArrayList<>(List.of(method.owner()));
        all.addAll(arguments);
        Object result = Statements.invoke(this, method.code(), all, keywords);
        // A traced module returns what later code needs of it, with its own result last.
        tensorsIn(result).stream()
                .reduce((earlier, later) -> later)
                .ifPresent(name -> ends.put(path, name));
        path = outer;
        return result;
    }

    private Object operator(String dotted, List<Object> arguments, Map<String, Object> keywords) {
        String name = dotted.substring(dotted.lastIndexOf('.') + 1);
        boolean inPlace = name.length() > 1 && name.endsWith("_") && !name.endsWith("__");
        boolean builtIn =
                dotted.equals("int")
                        || dotted.equals("torch." + name)
                        || dotted.equals("ops.prim." + name);
        arguments.forEach(argument -> spend(Py.of(argument).items.size()));
        Symbol result =
                builtIn && !name.isEmpty()
                        ? operators.call(
                                inPlace ? name.substring(0, name.length() - 1) : name,
                                path,
                                arguments,
                                keywords)
                        : unknown(dotted, arguments);
        replay.record(result, dotted, arguments, keywords);
        if (inPlace && !arguments.isEmpty() && arguments.get(0) instanceof Symbol changed) {
            changed.rename(uncertain > 0 ? unknown("If", List.of(changed)).name() : result.name());
            return changed;
        }
        return result;
    }

    private Object stored(Object value, TorchTensors tensors, String childPath, String source) {
        Optional<StoredTensor> tensor = tensors.tensor(value);
        if (tensor.isPresent()) {
            Symbol symbol = new Symbol(graph.constant(tensor.get()::load));
            replay.define(symbol, source);
            return symbol;
        }
        Py object = Py.of(value);
        if (object.name.startsWith("__torch__.")) {
            return new Submodule(object, childPath, source);
        }
        // Typed lists are pickled inside a call that tags them.
        return object.name.startsWith("torch.jit._pickle.") ? object.item(0) : value;
    }
}
