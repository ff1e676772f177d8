package ai.djl.mlvamp.model;

import java.util.List;
import java.util.stream.Stream;

/** f(x) = gain·x + offset, held between low and high: clip and hard sigmoid. */
record Ramp(
        String name, List<Double> parameters, double gain, double offset, double low, double high)
        implements Activation {

    @Override
    public double value(double x) {
        return Math.min(high, Math.max(low, gain * x + offset));
    }

    @Override
    public double slope(double x) {
        double line = gain * x + offset;
        return line > low && line < high ? gain : 0;
    }

    @Override
    public List<Double> kinks() {
        return Stream.of(low, high)
                .filter(Double::isFinite)
                .map(y -> (y - offset) / gain)
                .sorted()
                .toList();
    }

    @Override
    public boolean isPiecewiseLinear() {
        return true;
    }
}
