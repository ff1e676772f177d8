package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.importer.internal.graph.Budget;
import ai.djl.mlvamp.importer.internal.graph.ImportOptions;
import ai.djl.mlvamp.importer.internal.graph.Refusal;
import ai.djl.mlvamp.importer.internal.lower.Cut;
import ai.djl.mlvamp.importer.internal.lower.Lowered;
import ai.djl.mlvamp.importer.internal.lower.Lowering;
import ai.djl.mlvamp.importer.internal.lower.Verification;
import ai.djl.mlvamp.importer.internal.weights.Archive;
import ai.djl.mlvamp.spi.ImportedModel;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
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

        Lowered lowered;
        try {
            lowered = Lowering.lower(tracer.graph, reader.cut(result, options), Map.of(), budget);
        } catch (Refusal e) {
            throw new Refusal(e.getMessage() + reader.otherMethods(entry.orElse("")));
        }
        Cut cut = lowered.cut();
        List<String> inputs =
                cut.label().isEmpty() ? List.of(cut.input()) : List.of(cut.input(), cut.label());
        boolean uncut =
                result instanceof Symbol only
                        && only.name().equals(cut.output())
                        && Set.copyOf(tracer.graph.inputs()).equals(Set.copyOf(inputs));
        String method =
                entry.isPresent() && uncut
                        ? Replay.method(
                                module.name,
                                inputs,
                                List.of(
                                        "return (self)."
                                                + entry.get()
                                                + "("
                                                + String.join(", ", tracer.graph.inputs())
                                                + ")"))
                        : Replay.method(
                                module.name, inputs, tracer.replay.between(inputs, cut.output()));
        Set<String> types =
                storages.stream()
                        .map(storage -> Py.of(storage.item(1)).simpleName())
                        .collect(Collectors.toSet());
        String check =
                options.verify()
                        ? new ScriptCheck(archive, root, code)
                                .run(module.name, method, types, lowered)
                        : Verification.TURNED_OFF;
        return new ImportedModel(lowered.generator(), "TorchScript", check);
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
                            + " with --from");
        }
        return Optional.empty();
    }

    private String otherMethods(String traced) {
        List<String> others =
                methods.stream()
                        .filter(name -> !name.equals(traced) && !name.equals(FORWARD))
                        .limit(8)
                        .toList();
        return others.isEmpty() ? "" : ". --from can also name one of the methods " + others;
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
        Map<String, String> ends = new HashMap<>(tracer.ends);
        boolean dict = Py.of(result).kind == Py.Kind.DICT;
        List<Object> items = result instanceof Py several ? several.items : List.of(result);
        for (int i = dict ? 1 : 0; i < items.size(); i += dict ? 2 : 1) {
            if (items.get(i) instanceof Symbol output) {
                String label = OUTPUT + (dict ? items.get(i - 1) : i);
                tracer.graph.addOutput(output.name(), label);
                ends.put(label, output.name());
            }
        }
        String to = end(ends, options.to());
        return methods.contains(options.from())
                ? Cut.of(tracer.graph, "", to, options).asChosen()
                : Cut.of(tracer.graph, end(tracer.starts, options.from()), to, options);
    }

    private String end(Map<String, String> tensors, String module) {
        String tensor = module.isEmpty() ? "" : tensors.get(module);
        if (tensor == null) {
            List<String> known =
                    tensors.keySet().stream()
                            .filter(name -> !name.isEmpty())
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
        return tensor;
    }
}
