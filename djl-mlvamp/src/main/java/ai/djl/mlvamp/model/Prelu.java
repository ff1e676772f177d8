package ai.djl.mlvamp.model;

import java.util.List;

/** A leaky ReLU with a leak for each unit. */
record Prelu(List<Double> parameters) implements Activation {

    @Override
    public String name() {
        return "prelu";
    }

    @Override
    public double value(double x) {
        throw new UnsupportedOperationException("PReLU differs by unit: call forUnit first");
    }

    @Override
    public double slope(double x) {
        throw new UnsupportedOperationException("PReLU differs by unit: call forUnit first");
    }

    @Override
    public boolean isPiecewiseLinear() {
        return true;
    }

    @Override
    public Activation forUnit(int unit) {
        return new LeakyRelu(parameters.get(unit));
    }
}
