package ai.djl.mlvamp.importer.internal.weights;

import ai.djl.mlvamp.importer.internal.lower.SourceGraph;
import ai.djl.mlvamp.importer.internal.lower.StoredTensor;
import ai.djl.mlvamp.importer.internal.weights.StoredLayer.Kind;
import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.internal.lowering.Tensor;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.UnaryOperator;
import java.util.regex.Pattern;

/** A file's tensors, by name and by the layer that owns them, and which of them a chain uses. */
final class NamedTensors {

    private static final String WRAPPERS =
            "^((state_dict|model_state_dict|model|module|_orig_mod)\\.)+";

    /** The fields that only training needs. */
    private static final Pattern BOOKKEEPING =
            Pattern.compile("num_batches_tracked|total_(ops|params)");

    final Map<String, StoredTensor> tensors = new LinkedHashMap<>();

    /** By prefix, in the file's order. */
    final Map<String, StoredLayer> layers = new LinkedHashMap<>();

    final List<String> warnings = new ArrayList<>();

    private final Set<String> used = new HashSet<>();
    private final Set<StoredLayer> listed = new LinkedHashSet<>();

    NamedTensors(Map<String, StoredTensor> stored) {
        stored.forEach(
                (name, tensor) ->
                        tensors.put(name.replace('/', '.').replaceFirst(":0$", ""), tensor));
        for (String name : tensors.keySet()) {
            WeightForm form = WeightForm.of(name, tensors.keySet());
            if (form != null && !shape(name).isEmpty()) {
                StoredLayer layer = new StoredLayer(form.prefix(name), form, shape(name));
                layers.merge(
                        layer.prefix(), layer, (a, b) -> a.form().compareTo(b.form()) < 0 ? a : b);
            }
        }
    }

    /** Returns a name without the prefixes that checkpoints and wrappers add. */
    static String unwrapped(String name) {
        return name.length() > 1000 ? name : name.replaceFirst(WRAPPERS, "");
    }

    List<Long> shape(String name) {
        return Objects.requireNonNull(tensors.get(name)).shape();
    }

    /** Returns whether the convolutions are Keras's, whose images have their channels last. */
    boolean hasChannelsLast() {
        return layers.values().stream()
                .anyMatch(layer -> layer.isKeras() && layer.kind() == Kind.CONVOLUTION);
    }

    Set<StoredLayer> listed() {
        return listed;
    }

    /** Finds a layer, which so counts as listed. */
    Optional<StoredLayer> layer(String given) {
        Optional<StoredLayer> layer =
                find(given, layers.keySet(), this::mainTensor).map(layers::get);
        layer.ifPresent(listed::add);
        return layer;
    }

    Optional<String> tensor(String given) {
        return find(given, tensors.keySet(), name -> name);
    }

    boolean isUsed(StoredLayer layer) {
        return used.contains(mainTensor(layer.prefix()));
    }

    /** Adds a tensor to a graph, and returns its name there; an empty one if the file lacks it. */
    String constant(SourceGraph graph, String name) {
        StoredTensor stored = tensors.get(name);
        if (stored == null) {
            return "";
        }
        used.add(name);
        return graph.constant(
                () -> {
                    Tensor tensor = stored.load();
                    if (tensor.isIntegral()) {
                        throw Refusal.of(
                                "the tensor '%s' holds whole numbers, as quantised weights do;"
                                        + " save the model in floats",
                                name);
                    }
                    return tensor;
                });
    }

    /** A listed layer with more tensors than we read, such as an adapter's, computes otherwise. */
    void refuseUnknownFields() {
        for (StoredLayer layer : listed) {

            List<String> unknown =
                    tensors.keySet().stream()
                            .filter(name -> isIgnoredField(layer, name))
                            .limit(6)
                            .toList();
            if (!unknown.isEmpty()) {
                throw new Refusal(
                        ("The layer '%s' also has the tensors %s, which `layers` would ignore;"
                             + " merge them into its weights, or export the model as ONNX")
                                .formatted(layer.prefix(), unknown));
            }
        }
    }

    private boolean isIgnoredField(StoredLayer layer, String name) {
        String prefix = layer.prefix() + ".";
        return name.startsWith(prefix)
                && !used.contains(name)
                && !BOOKKEEPING.matcher(name.substring(name.lastIndexOf('.') + 1)).matches()
                && !layer.form().supersedes(name.substring(prefix.length()));
    }

    private String mainTensor(String prefix) {
        return prefix + "." + Objects.requireNonNull(layers.get(prefix)).form().main();
    }

    /** Goes by the whole name, else by the name without wrappers, else by its ending. */
    private Optional<String> find(String given, Set<String> names, UnaryOperator<String> tensor) {
        String wanted = given.replace('/', '.');
        if (names.contains(wanted)) {
            return Optional.of(wanted);
        }
        List<String> endings = names.stream().filter(name -> name.endsWith("." + wanted)).toList();
        List<String> wrapped =
                endings.stream().filter(name -> unwrapped(name).equals(wanted)).toList();
        List<String> found = wrapped.isEmpty() ? endings : wrapped;
        if (found.size() > 1) {
            throw Refusal.of(
                    "'%s' in `layers` could be any of %s; give more of its prefix",
                    given, found.stream().limit(5).map(tensor).toList());
        }
        if (found.isEmpty()) {
            return Optional.empty();
        }
        String chosen = found.get(0);
        for (String other : endings) {
            if (!other.equals(chosen)
                    && shape(tensor.apply(other)).equals(shape(tensor.apply(chosen)))) {
                warnings.add(
                        ("'%s' in `layers` was read as '%s', but could also be '%s'; give its"
                                        + " whole name")
                                .formatted(given, chosen, other));
                break;
            }
        }
        return Optional.of(chosen);
    }
}
