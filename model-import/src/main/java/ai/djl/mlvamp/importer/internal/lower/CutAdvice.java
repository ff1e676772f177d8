package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.internal.lowering.Node;
import ai.djl.mlvamp.internal.lowering.Operators;
import ai.djl.mlvamp.internal.lowering.Tensor;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Collectors;

/** Finds where a generator starts or ends inside a larger model, to suggest it. */
final class CutAdvice {

    private static final int MAX_STEPS = 500;

    private CutAdvice() {}

    /** Returns a sentence that suggests a cut for the best of some outputs, or an empty string. */
    static String suggest(SourceGraph graph, List<String> outputs) {
        for (String output : outputs.subList(0, Math.min(8, outputs.size()))) {
            Optional<String> start = decoderStart(graph, output);
            if (start.isPresent()) {
                return ". If this is a whole autoencoder, cut its decoder out with `from` '"
                        + start.get()
                        + "'";
            }
        }
        return "";
    }

    /** Returns a sentence that suggests ending at the first of some tensors, or shortly before. */
    static String suggestEnd(SourceGraph graph, List<String> tensors, Predicate<String> usable) {
        List<String> next = tensors;
        for (int step = 0; step < MAX_STEPS; step++) {
            String tensor =
                    next.stream()
                            .filter(name -> graph.producer(name) != null)
                            .findFirst()
                            .orElse("");
            Node node = graph.producer(tensor);
            if (node == null) {
                break;
            }
            Optional<String> name = graph.endName(tensor).filter(known -> usable.test(tensor));
            if (name.isPresent()) {
                // A tensor that only a layer's shape leads to is no generator's output.
                Set<String> sizes =
                        graph.slice(List.of(tensor), List.of()).stream()
                                .filter(earlier -> earlier.operator().equals("Shape"))
                                .flatMap(earlier -> earlier.outputs().stream())
                                .collect(Collectors.toSet());
                return graph.slice(List.of(tensor), sizes).stream().anyMatch(CutAdvice::isLayer)
                        ? ". If the generator ends before that, stop there with `to` '"
                                + name.get()
                                + "'"
                        : "";
            }
            next = node.inputs();
        }
        return "";
    }

    static boolean isLayer(Node node) {
        return node.operator().matches("Gemm|MatMul|Conv|ConvTranspose");
    }

    /** Walks back from an output to the last of an encoder's layers, if there is an encoder. */
    private static Optional<String> decoderStart(SourceGraph graph, String output) {
        Optional<String> start = Optional.empty();
        Node node = graph.producer(output);
        for (int step = 0;
                step < MAX_STEPS
                        && node != null
                        && Operators.isSupported(node)
                        && !node.inputs().isEmpty();
                step++) {
            if (encodes(graph, node)) {
                return start;
            }
            if (isLayer(node) || node.operator().matches("Resize|Upsample|torch.interpolate")) {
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
        Predicate<Node> isEncoders =
                earlier ->
                        earlier.operator().matches("(?i).*rand(om|n).*") || encodes(graph, earlier);
        boolean encoded =
                graph.slice(List.of(output), List.of()).stream()
                        .limit(MAX_STEPS)
                        .anyMatch(isEncoders);
        return start.filter(name -> encoded && !name.matches("v\\d+"));
    }

    /** A generator's first layer may narrow a little; an encoder's layers do so by far more. */
    private static boolean encodes(SourceGraph graph, Node node) {
        if (node.operator().matches("Conv|MaxPool")) {
            return node.tensor("strides")
                    .filter(strides -> strides.values().length > 0 && strides.values()[0] > 1)
                    .isPresent();
        }
        long[] sides =
                node.operator().matches("Gemm|MatMul") && node.inputs().size() > 1
                        ? sides(graph, node)
                        : new long[0];
        return sides.length == 2 && sides[0] >= 2 * sides[1];
    }

    /** Returns a dense layer's numbers of inputs and outputs. */
    private static long[] sides(SourceGraph graph, Node dense) {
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
