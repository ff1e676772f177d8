package ai.djl.mlvamp.internal.linalg;

import java.util.List;
import java.util.Map;

/** A function of one tensor, written with the operators of ONNX's opset 13. */
public sealed interface Formula {

    /** The tensor itself. */
    record Input() implements Formula {}

    /** A constant. */
    record Literal(double value) implements Formula {}

    /** An operator, with attributes that are all floats. */
    record Call(String operator, List<Formula> operands, Map<String, Double> attributes)
            implements Formula {}

    /** Returns an operator of this and some constants. */
    default Formula then(String operator, double... constants) {
        Formula[] operands = new Formula[constants.length + 1];
        operands[0] = this;
        for (int i = 0; i < constants.length; i++) {
            operands[i + 1] = new Literal(constants[i]);
        }
        return new Call(operator, List.of(operands), Map.of());
    }

    /** Returns an operator of this and another formula. */
    default Formula then(String operator, Formula other) {
        return new Call(operator, List.of(this, other), Map.of());
    }
}
