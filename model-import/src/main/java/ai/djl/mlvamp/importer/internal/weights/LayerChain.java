package ai.djl.mlvamp.importer.internal.weights;

import ai.djl.mlvamp.importer.internal.graph.Budget;
import ai.djl.mlvamp.importer.internal.graph.Graph;
import ai.djl.mlvamp.importer.internal.graph.ImportOptions;
import ai.djl.mlvamp.importer.internal.graph.Refusal;
import ai.djl.mlvamp.importer.internal.graph.StoredTensor;
import ai.djl.mlvamp.importer.internal.graph.Tensor;
import ai.djl.mlvamp.importer.internal.lower.Cut;
import ai.djl.mlvamp.importer.internal.lower.Lowered;
import ai.djl.mlvamp.importer.internal.lower.Lowering;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.spi.ImportedModel;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;

/** Builds the graph that a {@code --layers} chain describes, from a file's named tensors. */
public final class LayerChain {

    private static final String WRAPPERS =
            "^((state_dict|model_state_dict|model|module|_orig_mod)\\.)+";

    private final Map<String, StoredTensor> tensors;
    private final Graph graph = new Graph();

    private LayerChain(Map<String, StoredTensor> tensors) {
        this.tensors = tensors;
    }

    /** Imports named tensors. */
    public static ImportedModel read(
            Map<String, StoredTensor> stored, ImportOptions options, String format, Budget budget) {
        Map<String, StoredTensor> tensors = new LinkedHashMap<>();
        stored.forEach(
                (name, tensor) ->
                        tensors.put(name.replace('/', '.').replaceFirst(":0$", ""), tensor));
        if (options.layers().isEmpty()) {
            throw new Refusal(
                    "This "
                            + format
                            + " file holds weights but not activations, and a wrong guess would be"
                            + " silently wrong. List the layers with --layers (the argument"
                            + " layers). "
                            + ChainAdvice.describe(tensors));
        }
        if (!(options.from() + options.to() + options.conditionInput()).isEmpty()) {
            throw new Refusal(
                    "--layers already picks the part of the model; leave --from, --to and"
                            + " --condition-input out (--condition-columns marks labels)");
        }
        LayerChain chain = new LayerChain(tensors);
        chain.graph.addInput("latent");
        String x = "latent";
        for (String word : options.layers().split(",", -1)) {
            x = chain.step(x, word.trim());
        }
        Lowered lowered =
                Lowering.lower(
                        chain.graph, Cut.of(chain.graph, "latent", x, options), Map.of(), budget);
        return new ImportedModel(
                lowered.generator(), format, "not checked: the file holds no code to compare with");
    }

    /** Returns a name without the prefixes that checkpoints and wrappers add. */
    static String unwrapped(String name) {
        return name.length() > 1000 ? name : name.replaceFirst(WRAPPERS, "");
    }

    private String step(String x, String word) {
        String[] parts = word.split(":", 2);
        String setting = parts.length > 1 ? parts[1] : "";
        Optional<String> leaks =
                parts[0].equals("prelu") ? find(setting + ".weight") : Optional.empty();
        if (leaks.isPresent()) {
            return graph.emit("PRelu", word, Map.of(), x, constant(leaks.get()));
        }
        Optional<String> running = find(parts[0] + ".running_mean");
        if (running.isPresent()) {
            return batchNorm(x, word, running.get().replaceFirst("running_mean$", ""), setting);
        }
        Optional<String> weights = find(parts[0] + ".weight").or(() -> find(parts[0] + ".kernel"));
        if (weights.isPresent() && rank(weights.get()) != 1) {
            String bias = weights.get().replaceFirst("(weight|kernel)$", "bias");
            return dense(
                    x,
                    word,
                    weights.get(),
                    tensors.containsKey(bias) ? bias : "",
                    setting.isEmpty()
                            ? (weights.get().endsWith("kernel") ? "in_out" : "out_in")
                            : setting);
        }
        if (weights.isPresent()) {
            throw new Refusal(
                    "'"
                            + word
                            + "' is neither a linear layer nor a batch norm with running"
                            + " statistics. A LayerNormalization cannot be inverted yet; write a"
                            + " PReLU as prelu:"
                            + word);
        }
        Optional<Activation> activation = Activations.parse(word);
        if (activation.isPresent()) {
            return graph.emit("Activation", word, Map.of("spelling", word), x);
        }
        String[] pair = parts[0].split("\\+", 2);
        String matrix = require(pair[0]);
        if (pair.length == 1) {
            throw new Refusal(
                    "'"
                            + word
                            + "' names a tensor, not a layer; write it as WEIGHTS+BIAS, or as "
                            + pair[0]
                            + "+ if it has no bias");
        }
        return dense(x, word, matrix, pair[1].isEmpty() ? "" : require(pair[1]), setting);
    }

