package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.internal.lowering.Refusal;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/**
 * The part of a graph that is the generator, by tensor names.
 *
 * @param label the label input, or an empty string
 * @param labelSize its size where the user gave it, or 0
 * @param labelColumns the columns of the main input that are labels
 * @param latentShape the main input's sizes for one sample, where the user gave them
 * @param logVariance the second output, the name of a half of the first, or an empty string
 * @param chosen whether the user named the start
 */
public record Cut(
        String input,
        String label,
        int labelSize,
        List<Integer> labelColumns,
        List<Long> latentShape,
        String output,
        String logVariance,
        boolean chosen) {

    private static final Pattern COLUMNS = Pattern.compile("(\\d{1,6})(?:-(\\d{1,6}))?");
    private static final Pattern SIZED = Pattern.compile("(.+):(\\d{1,6})");

    /**
     * Completes what the user has said.
     *
     * @param from the first tensor, or an empty string
     * @param to the last tensor, or an empty string
     * @param head the tensor that holds a log variance, or an empty string
     */
    public static Cut of(
            SourceGraph graph, String from, String to, String head, ImportOptions options) {
        String label = options.conditionInput();
        Matcher sized = SIZED.matcher(label);
        boolean hasSize = !graph.has(label) && sized.matches();
        label = hasSize ? sized.group(1) : label;
        for (String name : List.of(from, to, label, head)) {
            if (!name.isEmpty() && !graph.has(name)) {
                throw Refusal.of(
                        "The model has no tensor named '%s'; its inputs are %s and its outputs"
                                + " %s%s",
                        name,
                        graph.inputs(),
                        graph.outputs(),
                        CutAdvice.suggest(graph, graph.outputs()));
            }
        }
        if (!label.isEmpty() && !options.conditionColumns().isEmpty()) {
            throw new Refusal("Give `conditionInput` or `conditionColumns`, not both");
        }
        String output = to.isEmpty() ? onlyOutput(graph, from, head) : to;
        if (output.equals(head)) {
            throw new Refusal("`to` and `logVariance` name the same tensor; `to` takes the mean");
        }
        String input = from.isEmpty() ? onlyInput(graph, output, label) : from;
        return new Cut(
                input,
                label,
                hasSize ? Integer.parseInt(sized.group(2)) : 0,
                columns(options.conditionColumns()),
                options.latentSizes(),
                output,
                options.halvesOutput() ? options.logVariance() : head,
                !from.isEmpty() || options.whole());
    }

    /** Returns this cut as one that the user has confirmed. */
    public Cut asChosen() {
        return new Cut(
                input, label, labelSize, labelColumns, latentShape, output, logVariance, true);
    }

    /** Returns the tensors at which the generator ends: its output, and any second one. */
    public List<String> outputs() {
        return logVariance.matches("|(first|second)-half")
                ? List.of(output)
                : List.of(output, logVariance);
    }

    /** Returns whether the log variance is the first half of the one output. */
    boolean logVarianceLeads() {
        return logVariance.equals("first-half");
    }

    /** Returns the tensors at which the generator starts. */
    public Set<String> starts() {
        return new HashSet<>(List.of(input, label));
    }

    static boolean reaches(SourceGraph graph, String from, String to) {
        return from.equals(to)
                || graph.slice(List.of(to), Set.of(from)).stream()
                        .anyMatch(node -> node.inputs().contains(from));
    }

    private static String onlyOutput(SourceGraph graph, String from, String head) {
        Predicate<String> follows =
                name -> from.isEmpty() || (!name.equals(from) && reaches(graph, from, name));
        List<String> outputs =
                graph.outputs().stream()
                        .filter(name -> !name.equals(head))
                        .limit(32)
                        .filter(follows)
                        .toList();
        if (outputs.size() != 1) {
            boolean mayBeHead = outputs.size() == 2 && head.isEmpty();
            throw new Refusal(
                    ("The model has %s outputs%s, and needs one; pick it with `to`%s%s. The"
                                    + " outputs are %s")
                            .formatted(
                                    outputs.size(),
                                    (from.isEmpty() ? "" : " after `from`"),
                                    (mayBeHead
                                            ? ", or name a log variance with `logVariance`"
                                            : ""),
                                    (from.isEmpty()
                                            ? CutAdvice.suggest(graph, graph.outputs())
                                            : ""),
                                    outputs.stream().map(graph::outputLabel).toList()));
        }
        return outputs.get(0);
    }

    private static String onlyInput(SourceGraph graph, String output, String label) {
        Set<String> used =
                graph.slice(List.of(output), Set.of(label)).stream()
                        .flatMap(node -> node.inputs().stream())
                        .collect(Collectors.toSet());
        List<String> inputs =
                graph.inputs().stream()
                        .filter(name -> used.contains(name) && !name.equals(label))
                        .toList();
        if (inputs.size() != 1) {
            Lowering.refuseUnsupported(
                    graph,
                    graph.slice(List.of(output), Set.of(label)),
                    () -> CutAdvice.suggest(graph, List.of(output)));
            throw new Refusal(
                    inputs.isEmpty()
                            ? "The output depends on no input; export the decoder with its latent"
                                    + " as the input"
                            : "The model has the inputs "
                                    + inputs
                                    + "; name the one that holds labels with `conditionInput`");
        }
        return inputs.get(0);
    }

    private static List<Integer> columns(String text) {
        if (text.isEmpty()) {
            return List.of();
        }
        Matcher range = COLUMNS.matcher(text);
        int first = range.matches() ? Integer.parseInt(range.group(1)) : -1;
        int last = first >= 0 && range.group(2) != null ? Integer.parseInt(range.group(2)) : first;
        if (first < 0 || last < first) {
            throw new Refusal(
                    "`conditionColumns` must be FIRST-LAST, such as 20-29, but is '" + text + "'");
        }
        return IntStream.rangeClosed(first, last).boxed().toList();
    }
}
