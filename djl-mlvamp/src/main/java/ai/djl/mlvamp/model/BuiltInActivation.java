package ai.djl.mlvamp.model;

import ai.djl.mlvamp.internal.linalg.ActivationTable;
import ai.djl.mlvamp.internal.linalg.ScalarFunction;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** A row of the table of activations, with values for its parameters. */
record BuiltInActivation(String name, List<Double> parameters, ScalarFunction curve)
        implements Activation {

    static Activation of(String name, double... parameters) {
        return new BuiltInActivation(
                name,
                Arrays.stream(parameters).boxed().toList(),
                ActivationTable.named(name).orElseThrow().curve(parameters));
    }

    @Override
    public double value(double x) {
        return curve.value().applyAsDouble(x);
    }

    @Override
    public double slope(double x) {
        return curve.slope().applyAsDouble(x);
    }

    @Override
    public List<Double> kinks() {
        return curve.kinks();
    }

    @Override
    public boolean isPiecewiseLinear() {
        return curve.straight();
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof BuiltInActivation that
                && name.equals(that.name)
                && parameters.equals(that.parameters);
    }

    @Override
    public int hashCode() {
        return Objects.hash(name, parameters);
    }

    @Override
    public String toString() {
        return name + parameters.stream().map(p -> ":" + p).collect(Collectors.joining());
    }
}
