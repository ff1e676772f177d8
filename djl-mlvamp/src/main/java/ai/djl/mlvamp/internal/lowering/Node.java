package ai.djl.mlvamp.internal.lowering;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * One operation.
 *
 * @param name what to call it in messages
 * @param inputs tensor names; an empty one stands for an optional input that is absent
 * @param attributes numbers and lists as {@link Tensor}s, and strings
 */
public record Node(
        String operator,
        String name,
        List<String> inputs,
        List<String> outputs,
        Map<String, Object> attributes) {

    /** The attribute that holds an ONNX file's opset. Other nodes follow the newest. */
    public static final String OPSET = "mlvamp.opset";

    /** The attribute that holds the user's own name for the operation, where it is not ONNX's. */
    public static final String ORIGIN = "mlvamp.origin";

    /** Returns attributes in which each plain number has become a tensor. */
    public static Map<String, Object> attributesOf(Map<String, ?> given) {
        Map<String, Object> converted = new HashMap<>(given);
        converted.replaceAll(
                (key, value) ->
                        value instanceof Number number
                                ? Tensor.scalar(number.doubleValue(), false)
                                : value);
        return converted;
    }

    /** Returns a numeric attribute. */
    public double number(String key, double otherwise) {
        return tensor(key).map(Tensor::toScalar).orElse(otherwise);
    }

    /** Returns whether a numeric attribute is there, and is not zero. */
    public boolean isSet(String key) {
        return number(key, 0) != 0;
    }

    /** Returns whether there is an attribute. */
    boolean has(String key) {
        return attributes.containsKey(key);
    }

    /** Returns a list or tensor attribute. */
    public Optional<Tensor> tensor(String key) {
        return attributes.get(key) instanceof Tensor tensor
                ? Optional.of(tensor)
                : Optional.empty();
    }

    /** Returns a string attribute, or an empty string. */
    public String text(String key) {
        return attributes.get(key) instanceof String text ? text : "";
    }

    @Override
    public String toString() {
        return text(ORIGIN).isEmpty()
                ? operator + " (node '" + name + "')"
                : text(ORIGIN) + " (in '" + name + "')";
    }
}
