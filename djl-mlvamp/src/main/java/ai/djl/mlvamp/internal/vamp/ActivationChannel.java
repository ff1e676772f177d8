package ai.djl.mlvamp.internal.vamp;

import ai.djl.mlvamp.internal.belief.Estimator;
import ai.djl.mlvamp.internal.belief.Moments;
import ai.djl.mlvamp.internal.likelihood.StageLaw;
import ai.djl.mlvamp.internal.network.DenseLayer;
import java.util.Arrays;
import java.util.List;

/** The stage z(ℓ) = f(z(ℓ−1)), whose belief is scalar in each unit. */
final class ActivationChannel implements Channel {
    private final int l;
    private final DenseLayer layer;
    private final Estimator[] units;
    private final Moments moments = new Moments();
    private final float[] mean;

    ActivationChannel(int l, DenseLayer layer, boolean rough) {
        this.l = l;
        this.layer = layer;
        units = layer.estimators.clone();
        Arrays.setAll(units, i -> rough ? units[i].rough() : units[i]);
        mean = new float[units.length];
    }

    @Override
    public void forward(List<Messages> rows, Receiver receiver) {
        rows.forEach(row -> receiver.accept(row, mean, belief(row, true)));
    }

    @Override
    public void backward(List<Messages> rows, Receiver receiver) {
        rows.forEach(row -> receiver.accept(row, mean, belief(row, false)));
    }

    @Override
    public double forwardError(double power, double forward, double reverse) {
        return new StageLaw(layer.bias, power, 1 / forward).errors(layer, reverse).output();
    }

    @Override
    public double backwardError(double power, double forward, double reverse) {
        return new StageLaw(layer.bias, power, 1 / forward).errors(layer, reverse).input();
    }

    @Override
    public double outputPower(double power) {
        return new StageLaw(layer.bias, power, power).outputPower(layer);
    }

    /** Sets the mean of the output, or else of the input, and returns its average variance. */
    private double belief(Messages row, boolean ofOutput) {
        float[] before = row.forward[l - 1].mean;
        float[] after = row.reverse[l].mean;
        double forward = row.forward[l - 1].precision;
        double reverse = row.reverse[l].precision;
        if (layer.isUniform) {
            return units[0].beliefs(before, forward, after, reverse, ofOutput, mean) / units.length;
        }
        double sum = 0;
        for (int i = 0; i < units.length; i++) {
            units[i].belief(before[i], forward, after[i], reverse, moments);
            sum += moments.store(ofOutput, mean, i);
        }
        return sum / units.length;
    }
}
