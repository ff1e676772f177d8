package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.importer.internal.lower.Cut;
import ai.djl.mlvamp.importer.internal.lower.ImportOptions;
import ai.djl.mlvamp.importer.internal.lower.Lowered;
import ai.djl.mlvamp.importer.internal.lower.Lowering;
import ai.djl.mlvamp.importer.internal.lower.Verdict;
import ai.djl.mlvamp.importer.internal.weights.Archive;
import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.Node;
import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.internal.lowering.Unsupported;
import ai.djl.mlvamp.spi.ImportedModel;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;

/** Reads a TorchScript archive: traced, scripted or frozen. */
public final class ScriptReader {

    private static final String FORWARD = "forward";
    private static final String OUTPUT = "output:";

    private final ScriptCode code;
    private final ScriptTracer tracer;
    private final ScriptTracer.Submodule whole;
    private final List<String> methods;
    private final List<String> warnings = new ArrayList<>();

    private ScriptReader(ScriptCode code, ScriptTracer tracer, Py module) {
        this.code = code;
        this.tracer = tracer;
        whole = new ScriptTracer.Submodule(module, "", "self");
        methods = code.methods(module.name);
    }

    /** Traces, lowers and checks the archive under a root folder. */
    public static ImportedModel read(
            Archive archive, String root, ImportOptions options, Budget budget) {
        options.refuseLayers("A TorchScript file");
        ScriptCode code = new ScriptCode(archive, root);
        List<Py> storages = new ArrayList<>();
        Py module =
                Py.of(Unpickler.load(ByteBuffer.wrap(archive.read(root + "data.pkl")), storages));
        Py constants =
                Py.of(
                        Unpickler.load(
                                ByteBuffer.wrap(archive.read(root + "constants.pkl")), storages));
        ScriptTracer tracer =
                new ScriptTracer(
                        code,
                        TorchTensors.inArchive(archive, root, "data/", budget),
                        constants,
                        TorchTensors.inArchive(archive, root, "constants/", budget));
        ScriptReader reader = new ScriptReader(code, tracer, module);
        Optional<String> entry = reader.entry(options.from());
        Object result =
                entry.isPresent()
                        ? tracer.trace(reader.whole, entry.get())
                        : tracer.trace(reader.submodule(options.from()), FORWARD);

        entry.ifPresent(tracer.graph::nameStart);
        Lowered lowered;
        try {
            lowered = Lowering.lower(tracer.graph, reader.cut(result, options), Map.of(), budget);
        } catch (Refusal e) {
            String other =
                    e instanceof Unsupported
                            ? ". The same model often imports if you export it as ONNX"
                            : "";
            throw new Refusal(e.getMessage() + reader.otherMethods(entry.orElse("")) + other);
        }
        Cut cut = lowered.cut();
        List<String> inputs =
                cut.label().isEmpty() ? List.of(cut.input()) : List.of(cut.input(), cut.label());
        Optional<List<String>> original = tracer.replay.original(inputs, cut.outputs());
        String method =
                Replay.method(
                        module.name,
                        inputs,
                        original.orElseGet(() -> tracer.replay.between(inputs, cut.outputs())));
        Set<String> types =
                storages.stream()
                        .map(storage -> Py.of(storage.item(1)).simpleName())
                        .collect(Collectors.toSet());
        Verdict verdict =
                options.verify()
                        ? new ScriptCheck(archive, root, code)
                                .run(module.name, method, types, lowered)
                        : Verdict.TURNED_OFF;
        if (original.isEmpty()) {
            verdict = verdict.indirect("no one submodule or method spans the cut");
        }
        return verdict.on(lowered, "TorchScript", reader.warnings);
    }

