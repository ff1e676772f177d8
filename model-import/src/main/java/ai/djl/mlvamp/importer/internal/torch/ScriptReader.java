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
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;

/** Reads a TorchScript archive: traced, scripted or frozen. */
public final class ScriptReader {

    private ScriptReader() {}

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
        ScriptTracer.Submodule whole = new ScriptTracer.Submodule(module, "", "self");
        // A module that only holds its parts, and never calls them, has no forward of its own.
        boolean callable =
                options.from().isEmpty() || code.method(module.name, "forward").isPresent();
        List<String> results =
                ScriptTracer.tensorsIn(
                        tracer.trace(callable ? whole : submodule(tracer, whole, options.from())));
        results.forEach(tracer.graph::addOutput);

        Cut cut =
                Cut.of(
                        tracer.graph,
                        end(tracer.starts, options.from(), tracer),
                        end(tracer.ends, options.to(), tracer),
                        options);
        Lowered lowered = Lowering.lower(tracer.graph, cut, Map.of(), budget);
        List<String> inputs =
                cut.label().isEmpty() ? List.of(cut.input()) : List.of(cut.input(), cut.label());
        boolean uncut =
                callable
                        && results.equals(List.of(cut.output()))
                        && Set.copyOf(tracer.graph.inputs())
                                .equals(
                                        cut.starts().stream()
                                                .filter(name -> !name.isEmpty())
                                                .collect(Collectors.toSet()));
        String method =
                uncut
                        ? ScriptCheck.callOfForward(module.name, inputs, tracer.graph.inputs())
                        : tracer.replay.method(
                                ScriptCheck.METHOD, module.name, inputs, cut.output());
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

    private static ScriptTracer.Submodule submodule(
            ScriptTracer tracer, ScriptTracer.Submodule whole, String path) {
        Object value = whole;
        for (String name : path.split("\\.", -1)) {
            value = tracer.attribute(value, name);
        }
        if (value instanceof ScriptTracer.Submodule found) {
            return found;
        }
        throw new Refusal("The model has no submodule named '" + path + "'");
    }

    private static String end(Map<String, String> tensors, String module, ScriptTracer tracer) {
        String tensor = module.isEmpty() ? "" : tensors.get(module);
        if (tensor == null) {
            List<String> called =
                    tracer.starts.keySet().stream()
                            .filter(name -> !name.isEmpty())
                            .limit(40)
                            .toList();
            throw new Refusal(
                    "The model's forward calls no submodule named '"
                            + module
                            + "'; "
                            + (called.isEmpty()
                                    ? "it has none, as after freezing, so save the decoder alone"
                                    : "it calls " + called));
        }
        return tensor;
    }
}