    private String dense(String x, String word, String weights, String bias, String layout) {
        List<Long> shape = Objects.requireNonNull(tensors.get(weights)).shape();
        if (shape.size() != 2) {
            throw new Refusal(
                    "'"
                            + word
                            + "' has weights of shape "
                            + shape
                            + (shape.size() > 2
                                    ? ", as a Conv layer does; convolutions cannot be inverted yet"
                                    : ", and not a matrix"));
        }
        boolean byRows = layout.equals("out_in");
        if (!byRows && !layout.equals("in_out")) {
            if (!layout.isEmpty() || bias.isEmpty() || shape.get(0).equals(shape.get(1))) {
                throw new Refusal(
                        "The layout of '"
                                + word
                                + "' cannot be told from its shapes; end it with :out_in (as in"
                                + " PyTorch) or :in_out (as in Keras)");
            }
            byRows =
                    Objects.requireNonNull(tensors.get(bias)).shape().contains(shape.get(0))
                            && shape.get(0) > 1;
        }
        String offsets =
                bias.isEmpty()
                        ? ""
                        : graph.emit(
                                "Reshape",
                                word,
                                Map.of("shape", Tensor.integers(shape.get(byRows ? 0 : 1))),
                                constant(bias));
        return graph.emit(
                "Gemm",
                word,
                Map.of("transB", byRows ? 1 : 0, "module", word),
                x,
                constant(weights),
                offsets);
    }

    private String batchNorm(String x, String word, String prefix, String epsilon) {
        if (!epsilon.matches("(\\d*\\.?\\d+([eE]-?\\d+)?)?")) {
            throw new Refusal(
                    "In '" + word + "', the part after the colon must be the batch norm's eps");
        }
        UnaryOperator<String> optional =
                field -> tensors.containsKey(prefix + field) ? constant(prefix + field) : "";
        return graph.emit(
                "BatchNormalization",
                word,
                Map.of("epsilon", epsilon.isEmpty() ? 1e-5 : Double.parseDouble(epsilon)),
                x,
                optional.apply("weight"),
                optional.apply("bias"),
                optional.apply("running_mean"),
                optional.apply("running_var"));
    }

    private int rank(String name) {
        return Objects.requireNonNull(tensors.get(name)).shape().size();
    }

    private String constant(String name) {
        return graph.constant(
                () -> {
                    Tensor tensor = Objects.requireNonNull(tensors.get(name)).load();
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

    private String require(String name) {
        return find(name)
                .orElseThrow(
                        () ->
                                new Refusal(
                                        "'"
                                                + name
                                                + "' in --layers is neither a layer of this file"
                                                + " nor an activation ("
                                                + Activations.spellings()
                                                + "). "
                                                + ChainAdvice.describe(tensors)));
    }

    /** Finds a tensor by its whole name, else by its name without wrappers, else by its ending. */
    private Optional<String> find(String given) {
        String wanted = given.replace('/', '.');
        for (Predicate<String> rule :
                List.<Predicate<String>>of(
                        wanted::equals,
                        name -> unwrapped(name).equals(wanted),
                        name -> name.endsWith("." + wanted))) {
            List<String> found = tensors.keySet().stream().filter(rule).limit(5).toList();
            if (found.size() > 1) {
                throw new Refusal(
                        "'"
                                + given
                                + "' in --layers could be any of "
                                + found
                                + "; give more of its prefix");
            }
            if (found.size() == 1) {
                return Optional.of(found.get(0));
            }
        }
        return Optional.empty();
    }
}
