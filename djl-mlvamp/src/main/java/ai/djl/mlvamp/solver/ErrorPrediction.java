package ai.djl.mlvamp.solver;

import java.util.Arrays;
import java.util.stream.IntStream;

/** The errors that {@link StateEvolution} predicts along a run. Immutable. */
public final class ErrorPrediction {

    private final double[][] errors;
    private final double latentPower;

    ErrorPrediction(double[][] errors, double latentPower) {
        this.errors = errors;
        this.latentPower = latentPower;
    }

    /**
     * Returns the mean squared errors, by half-iteration and then by stage. Even half-iterations
     * are forward passes. Stage 0 is the latent; then come the first linear stage, its activation,
     * and so on up to the linear stage that is measured. A Gaussian prior's latent is whitened.
     */
    public double[][] stageErrors() {
        return Arrays.stream(errors).map(double[]::clone).toArray(double[][]::new);
    }

    /** Returns the latent's error over its power, in dB, after each half-iteration. */
    public double[] latentNmseDbByHalfIteration() {
        return Arrays.stream(errors)
                .mapToDouble(stages -> 10 * Math.log10(stages[0] / latentPower))
                .toArray();
    }

    /** Returns the same after each whole iteration. */
    public double[] latentNmseDb() {
        double[] halves = latentNmseDbByHalfIteration();
        return IntStream.range(0, halves.length / 2).mapToDouble(k -> halves[2 * k + 1]).toArray();
    }

    /** Returns the same after the last iteration. */
    public double finalLatentNmseDb() {
        return latentNmseDbByHalfIteration()[errors.length - 1];
    }
}
