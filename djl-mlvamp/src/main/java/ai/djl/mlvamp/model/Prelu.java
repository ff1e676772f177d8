package ai.djl.mlvamp.model;

import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** A leaky ReLU with a leak for each unit. */
record Prelu(List<Double> parameters, List<Activation> units) implements Activation {

    Prelu(List<Double> leaks) {
        this(leaks, units(leaks));
    }

    /** A leak for each channel recurs at every pixel, so equal leaks share a function. */
    private static List<Activation> units(List<Double> leaks) {
        Map<Double, Activation> distinct = new HashMap<>();
        return leaks.stream()
                .map(leak -> distinct.computeIfAbsent(leak, Activations::leakyRelu))
                .toList();
    }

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
        return units.get(unit);
    }
}
