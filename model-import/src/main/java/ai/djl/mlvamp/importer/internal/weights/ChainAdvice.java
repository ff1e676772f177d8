package ai.djl.mlvamp.importer.internal.weights;

import ai.djl.mlvamp.importer.internal.graph.StoredTensor;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;

/** Lists a file's tensors, and suggests a chain of layers whose shapes fit. */
final class ChainAdvice {

    private static final int MAX_LISTED = 40;
    private static final int MAX_CONSIDERED = 500;

    /** A batch norm has no inputs of its own here. */
    private record Step(String word, long inputs, long outputs) {

        boolean isDense() {
            return inputs > 0;
        }
    }

    private ChainAdvice() {}

    static String describe(Map<String, StoredTensor> tensors) {
        List<String> listed =
                tensors.entrySet().stream()
                        .filter(entry -> !entry.getValue().shape().isEmpty())
                        .map(entry -> "\n  " + entry.getKey() + " " + entry.getValue().shape())
                        .toList();
        String chain = suggest(steps(tensors));
        String embedding =
                tensors.keySet().stream()
                        .filter(LayerChain::isEmbedding)
                        .findFirst()
                        .map(name -> LayerChain.embeddingHint(name) + "\n")
                        .orElse("");
        return (chain.isEmpty()
                        ? ""
                        : "These shapes fit, with your model's activations in place of each"
                                + " ACTIVATION:\n"
                                + "  --layers "
                                + chain
                                + "\n")
                + embedding
                + (listed.isEmpty() ? "The file has no tensors." : "The tensors are:")
                + String.join("", listed.subList(0, Math.min(MAX_LISTED, listed.size())))
                + (listed.size() > MAX_LISTED
                        ? "\n  and " + (listed.size() - MAX_LISTED) + " more"
                        : "");
    }

    private static List<Step> steps(Map<String, StoredTensor> tensors) {
        List<Step> steps = new ArrayList<>();
        List<String> names = tensors.keySet().stream().limit(MAX_CONSIDERED).toList();
        for (int i = 0; i < names.size(); i++) {
            String name = names.get(i);
            List<Long> shape = Objects.requireNonNull(tensors.get(name)).shape();
            Optional<DenseWeights> form = DenseWeights.of(name, tensors.keySet());
            if (shape.size() == 1 && name.endsWith(".running_mean")) {
                steps.add(
                        new Step(
                                LayerChain.unwrapped(name.replaceFirst("\\.running_mean$", "")),
                                0,
                                shape.get(0)));
            } else if (shape.size() == 2 && form.isPresent() && !LayerChain.isEmbedding(name)) {
                int out = form.get() == DenseWeights.KERAS ? 1 : 0;
                steps.add(
                        new Step(
                                LayerChain.unwrapped(form.get().prefix(name)),
                                shape.get(1 - out),
                                shape.get(out)));
            } else if (shape.size() == 2
                    && i + 1 < names.size()
                    && names.get(i + 1).matches("(?i)(.*[._])?(b|bias|arr)[_\\d]*")) {
                List<Long> bias = Objects.requireNonNull(tensors.get(names.get(i + 1))).shape();
                int out = bias.size() == 1 ? shape.indexOf(bias.get(0)) : -1;
                if (out >= 0) {
                    steps.add(
                            new Step(
                                    name + "+" + names.get(i + 1),
                                    shape.get(1 - out),
                                    shape.get(out)));
                }
            }
        }
        return steps;
    }

    /** Starts from the widest output, and walks back until it meets an encoder's last layer. */
    private static String suggest(List<Step> steps) {
        int last = -1;
        for (int i = 0; i < steps.size(); i++) {
            if (steps.get(i).isDense()
                    && steps.get(i).outputs() >= steps.get(i).inputs()
                    && (last < 0 || steps.get(i).outputs() >= steps.get(last).outputs())) {
                last = i;
            }
        }
        Deque<String> words = new ArrayDeque<>();
        for (int at = last; at >= 0; at = previous(steps, at)) {
            boolean normalised =
                    at + 1 < steps.size()
                            && !steps.get(at + 1).isDense()
                            && steps.get(at + 1).outputs() == steps.get(at).outputs();
            words.addFirst(
                    steps.get(at).word()
                            + (normalised ? "," + steps.get(at + 1).word() : "")
                            + ",ACTIVATION");
        }
        return String.join(",", words);
    }

    private static int previous(List<Step> steps, int at) {
        Step next = steps.get(at);
        for (int i = at - 1; i >= 0; i--) {
            Step step = steps.get(i);
            if (step.isDense() && step.outputs() == next.inputs()) {
                return step.inputs() < 2 * step.outputs() ? i : -1;
            }
        }
        return -1;
    }
}
