package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.importer.internal.graph.Graph;
import ai.djl.mlvamp.importer.internal.graph.Node;
import ai.djl.mlvamp.importer.internal.graph.Tensor;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Supplier;

/** Finds where an autoencoder's decoder starts, to suggest it. */
final class CutAdvice {

    private static final int MAX_STEPS = 500;

    private CutAdvice() {}

    /** Returns a sentence that suggests a cut for the best of some outputs, or an empty string. */
    static String suggest(Graph graph, List<String> outputs) {
        for (String output : outputs.subList(0, Math.min(8, outputs.size()))) {
            Optional<String> start = decoderStart(graph, output);
            if (start.isPresent()) {
                return ". If this is a whole autoencoder, cut its decoder out with --from '"
                        + start.get()
                        + "'";
            }
        }
        return "";
    }

    /** Walks back from an output to the last of an encoder's layers, if there is an encoder. */
    private static Optional<String> decoderStart(Graph graph, String output) {
        Optional<String> start = Optional.empty();
        Node node = graph.producer(output);
        for (int step = 0;
                step < MAX_STEPS
                        && node != null
                        && Operators.isSupported(node)
                        && !node.inputs().isEmpty();
                step++) {
            if (node.operator().matches("Gemm|MatMul") && node.inputs().size() > 1) {
                long[] sides = sides(graph, node);
                if (narrows(sides)) {
                    return start;
                }
                start =
                        Optional.of(
                                node.text("module").isEmpty()
                                        ? node.inputs().get(0)
                                        : node.text("module"));
            }
            String next =
                    node.inputs().stream()
                            .filter(name -> graph.loader(name) == null)
                            .findFirst()
                            .orElse("");
            if (graph.inputs().contains(next)) {
                return Optional.empty();
            }
            node = graph.producer(next);
        }
        boolean encoded =
                graph.slice(output, Set.of()).stream()
                        .limit(MAX_STEPS)
                        .anyMatch(
                                earlier ->
                                        earlier.operator().matches("Conv|(?i).*rand(om|n).*")
                                                || (earlier.operator().matches("Gemm|MatMul")
                                                        && earlier.inputs().size() > 1
                                                        && narrows(sides(graph, earlier))));
        return start.filter(name -> encoded && !name.matches("v\\d+"));
    }

    /** A generator's first layer may narrow a little; an encoder's last one does so by far more. */
    private static boolean narrows(long[] sides) {
        return sides.length == 2 && sides[0] >= 2 * sides[1];
    }

    /** Returns a dense layer's numbers of inputs and outputs. */
    private static long[] sides(Graph graph, Node dense) {
        String weights = dense.inputs().get(1);
        Node transposition = graph.producer(weights);
        boolean transposed =
                transposition != null
                        && transposition.operator().equals("Transpose")
                        && !transposition.inputs().isEmpty();
        Supplier<Tensor> loader =
                graph.loader(
                        transposition != null && transposed
                                ? transposition.inputs().get(0)
                                : weights);
        long[] shape = loader == null ? new long[0] : loader.get().shape();
        return shape.length == 2 && transposed != (dense.number("transB", 0) != 0)
                ? new long[] {shape[1], shape[0]}
                : shape;
    }
}
