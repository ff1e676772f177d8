package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.Device;
import ai.djl.mlvamp.importer.internal.lower.Cut;
import ai.djl.mlvamp.importer.internal.lower.ImportOptions;
import ai.djl.mlvamp.importer.internal.lower.Lowered;
import ai.djl.mlvamp.importer.internal.lower.Lowering;
import ai.djl.mlvamp.importer.internal.lower.Verdict;
import ai.djl.mlvamp.importer.internal.weights.Archive;
import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.EngineImport;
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
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Reads a TorchScript archive: traced, scripted or frozen. */
public final class ScriptReader {

    private static final String FORWARD = "forward";
    private static final String OUTPUT = "output:";

    private final ScriptCode code;
    private final ScriptArchive archive;
    private final ScriptTracer tracer;
    private final ScriptTracer.Submodule whole;
    private final List<String> methods;
    private final ImportOptions options;
    private final List<Py> storages = new ArrayList<>();
    private final List<String> warnings = new ArrayList<>();

    /** The part that is the generator, once the code has been followed. */
    private @Nullable Cut cut;

    private ScriptReader(Archive zip, String root, ImportOptions options, Budget budget) {
        this.options = options;
        code = new ScriptCode(zip, root);

        Py module = Py.of(Unpickler.load(ByteBuffer.wrap(zip.read(root + "data.pkl")), storages));
        Py constants =
                Py.of(Unpickler.load(ByteBuffer.wrap(zip.read(root + "constants.pkl")), storages));
        archive = new ScriptArchive(zip, root, code, module.name);
        TorchTensors attributes = TorchTensors.inArchive(zip, root, "data/", budget);
        TorchTensors constantTensors = TorchTensors.inArchive(zip, root, "constants/", budget);
        tracer = new ScriptTracer(code, attributes, constants, constantTensors);
        whole = new ScriptTracer.Submodule(module, "", "self");
        methods = code.methods(module.name);
        tracer.graph.markAsScript();
    }

    /** Imports the archive under a root folder, or has the engine run it if the options allow. */
    public static ImportedModel read(
            Archive zip, String root, ImportOptions options, Budget budget) {
        options.refuseLayers("A TorchScript file");
        ScriptReader reader = new ScriptReader(zip, root, options, budget);
        Device device = !options.has("device") ? null : Device.fromName(options.get("device"));
        if (reader.archive.isSaved()) {
            if (device == null) {
                throw new Refusal(
                        "The file runs only on the PyTorch engine; allow that with the option"
                                + " device");
            }
            return reader.archive.runSaved(device);
        }
        Optional<String> entry = reader.entry(options.get("from"));
        String why;
        try {
            Cut cut = reader.follow(entry);
            if (device == null
                    || device.getDeviceType().equals(Device.Type.CPU)
                    || reader.original(cut).isEmpty()) {
                return reader.imported(cut, budget);
            }
            why = "Our own kernels run only on the CPU";
        } catch (Refusal e) {
            why = e.getMessage() + reader.otherMethods(entry.orElse(""));
            if (!(e instanceof Unsupported)) {
                throw new Refusal(why);
            } else if (device == null) {
                throw new Refusal(why + ". The option device would let the PyTorch engine try it");
            }
        }
        return reader.onEngine(entry, device, why);
    }

    private Cut follow(Optional<String> entry) {
        Object result =
                entry.isPresent()
                        ? tracer.trace(whole, entry.get())
                        : tracer.trace(submodule(options.get("from")), FORWARD);
        entry.ifPresent(tracer.graph::nameStart);
        cut = cut(result);
        return cut;
    }

    private ImportedModel imported(Cut part, Budget budget) {
        Lowered lowered = Lowering.lower(tracer.graph, part, Map.of(), budget);
        Optional<List<String>> original = original(part);
        List<String> body =
                original.orElseGet(() -> tracer.replay.between(part.inputs(), part.outputs()));
        String method = Replay.method(archive.className(), part.inputs(), body);
        Verdict verdict =
                options.verify()
                        ? ScriptCheck.run(archive, method, storages, lowered)
                        : Verdict.TURNED_OFF;
        if (original.isEmpty()) {
            verdict = verdict.indirect("no one submodule or method spans the cut");
        }
        return lowered.finish("TorchScript", verdict, warnings);
    }

    /** The engine runs only the model's own methods, never our reading of them. */
    private ImportedModel onEngine(Optional<String> entry, Device device, String why) {
        String[] label = options.get("conditionInput").split(":", -1);
        List<String> inputs = label[0].isEmpty() ? List.of("latent") : List.of("latent", "label");
        Optional<List<String>> body = Optional.empty();
        if (cut != null) {
            inputs = cut.inputs();
            body = original(cut);
        } else if (!options.has("to")
                && entry.isPresent()
                && (!options.has("from") || methods.contains(options.get("from")))) {
            // The code could not be followed, so its method is called whole.
            List<String> names = tracer.graph.inputs();
            String call =
                    names.stream()
                            .map(name -> name.equals(label[0]) ? "label" : "latent")
                            .collect(Collectors.joining(", "));
            body =
                    Optional.of(List.of("return self." + entry.get() + "(" + call + ")"))
                            .filter(any -> names.size() == (label[0].isEmpty() ? 1 : 2));
        }
        boolean sized =
                label[0].isEmpty() || (label.length == 2 && label[1].matches("[1-9]\\d{0,5}"));
        if (body.isEmpty()
                || !sized
                || !(options.get("logVariance") + options.get("conditionColumns")).isEmpty()) {
            throw Refusal.of(
                    "%s. The PyTorch engine can run only a whole method or submodule, with one"
                            + " output, and with any labels given as `conditionInput` NAME:SIZE",
                    why);
        }
        int labels = label[0].isEmpty() ? 0 : Integer.parseInt(label[1]);
        String method = Replay.method(archive.className(), inputs, body.get());
        return archive.run(
                method, new EngineImport.Form(options.latentSizes(), labels), device, why);
    }

    private Optional<List<String>> original(Cut part) {
        return tracer.replay.original(part.inputs(), part.outputs());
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
            throw Refusal.of(
                    "The module has no forward method; name %s with `from`",
                    methods.isEmpty()
                            ? "the submodule that is the decoder"
                            : "one of its methods " + methods);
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

    private Cut cut(Object result) {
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
        String to = options.get("to");
        String head = options.head();
        String logVariance = "";
        if (!head.isEmpty()) {
            // A bare index or key counts among the results of --to, or else of the model.
            String owner = to.isEmpty() ? OUTPUT : to.replaceFirst(":.*", "") + ":";
            logVariance = end(ends, ends.containsKey(owner + head) ? owner + head : head);
            ends.values().removeIf(logVariance::equals);
        }
        boolean method = methods.contains(options.get("from"));
        String from = method ? "" : end(tracer.starts, options.get("from"));
        Cut part = Cut.of(tracer.graph, from, end(ends, to), logVariance, options);
        return method ? part.asChosen() : part;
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
                throw Refusal.of(
                        "'%s' returns several tensors; pick one of %s with `to`, or name the index"
                                + " of a log variance with `logVariance`",
                        module,
                        results.stream().map(name -> name + source(tensors, name)).toList());
            }
            List<String> known =
                    tensors.keySet().stream()
                            .filter(name -> !name.isEmpty() && !name.startsWith(":"))
                            .sorted()
                            .limit(40)
                            .toList();
            throw Refusal.of(
                    "The model calls no submodule named '%s'; %s",
                    module,
                    known.isEmpty()
                            ? "it has none, as after freezing, so save the decoder alone"
                            : "the choices are " + known);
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
