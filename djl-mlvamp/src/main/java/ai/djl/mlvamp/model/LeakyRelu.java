package ai.djl.mlvamp.model;

import java.util.List;

/** f(x) = x above zero and leak·x below: the identity at leak 1, ReLU at leak 0. */
record LeakyRelu(double leak) implements Activation {

    @Override
    public String name() {
        if (leak == 1) {
            return "identity";
        }
        return leak == 0 ? "relu" : "leaky_relu";
    }

    @Override
    public double value(double x) {
        return x > 0 ? x : leak * x + 0.0; // adding zero turns -0.0 into 0.0
    }

    @Override
    public double slope(double x) {
        return x > 0 ? 1 : leak;
    }

    @Override
    public List<Double> parameters() {
        return leak == 0 || leak == 1 ? List.of() : List.of(leak);
    }

    @Override
    public List<Double> kinks() {
        return leak == 1 ? List.of() : List.of(0.0);
    }

    @Override
    public boolean isPiecewiseLinear() {
        return true;
    }
}
