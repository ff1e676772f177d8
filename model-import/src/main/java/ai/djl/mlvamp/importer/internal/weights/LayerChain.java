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
import java.util.HashMap;
import java.util.HashSet;
import java.util.IntSummaryStatistics;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Builds the graph that a {@code --layers} chain describes, from a file's named tensors. */
public final class LayerChain {

    private static final String LABEL = "label";
    private static final Pattern NUMBERED = Pattern.compile("((?:.*\\.)?)(\\d{1,9})\\.[a-z_]+");
    private static final String WRAPPERS =
            "^((state_dict|model_state_dict|model|module|_orig_mod)\\.)+";

    private final Map<String, StoredTensor> tensors;
    private final Graph graph = new Graph();
    private final Set<String> used = new HashSet<>();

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
        ImportOptions labelled =
                new ImportOptions(
                        "",
                        "",
                        "",
                        chain.graph.has(LABEL) ? LABEL : "",
                        options.conditionColumns(),
                        false);
        Lowered lowered =
                Lowering.lower(
                        chain.graph, Cut.of(chain.graph, "latent", x, labelled), Map.of(), budget);
        chain.refuseOmissions(lowered.cut().labelColumns().size());
        return new ImportedModel(
                lowered.generator(), format, "not checked: the file holds no code to compare with");
    }

    /** Returns a name without the prefixes that checkpoints and wrappers add. */
    static String unwrapped(String name) {
        return name.length() > 1000 ? name : name.replaceFirst(WRAPPERS, "");
    }

    static boolean isEmbedding(String name) {
        return name.matches("(?i).*emb[^.]*\\.weight");
    }

    static String embeddingHint(String name) {
        String prefix = unwrapped(name).replaceFirst("\\.weight$", "");
        return "If '"
                + prefix
                + "' embeds a label, start the chain with embed_first:"
                + prefix
                + " or embed_last:"
                + prefix
                + ", as it comes before or after the latent.";
    }

    /** A chain can fit and yet skip a part of the model, which would be silently wrong. */
    private void refuseOmissions(int labelColumns) {
        Map<String, IntSummaryStatistics> spans = new HashMap<>();
        used.stream()
                .map(NUMBERED::matcher)
                .filter(Matcher::matches)
                .forEach(
                        name ->
                                spans.computeIfAbsent(
                                                name.group(1), parent -> new IntSummaryStatistics())
                                        .accept(Integer.parseInt(name.group(2))));
        tensors.forEach(
                (name, tensor) -> {
                    Matcher numbered = NUMBERED.matcher(name);
                    IntSummaryStatistics span =
                            !used.contains(name)
                                            && name.matches(".*\\.(weight|running_mean)")
                                            && numbered.matches()
                                    ? spans.get(numbered.group(1))
                                    : null;
                    if (span != null
                            && Integer.parseInt(numbered.group(2)) > span.getMin()
                            && Integer.parseInt(numbered.group(2)) < span.getMax()) {
                        throw new Refusal(
                                "--layers skips '"
                                        + name
                                        + "', which lies between layers that it lists; add it to"
                                        + " the chain");
                    }
                    if (isEmbedding(name)
                            && tensor.shape().size() == 2
                            && tensor.shape().get(1) == labelColumns) {
                        throw new Refusal(
                                "--condition-columns would bypass '"
                                        + name
                                        + "'. "
                                        + embeddingHint(name));
                    }
                });
    }

    private String embed(String x, String word, String table, boolean first) {
        if (!graph.has(LABEL)) {
            graph.addInput(LABEL);
        }
        String embedded =
                graph.emit("Gather", word, Map.of(), constant(require(table + ".weight")), LABEL);
        return graph.emit(
                "Concat", word, Map.of("axis", 1), first ? embedded : x, first ? x : embedded);
    }

    private String step(String x, String word) {
        String[] parts = word.split(":", 2);
        String setting = parts.length > 1 ? parts[1] : "";
        if (parts[0].matches("embed_(first|last)")) {
            return embed(x, word, setting, parts[0].endsWith("first"));
        }
        Optional<String> leaks =
                parts[0].equals("prelu") ? find(setting + ".weight") : Optional.empty();
        if (leaks.isPresent()) {
            return graph.emit("PRelu", word, Map.of(), x, constant(leaks.get()));
        }
        Optional<String> running = find(parts[0] + ".running_mean");
        if (running.isPresent()) {
            return batchNorm(x, word, running.get().replaceFirst("running_mean$", ""), setting);
        }
        for (DenseWeights form : DenseWeights.values()) {
            Optional<String> weights =
                    find(parts[0] + "." + form.matrix())
                            .filter(
                                    name ->
                                            rank(name) != 1
                                                    && DenseWeights.of(name, tensors.keySet())
                                                            .isPresent());
            if (weights.isPresent()) {
                String prefix = form.prefix(weights.get());
                String layout =
                        setting.isEmpty()
                                ? (form == DenseWeights.KERAS ? "in_out" : "out_in")
                                : setting;
                return dense(
                        x,
                        word,
                        weights.get(),
                        form.emit(graph, prefix, this::constant),
                        tensors.containsKey(prefix + ".bias") ? prefix + ".bias" : "",
                        layout);
            }
        }
        if (find(parts[0] + ".weight").isPresent()) {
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
        return dense(
                x,
                word,
                matrix,
                constant(matrix),
                pair[1].isEmpty() ? "" : require(pair[1]),
                setting);
    }

    private String dense(
            String x, String word, String stored, String weights, String bias, String layout) {
        List<Long> shape = Objects.requireNonNull(tensors.get(stored)).shape();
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
                weights,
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
        used.add(name);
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
