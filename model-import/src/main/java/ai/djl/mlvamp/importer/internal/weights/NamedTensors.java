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

    private static final Pattern NUMBER = Pattern.compile("\\d{1,9}");

    /** The fields that only training needs. */
    private static final Pattern BOOKKEEPING =
            Pattern.compile("num_batches_tracked|total_(ops|params)");

    final Map<String, StoredTensor> tensors = new LinkedHashMap<>();

    /** By prefix, in the file's order. */
    final Map<String, StoredLayer> layers = new LinkedHashMap<>();

    /** What a pickled module records of its layers, by prefix. */
    final Map<String, Spelling> spellings;

    final List<String> warnings = new ArrayList<>();

    private final Set<String> used = new HashSet<>();
    private final Set<StoredLayer> listed = new LinkedHashSet<>();

    NamedTensors(Map<String, StoredTensor> stored, Map<String, Spelling> spellings) {
        this.spellings = spellings;
        stored.forEach(
                (name, tensor) ->
                        tensors.put(name.replace('/', '.').replaceFirst(":0$", ""), tensor));
        for (String name : tensors.keySet()) {
            WeightForm.of(name, tensors.keySet())
                    .ifPresent(
                            form -> {
                                List<Long> shape = shape(name);
                                boolean statistics =
                                        form == WeightForm.BATCH_NORM
                                                || form == WeightForm.KERAS_BATCH_NORM;
                                Kind kind =
                                        statistics
                                                ? Kind.BATCH_NORM
                                                : (shape.size() > 2
                                                        ? Kind.CONVOLUTION
                                                        : (shape.size() == 2
                                                                ? Kind.DENSE
                                                                : Kind.SCALE));
                                if (!shape.isEmpty()) {
                                    layers.merge(
                                            form.prefix(name),
                                            new StoredLayer(form.prefix(name), kind, form, shape),
                                            (a, b) -> a.form().compareTo(b.form()) < 0 ? a : b);
                                }
                            });
        }
    }

    /** Returns a name without the prefixes that checkpoints and wrappers add. */
    static String unwrapped(String name) {
        return name.length() > 1000 ? name : name.replaceFirst(WRAPPERS, "");
    }

    /** Returns a key by which layer 2 sorts before layer 10. */
    static String numericOrder(String name) {
        return NUMBER.matcher(name)
                .replaceAll(number -> "0".repeat(9 - number.group().length()) + number.group());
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
                        throw new Refusal(
                                "the tensor '"
                                        + name
                                        + "' holds whole numbers, as quantised weights do; save the"
                                        + " model in floats");
                    }
                    return tensor;
                });
    }

    /** A listed layer with more tensors than we read, such as an adapter's, computes otherwise. */
    void refuseUnknownFields() {
        for (StoredLayer layer : listed) {
            String prefix = layer.prefix() + ".";
            List<String> unknown =
                    tensors.keySet().stream()
                            .filter(name -> name.startsWith(prefix) && !used.contains(name))
                            .filter(
                                    name ->
                                            !BOOKKEEPING
                                                    .matcher(
                                                            name.substring(
                                                                    name.lastIndexOf('.') + 1))
                                                    .matches())
                            .filter(
                                    name ->
                                            !layer.form()
                                                    .supersedes(name.substring(prefix.length())))
                            .limit(6)
                            .toList();
            if (!unknown.isEmpty()) {
                throw new Refusal(
                        "The layer '"
                                + layer.prefix()
                                + "' also has the tensors "
                                + unknown
                                + ", which `layers` would ignore; merge them into its weights, or"
                                + " export the model as ONNX");
            }
        }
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
            throw new Refusal(
                    "'"
                            + given
                            + "' in `layers` could be any of "
                            + found.stream().limit(5).map(tensor).toList()
                            + "; give more of its prefix");
        }
        for (String chosen : found) {
            endings.stream()
                    .filter(
                            other ->
                                    !other.equals(chosen)
                                            && shape(tensor.apply(other))
                                                    .equals(shape(tensor.apply(chosen))))
                    .findFirst()
                    .ifPresent(
                            other ->
                                    warnings.add(
                                            "'"
                                                    + given
                                                    + "' in `layers` was read as '"
                                                    + chosen
                                                    + "', but could also be '"
                                                    + other
                                                    + "'; give its whole name"));
        }
        return found.stream().findFirst();
    }
}