    /** Returns the method to trace, unless the module only holds its parts and has none. */
    private Optional<String> entry(String from) {
        if (methods.contains(from)) {
            return Optional.of(from);
        }
        if (methods.contains(FORWARD) || methods.size() == 1) {
            return Optional.of(methods.contains(FORWARD) ? FORWARD : methods.get(0));
        }
        if (from.isEmpty() || !methods.isEmpty()) {
            throw new Refusal(
                    "The module has no forward method; name "
                            + (methods.isEmpty()
                                    ? "the submodule that is the decoder"
                                    : "one of its methods " + methods)
                            + " with `from`");
        }
        return Optional.empty();
    }

    private String otherMethods(String traced) {
        List<String> others =
                methods.stream()
                        .filter(name -> !name.equals(traced) && !name.equals(FORWARD))
                        .limit(8)
                        .toList();
        return others.isEmpty() ? "" : ". `from` can also name one of the methods " + others;
    }

    private ScriptTracer.Submodule submodule(String path) {
        Object value = whole;
        for (String name : path.split("\\.", -1)) {
            value = tracer.attribute(value, name);
        }
        if (value instanceof ScriptTracer.Submodule found
                && code.methods(found.object().name).contains(FORWARD)) {
            return found;
        }
        throw new Refusal("The model has no submodule named '" + path + "' with a forward method");
    }

    private Cut cut(Object result, ImportOptions options) {
        Map<String, String> ends = new LinkedHashMap<>(tracer.ends);
        ScriptTracer.results(result)
                .forEach(
                        (key, tensor) -> {
                            String label = OUTPUT + (key.equals("") ? 0 : key);
                            tracer.graph.addOutput(tensor, label);
                            ends.put(label, tensor);
                        });
        tracer.ends.forEach(
                (name, tensor) -> {
                    if (!name.matches("(:.*)?")) {
                        tracer.graph.nameEnd(tensor, name);
                    }
                });
        String to = options.to();
        String head = options.logVariance();
        String logVariance = "";
        if (!head.isEmpty() && !options.halvesOutput()) {
            // A bare index or key counts among the results of --to, or else of the model.
            String owner = to.isEmpty() ? OUTPUT : to.replaceFirst(":.*", "") + ":";
            logVariance = end(ends, ends.containsKey(owner + head) ? owner + head : head);
            ends.values().removeIf(logVariance::equals);
        }
        boolean method = methods.contains(options.from());
        String from = method ? "" : end(tracer.starts, options.from());
        Cut cut = Cut.of(tracer.graph, from, end(ends, to), logVariance, options);
        return method ? cut.asChosen() : cut;
    }

    private String end(Map<String, String> tensors, String module) {
        String tensor = module.isEmpty() ? "" : tensors.get(module);
        if (tensor == null) {
            List<String> results =
                    tensors.keySet().stream()
                            .filter(name -> name.startsWith(module + ":"))
                            .toList();
            if (results.size() == 1) {
                return end(tensors, results.get(0));
            }
            if (!results.isEmpty()) {
                throw new Refusal(
                        "'"
                                + module
                                + "' returns several tensors; pick one of "
                                + results.stream()
                                        .map(name -> name + source(tensors, name))
                                        .toList()
                                + " with `to`, or name the index of a log variance with"
                                + " `logVariance`");
            }
            List<String> known =
                    tensors.keySet().stream()
                            .filter(name -> !name.isEmpty() && !name.startsWith(":"))
                            .sorted()
                            .limit(40)
                            .toList();
            throw new Refusal(
                    "The model calls no submodule named '"
                            + module
                            + "'; "
                            + (known.isEmpty()
                                    ? "it has none, as after freezing, so save the decoder alone"
                                    : "the choices are " + known));
        }
        if (module.matches(".+:\\d+") && !module.startsWith(OUTPUT)) {
            warnings.add(
                    "a trace may reorder a submodule's results; check that "
                            + module
                            + source(tensors, module)
                            + " is the one you mean");
        }
        return tensor;
    }

    private String source(Map<String, String> tensors, String name) {
        Node node = tracer.graph.producer(tensors.getOrDefault(name, ""));
        return node == null ? "" : " (from " + node + ")";
    }
}
