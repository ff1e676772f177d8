package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.network.DenseLayer;
import ai.djl.mlvamp.internal.network.RotationInvariance;
import ai.djl.mlvamp.internal.problem.Chain;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Sensor;
import ai.djl.mlvamp.internal.vamp.Recursion;
import ai.djl.mlvamp.measure.Operator;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;

/**
 * Predicts the error of undamped, unrefined ML-VAMP without running it. The prediction is a theorem
 * for wide layers of random weights, and only a guide for trained ones: see {@link #caveats()}.
 *
 * <p>Made by {@link InverseProblem.Builder#buildStateEvolution()}. Immutable and deterministic.
 */
public final class StateEvolution {

    private static final int NARROWEST = 16;

    private final Problem problem;
    private final Chain chain;

    /** Takes a problem whose layers are on their own scale. */
    StateEvolution(Problem problem) {
        this.problem = problem;
        Optional<Chain> view = Chain.forEvolution(problem);
        if (view.isEmpty()) {
            throw new IllegalArgumentException(
                    "State evolution covers only ML-VAMP on dense chains, but "
                            + problem.chainObstacle
                            + "; measure the error by inverting simulated data instead");
        }
        chain = view.get();
    }

    /** Returns the number of measurements that there are to take. */
    public int measurementSize() {
        return chain.lastMeasured().outputs();
    }

    /** Predicts the errors with every value observed. */
    public ErrorPrediction predict(int iterations) {
        return predict(iterations, 1);
    }

    /** Predicts the errors when a random mask keeps a share of the measured values. */
    public ErrorPrediction predict(int iterations, double observedShare) {
        Checks.between("iterations", iterations, 1, 10_000);
        if (!(observedShare > 0 && observedShare <= 1)) {
            throw new IllegalArgumentException(
                    "The observed share must be above 0 and at most 1, but is " + observedShare);
        }
        Recursion recursion = new Recursion(chain, observedShare);
        return new ErrorPrediction(recursion.run(iterations), chain.latent.power());
    }

    /**
     * Predicts the errors with fewer measurements: the operator's first rows or, with no operator,
     * that many outputs at random.
     */
    public ErrorPrediction predictWith(int measurements, int iterations) {
        Checks.between("The number of measurements", measurements, 1, measurementSize());
        Operator operator = problem.sensor.operator;
        if (operator == null) {
            return predict(iterations, (double) measurements / measurementSize());
        }
        Sensor first = Sensor.linear(problem.network.generator, operator.firstRows(measurements));
        return new StateEvolution(new Problem(problem.network, first, problem.stated))
                .predict(iterations);
    }

    /**
     * Returns the fewest measurements, counted as by {@link #predictWith}, that bring the latent's
     * error down to a target; or nothing if all of them do not.
     */
    public OptionalInt measurementsFor(double latentNmseDb, int iterations) {
        if (!(predict(iterations).finalLatentNmseDb() <= latentNmseDb)) {
            return OptionalInt.empty();
        }
        int tooFew = 0;
        int enough = measurementSize();
        while (enough - tooFew > 1) {
            int middle = (tooFew + enough) / 2;
            if (predictWith(middle, iterations).finalLatentNmseDb() <= latentNmseDb) {
                enough = middle;
            } else {
                tooFew = middle;
            }
        }
        return OptionalInt.of(enough);
    }

    /** Returns the ways in which the problem is far from the theory's assumptions, if any. */
    public List<String> caveats() {
        List<String> caveats = new ArrayList<>();
        for (int l = 0; l < chain.measuredLayers.size(); l++) {
            DenseLayer layer = chain.measuredLayers.get(l);
            String name = "Linear stage " + (l + 1);
            if (Math.min(layer.inputs(), layer.outputs()) < NARROWEST) {
                caveats.add(
                        "%s is only %s x %s, and the theory is for wide layers"
                                .formatted(name, layer.outputs(), layer.inputs()));
            } else if (layer.hasKnownSpectrum()) {
                caveats.add(
                        name
                                + " is a Fourier transform, whose singular vectors are not random,"
                                + " so the prediction is only a guide");
            } else if (!RotationInvariance.isPlausible(layer.columns)) {
                caveats.add(
                        name
                                + " has structure that random weights lack, as after training, so"
                                + " the prediction is only a guide");
            }
        }
        if (problem.network.generator.conditionSize() > 0) {
            caveats.add("The label inputs are taken to be zero");
        }
        return caveats;
    }
}
