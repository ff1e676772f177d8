package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.importer.internal.graph.Node;
import ai.djl.mlvamp.importer.internal.graph.Tensor;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;

/**
 * The table of operators. Each maps evaluated inputs to a {@link Tensor} or a {@link Variable}. A
 * new kind of layer, such as a convolution, is one more entry that returns a flow.
 */
final class Operators {

    private static final Map<String, Function<Operands, Object>> TABLE = new HashMap<>();

    static {
        ShapeOperators.register(TABLE);
        ElementwiseOperators.register(TABLE);
        LinearOperators.register(TABLE);
    }

    private Operators() {}

    static boolean isSupported(Node node) {
        return TABLE.containsKey(node.operator());
    }

    static Object apply(Operands operands) {
        return Objects.requireNonNull(TABLE.get(operands.node.operator())).apply(operands);
    }

    /** Returns why an operator is refused, if there is more to say than that it is. */
    static String reason(String operator) {
        if (operator.equals("hook") || operator.contains("Parametrized")) {
            return ": a pickle cannot run hooks or parametrisations; for weight or spectral norm,"
                    + " list the layers with --layers";
        }
        if (operator.equals("aten::softplus")) {
            return ": its threshold must be at least 10";
        }
        if (operator.contains("Conv")) {
            return ": convolutions cannot be inverted yet";
        }
        if (operator.matches(".*(Layer|Instance|Group|RMS)Normalization|ReduceMean")) {
            return ": layer normalisation and its kin cannot be inverted yet";
        }
        return operator.matches("(?i).*rand.*")
                ? ": it draws noise, as a VAE does ahead of its decoder"
                : "";
    }
}
