package ai.djl.mlvamp.model;

import java.util.List;

/** f(x) = x above zero and alpha·(eˣ − 1) below. */
record Elu(double alpha) implements Activation {

    @Override
    public String name() {
        return "elu";
    }

    @Override
    public double value(double x) {
        return x > 0 ? x : alpha * Math.expm1(x);
    }

    @Override
    public double slope(double x) {
        return x > 0 ? 1 : alpha * Math.exp(x);
    }

    @Override
    public List<Double> parameters() {
        return List.of(alpha);
    }

    @Override
    public List<Double> kinks() {
        return List.of(0.0);
    }
}
