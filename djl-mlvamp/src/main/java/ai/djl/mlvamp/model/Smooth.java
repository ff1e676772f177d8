package ai.djl.mlvamp.model;

import java.util.function.DoubleUnaryOperator;

/** A smooth activation with no parameters, given by two functions. */
record Smooth(String name, DoubleUnaryOperator function, DoubleUnaryOperator derivative)
        implements Activation {

    @Override
    public double value(double x) {
        return function.applyAsDouble(x);
    }

    @Override
    public double slope(double x) {
        return derivative.applyAsDouble(x);
    }

    @Override
    public String toString() {
        return name;
    }
}
