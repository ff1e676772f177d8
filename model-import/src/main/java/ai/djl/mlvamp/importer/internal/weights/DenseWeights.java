package ai.djl.mlvamp.importer.internal.weights;

import ai.djl.mlvamp.importer.internal.graph.Graph;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.UnaryOperator;

/** The ways in which a dense layer's matrix is stored under its prefix. */
enum DenseWeights {
    PLAIN("weight"),
    KERAS("kernel"),
    WEIGHT_NORM("weight_v", "weight_g"),
    PARAMETRISED_WEIGHT_NORM(
            "parametrizations.weight.original1", "parametrizations.weight.original0"),
    SPECTRAL_NORM("weight_orig", "weight_u", "weight_v"),
    PARAMETRISED_SPECTRAL_NORM(
            "parametrizations.weight.original",
            "parametrizations.weight.0._u",
            "parametrizations.weight.0._v");

    private final String fields;

    DenseWeights(String... fields) {
        this.fields = String.join(" ", fields);
    }

    /** Returns the form whose matrix a tensor is, if all that form's tensors are there. */
    static Optional<DenseWeights> of(String name, Set<String> names) {
        return Arrays.stream(values())
                .filter(
                        form ->
                                name.endsWith("." + form.matrix())
                                        && form.fields().stream()
                                                .allMatch(
                                                        field ->
                                                                names.contains(
                                                                        form.prefix(name)
                                                                                + "."
                                                                                + field)))
                .findFirst();
    }

    String matrix() {
        return fields().get(0);
    }

    String prefix(String matrixName) {
        return matrixName.substring(0, matrixName.length() - matrix().length() - 1);
    }

    /** Adds the nodes that give the matrix as eval mode uses it, and returns its name. */
    String emit(Graph graph, String prefix, UnaryOperator<String> constant) {
        String[] parts =
                fields().stream()
                        .map(field -> constant.apply(prefix + "." + field))
                        .toArray(String[]::new);
        if (parts.length < 3) {
            return parts.length == 1
                    ? parts[0]
                    : graph.emit("torch.weight_norm", prefix, Map.of(), parts);
        }
        String largest =
                graph.emit(
                        "MatMul",
                        prefix,
                        Map.of(),
                        parts[1],
                        graph.emit("MatMul", prefix, Map.of(), parts[0], parts[2]));
        return graph.emit("Div", prefix, Map.of(), parts[0], largest);
    }

    private List<String> fields() {
        return List.of(fields.split(" "));
    }
}
