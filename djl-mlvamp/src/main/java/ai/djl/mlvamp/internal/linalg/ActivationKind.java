package ai.djl.mlvamp.internal.linalg;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** One row of the {@link ActivationTable}. Only the table changes it, while it is built. */
public final class ActivationKind {

    /**
     * A number in an activation's definition.
     *
     * @param name what ONNX's attribute is called, and our help texts call it
     * @param torchName the argument of PyTorch's function and the field of its module, or an empty
     *     string where PyTorch fixes the value
     * @param standard PyTorch's default, which is also ours
     * @param onnxStandard ONNX's default
     */
    public record Parameter(String name, String torchName, double standard, double onnxStandard) {}

    private final List<String> names;
    private final Function<double[], ScalarFunction> curve;
    private final List<Parameter> parameters = new ArrayList<>();
    private String onnxOperator = "";
    private String torchFunction = "";
    private String torchModule = "";
    private @Nullable Function<double[], Formula> form;

    ActivationKind(String names, Function<double[], ScalarFunction> curve) {
        this.names = List.of(names.split(" "));
        this.curve = curve;
    }

    ActivationKind parameter(String name, String torchName, double standard, double onnxStandard) {
        parameters.add(new Parameter(name, torchName, standard, onnxStandard));
        return this;
    }

    ActivationKind onnx(String operator) {
        onnxOperator = operator;
        return this;
    }

    ActivationKind torch(String function, String module) {
        torchFunction = function;
        torchModule = module;
        return this;
    }

    /** Gives the ONNX form, where that is not the ONNX operator with its attributes. */
    ActivationKind writtenAs(Function<double[], Formula> formula) {
        form = formula;
        return this;
    }

    /** Returns our name. */
    public String name() {
        return names.get(0);
    }

    /** Returns our name, and the others that users may write. */
    public List<String> names() {
        return names;
    }

    /** Returns the parameters, in the order of PyTorch's arguments. */
    public List<Parameter> parameters() {
        return List.copyOf(parameters);
    }

    /** Returns the parameters' defaults. */
    public double[] defaults() {
        return parameters.stream().mapToDouble(Parameter::standard).toArray();
    }

    /** Returns the ONNX operator whose attributes are the parameters, or an empty string. */
    public String onnxOperator() {
        return onnxOperator;
    }

    /** Returns the name of PyTorch's function, or an empty string. */
    public String torchFunction() {
        return torchFunction;
    }

    /** Returns the name of PyTorch's module, or an empty string. */
    public String torchModule() {
        return torchModule;
    }

    /** Returns the function that some values of the parameters define. */
    public ScalarFunction curve(double... values) {
        return curve.apply(values);
    }

    /** Returns that function in ONNX's operators. */
    public Formula formula(double... values) {
        if (form != null) {
            return form.apply(values);
        }
        Map<String, Double> attributes = new TreeMap<>();
        for (int i = 0; i < values.length; i++) {
            attributes.put(parameters.get(i).name(), values[i]);
        }
        return new Formula.Call(onnxOperator, List.of(new Formula.Input()), attributes);
    }

    /** Returns the spelling for help texts, such as {@code elu[:alpha]}. */
    @Override
    public String toString() {
        return parameters.isEmpty()
                ? name()
                : parameters.stream()
                        .map(Parameter::name)
                        .collect(Collectors.joining(":", name() + "[:", "]"));
    }
}
