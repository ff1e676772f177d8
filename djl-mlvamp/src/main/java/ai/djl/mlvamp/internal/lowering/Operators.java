package ai.djl.mlvamp.internal.lowering;

import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;

/**
 * The table of operators. Each maps evaluated inputs to a {@link Tensor}, a {@link Variable} or,
 * for several outputs, a list of those.
 */
public final class Operators {

    private static final Map<String, Function<Operands, Object>> TABLE = new HashMap<>();

    static {
        ShapeOperators.register(TABLE);
        SliceOperators.register(TABLE);
        ElementwiseOperators.register(TABLE);
        ActivationOperators.register(TABLE);
        LinearOperators.register(TABLE);
        WindowOperators.register(TABLE);
        ResizeOperators.register(TABLE);
        NormOperators.register(TABLE);
        AttentionOperators.register(TABLE);
        Recurrence.register(TABLE);
    }

    private Operators() {}

    /** Returns whether a node's operator is in the table. */
    public static boolean isSupported(Node node) {
        return TABLE.containsKey(node.operator());
    }

    /** Returns the names of the operators. */
    public static Set<String> names() {
        return Collections.unmodifiableSet(TABLE.keySet());
    }

    /** Returns the outputs of a node. */
    public static List<?> apply(Operands operands) {
        Function<Operands, Object> operator = TABLE.get(operands.node.operator());
        if (operator == null) {
            throw new Refusal("it is not supported");
        }
        Object result = operator.apply(operands);
        return result instanceof List<?> several ? several : List.of(result);
    }

    /** Returns why an operator is refused, if there is more to say than that it is. */
    public static String reason(String operator) {
        if (operator.equals("hook") || operator.contains("Parametrized")) {
            return ": a pickle cannot run hooks or parametrisations; list the layers with `layers`";
        }
        if (operator.equals("aten::softplus")) {
            return ": its threshold must be at least 10";
        }
        if (operator.endsWith("write through a view")) {
            return ": a tensor is used after a part or a view of it was changed in place";
        }
        if (operator.matches("module (LSTM|GRU|RNN).*")) {
            return ": a pickle does not say how its results are used; save the model with"
                    + " torch.jit.trace";
        }
        if (operator.matches("aten::(lstm|gru|rnn_.*|_pack_padded_sequence)")) {
            return ": a recurrent layer must run for a fixed number of steps, with no packed"
                    + " sequence and no proj_size";
        }
        if (operator.matches("(script )?If|Loop|Scan")) {
            return ": it is control flow";
        }
        return operator.matches("(?i).*rand.*")
                ? ": it draws noise, as a VAE does ahead of its decoder"
                : "";
    }
}
