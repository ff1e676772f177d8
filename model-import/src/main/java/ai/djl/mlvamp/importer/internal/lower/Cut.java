package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.internal.lowering.Node;
import ai.djl.mlvamp.internal.lowering.Refusal;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;

/**
 * The part of a graph that is the generator, by tensor names.
 *
 * @param label the label input, or an empty string
 * @param logVariance the second output, or an empty string
 * @param chosen whether the user named the start
 */
public record Cut(
        String input,
        String label,
        String output,
        String logVariance,
        boolean chosen,
        ImportOptions options) {
    private static final Pattern COLUMNS = Pattern.compile("(\\d{1,6})(?:-(\\d{1,6}))?");
    private static final String SIZED = ".+:\\d{1,6}";

    /**
     * Completes what the user has said.
     *
     * @param from the first tensor, or an empty string
     * @param to the last tensor, or an empty string
     * @param head the tensor that holds a log variance, or an empty string
     */
    public static Cut of(
            SourceGraph graph, String from, String to, String head, ImportOptions options) {
        String label = options.get("conditionInput");
        if (!graph.has(label) && label.matches(SIZED)) {
            label = label.substring(0, label.lastIndexOf(':'));
        }
        for (String name : List.of(from, to, label, head)) {
            if (!name.isEmpty() && !graph.has(name)) {
                String advice = CutAdvice.suggest(graph, graph.outputs());
                throw Refusal.of(
                        "The model has no tensor named '%s'; its inputs are %s and its outputs"
                                + " %s%s",
                        name, graph.inputs(), graph.outputs(), advice);
            }
        }
        if (!label.isEmpty() && options.has("conditionColumns")) {
            throw new Refusal("Give `conditionInput` or `conditionColumns`, not both");
        }
        String output = to.isEmpty() ? onlyOutput(graph, from, head) : to;
        if (output.equals(head)) {
            throw new Refusal("`to` and `logVariance` name the same tensor; `to` takes the mean");
        }
        String input = from.isEmpty() ? onlyInput(graph, output, label) : from;
        boolean chosen = !from.isEmpty() || options.get("whole").equalsIgnoreCase("true");
        return new Cut(input, label, output, options.halvesOutput() ? "" : head, chosen, options);
    }

    /** Returns this cut as one that the user has confirmed. */
    public Cut asChosen() {
        return new Cut(input, label, output, logVariance, true, options);
    }

    /** Returns the tensors at which the generator starts: its input, and any labels. */
    public List<String> inputs() {
        return label.isEmpty() ? List.of(input) : List.of(input, label);
    }

    /** Returns the tensors at which the generator ends: its output, and any second one. */
    public List<String> outputs() {
        return logVariance.isEmpty() ? List.of(output) : List.of(output, logVariance);
    }

    /** Returns whether the log variance is the first half of the one output. */
    boolean logVarianceLeads() {
        return options.get("logVariance").equals("first-half");
    }

    /** Returns the label input's size where the user gave it, or 0. */
    int labelSize() {
        String rest = options.get("conditionInput").substring(label.length());
        return rest.isEmpty() ? 0 : Integer.parseInt(rest.substring(1));
    }

    /** Returns the columns of the main input that are labels. */
    public List<Integer> labelColumns() {
        String text = options.get("conditionColumns");
        Matcher range = COLUMNS.matcher(text);
        int first = range.matches() ? Integer.parseInt(range.group(1)) : 0;
        int last = range.matches() ? Integer.parseInt(text.substring(text.indexOf('-') + 1)) : -1;
        if (!text.isEmpty() && last < first) {
            throw Refusal.of(
                    "`conditionColumns` must be FIRST-LAST, such as 20-29, but is '%s'", text);
        }
        return IntStream.rangeClosed(first, last).boxed().toList();
    }

    static boolean reaches(SourceGraph graph, String from, String to) {
        return from.equals(to)
                || graph.slice(List.of(to), List.of(from)).stream()
                        .anyMatch(node -> node.inputs().contains(from));
    }

    private static String onlyOutput(SourceGraph graph, String from, String head) {
        List<String> outputs = new ArrayList<>();
        for (String name :
                graph.outputs().stream().filter(own -> !own.equals(head)).limit(32).toList()) {
            if (from.isEmpty() || (!name.equals(from) && reaches(graph, from, name))) {
                outputs.add(name);
            }
        }
        if (outputs.size() != 1) {
            String found = outputs.size() + " outputs" + (from.isEmpty() ? "" : " after `from`");
            boolean mayBeHead = outputs.size() == 2 && head.isEmpty();
            String advice = mayBeHead ? ", or name a log variance with `logVariance`" : "";
            advice += from.isEmpty() ? CutAdvice.suggest(graph, graph.outputs()) : "";
            throw Refusal.of(
                    "The model has %s, and needs one; pick it with `to`%s. The outputs are %s",
                    found, advice, outputs.stream().map(graph::outputLabel).toList());
        }
        return outputs.get(0);
    }

    private static String onlyInput(SourceGraph graph, String output, String label) {
        List<Node> nodes = graph.slice(List.of(output), List.of(label));
        Set<String> used = new HashSet<>();
        nodes.forEach(node -> used.addAll(node.inputs()));
        used.remove(label);
        List<String> inputs = graph.inputs().stream().filter(used::contains).toList();
        if (inputs.size() == 1) {
            return inputs.get(0);
        }
        Lowering.refuseUnsupported(graph, nodes, () -> CutAdvice.suggest(graph, List.of(output)));
        if (inputs.isEmpty()) {
            throw new Refusal(
                    "The output depends on no input; export the decoder with its latent as the"
                            + " input");
        }
        throw Refusal.of(
                "The model has the inputs %s; name the one that holds labels with `conditionInput`",
                inputs);
    }
}
