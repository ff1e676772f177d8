package ai.djl.mlvamp.importer.internal.weights;

import ai.djl.mlvamp.importer.internal.lower.SourceGraph;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** The ways in which a layer's tensors are named under its prefix, the most telling first. */
public enum WeightForm {
    BATCH_NORM("running_mean"),
    KERAS_BATCH_NORM("moving_mean"),
    SPECTRAL_NORM("weight_orig", "weight_u", "weight_v"),
    WEIGHT_NORM("weight_v", "weight_g"),
    PRUNED("weight_orig", "weight_mask"),
    PARAMETRISED_WEIGHT_NORM(
            "parametrizations.weight.original1", "parametrizations.weight.original0"),
    PARAMETRISED_SPECTRAL_NORM(
            "parametrizations.weight.original",
            "parametrizations.weight.0._u",
            "parametrizations.weight.0._v"),
    PLAIN("weight"),
    KERAS("kernel"),
    KERAS_NORM("gamma");

    private final String fields;

    WeightForm(String... fields) {
        this.fields = String.join(" ", fields);
    }

    /** Returns the form whose main tensor a tensor is, if all that form's tensors are there. */
    static @Nullable WeightForm of(String name, Set<String> names) {
        for (WeightForm form : values()) {
            if (name.endsWith("." + form.main())
                    && form.fields().stream()
                            .allMatch(field -> names.contains(form.prefix(name) + "." + field))) {
                return form;
            }
        }
        return null;
    }

    String main() {
        return fields().get(0);
    }

    String prefix(String mainName) {
        return mainName.substring(0, mainName.length() - main().length() - 1);
    }

    /** Old releases of PyTorch saved a spectral norm's result beside what it is made of. */
    boolean supersedes(String field) {
        return this == PLAIN ? field.matches("weight_(orig|u)") : field.equals("weight");
    }

    /**
     * Adds the nodes that give the weights as eval mode uses them, and returns their name.
     *
     * @param transposed whether the outputs are the second axis, as in a transposed convolution
     * @param constant gives the graph's name for a field
     */
    public String emit(
            SourceGraph graph, String name, boolean transposed, UnaryOperator<String> constant) {
        String[] parts = fields().stream().map(constant).toArray(String[]::new);
        if (parts.length < 3) {
            String operator = this == PRUNED ? "Mul" : "torch.weight_norm";
            return parts.length == 1 ? parts[0] : graph.emit(operator, name, Map.of(), parts);
        }
        String byOutput =
                transposed ? graph.emit("torch.transpose", name, Map.of(), parts[0]) : parts[0];
        String matrix = graph.emit("Flatten", name, Map.of(), byOutput);
        String image = graph.emit("MatMul", name, Map.of(), matrix, parts[2]);
        String norm = graph.emit("MatMul", name, Map.of(), parts[1], image);
        return graph.emit("Div", name, Map.of(), parts[0], norm);
    }

    private List<String> fields() {
        return List.of(fields.split(" "));
    }
}
