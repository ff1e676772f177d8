package ai.djl.mlvamp.internal.sampled;

import static ai.djl.mlvamp.internal.sampled.SampledTuning.ARRIVAL;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.AVERAGING;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.FIRST_LENGTH;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.LAST_STEPS_PER_VALUE;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.LEAST_RATE_SHARE;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.MEASURED_LENGTH;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.MOST_FINAL_JITTER;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.MOST_JITTER;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.MOST_LAST_LENGTH;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.MOST_LENGTH;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.NOISE_ALLOWANCE;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.RATE;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.RESTING_SHARE;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.SHARP_FOR_EACH_VALUE;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.SHARP_IN_ALL;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.likelihood.Tempering;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.Arrays;

/**
 * The schedule of one run's steps, and its test of convergence.
 *
 * <p>Steps come in rounds. A round is steady if its average gradient is short against the spread,
 * once the sampling noise is allowed for. After a steady round the noise level cools or, where the
 * posterior is sharp, the whole Jacobian or perturbed draws take over; or else, where the gradients
 * scatter widely, the steps halve and the rounds double. When neither is needed, the run has
 * converged, and a last round of shrinking steps follows. It ends at rest, with draws for the
 * signal's moments alone.
 */
final class Rounds {

    private final double tolerance;
    private final Tempering tempering;
    private final boolean handsOver;
    private final boolean mayMeasure;
    private final float[] gradientSum;
    private double squareSum;
    private double logDeterminant;

    /** The learned noise as the sketches ended. */
    private double measuredUnder;

    private int length = FIRST_LENGTH;
    private int roundEnd = FIRST_LENGTH;
    private int lastLength;
    private int end;
    private int steps;

    private boolean converged;
    private boolean handedOver;
    private boolean measures;

    Rounds(
            SolverOptions options,
            int size,
            Tempering tempering,
            boolean handsOver,
            boolean mayMeasure) {
        this.mayMeasure = mayMeasure;
        this.tempering = tempering;
        this.handsOver = handsOver;
        tolerance = options.tolerance().orElse(SampledTuning.DEFAULT_TOLERANCE);
        end = mostSteps(options);
        gradientSum = new float[size];
        lastLength = Math.min(wantedLastLength(), (2 * end + 4) / 5);
    }

    static int mostSteps(SolverOptions options) {
        return options.refineSteps()
                .orElse(options.iterations().orElse(SampledTuning.DEFAULT_STEPS));
    }

    int steps() {
        return steps;
    }

    int lastLength() {
        return lastLength;
    }

    boolean isLast() {
        return steps >= end - lastLength;
    }

    boolean startsLast() {
        return steps == end - lastLength;
    }

    boolean isResting() {
        return steps >= end - restLength();
    }

    private int restLength() {
        return (int) (RESTING_SHARE * lastLength);
    }

    boolean isDone() {
        return steps >= end;
    }

    double rate() {
        double left = (end - restLength() - steps) / (double) (lastLength - restLength());
        return RATE * FIRST_LENGTH / length * Math.min(1, left + LEAST_RATE_SHARE);
    }

    /** Records how the run ended. */
    Inference record(Inference run) {
        // The noise may have fallen in the last round.

        handedOver |= handsOver && converged && isSharp();
        // Sketches give a sharp posterior far too narrow a spread.
        return run.setWork(0, steps, converged).setRough(handsOver && !handedOver && isSharp());
    }

    /** Returns whether the run stopped for perturbed draws to finish it. */
    boolean handedOver() {
        return handedOver;
    }

    /** Returns whether the whole Jacobian has taken the place of the sketches. */
    boolean measures() {
        return measures;
    }

    double measuredUnder() {
        return measuredUnder;
    }

    boolean startsMeasured() {
        return measures && steps == end - lastLength - ARRIVAL;
    }

    private void handOver() {
        handedOver = true;
        end = steps;
    }

    void abandon() {
        end = ++steps;
    }

    /** Counts a step at rest. */
    void rest() {
        steps++;
    }

    /** Counts a step, given its gradient, the covariance times that, and the learned noise. */
    void count(float[] gradient, float[] direction, Gaussian belief, double dispersion) {
        measuredUnder = measures ? measuredUnder : dispersion;
        Vectors.addScaled(gradientSum, 1, gradient, gradientSum.length);
        squareSum += Vectors.dot(gradient, direction);
        logDeterminant = belief.logDeterminant();
        if (++steps == roundEnd && steps <= end - lastLength) {
            judge(
                    Vectors.dot(gradientSum, belief.solve(gradientSum))
                            / length
                            / length
                            / gradientSum.length,
                    squareSum / length / gradientSum.length);
            roundEnd = steps + length;
            Arrays.fill(gradientSum, 0);
            squareSum = 0;
        }
        if (measures && dispersion < SampledTuning.CLOSE_FALL * measuredUnder) {
            handOver();
        }
    }

    /**
     * Takes the square of the mean gradient and the mean of the squares, in posterior variances.
     */
    private void judge(double drift, double scatter) {
        boolean steady = drift < tolerance * tolerance + NOISE_ALLOWANCE * scatter / length;

        // The first round's covariance is still the start's.
        if (!steady || steps == FIRST_LENGTH) {
            return;
        }

        if (tempering.isWarm()) {
            tempering.cool();
        } else if (tolerance > 0) {
            settle(scatter);
        }
    }

    private void settle(double scatter) {
        if (handsOver && isSharp() && mayMeasure && end - steps >= ARRIVAL + MEASURED_LENGTH) {
            measures = true;

            converge(MEASURED_LENGTH);
            end += ARRIVAL;
        } else if (handsOver && isSharp()) {
            handOver();
        } else if (scatter / length > MOST_JITTER && length < MOST_LENGTH) {
            length *= 2;
        } else if (scatter / length < MOST_FINAL_JITTER) {
            converge(Math.min(wantedLastLength(), end - steps));
        }
    }

    private void converge(int lastSteps) {
        converged = true;
        lastLength = lastSteps;
        end = steps + lastSteps;
    }

    private int wantedLastLength() {
        return Math.min(
                MOST_LAST_LENGTH,
                Math.max(length + AVERAGING, (int) (LAST_STEPS_PER_VALUE * gradientSum.length)));
    }

    private boolean isSharp() {
        return !measures
                && -logDeterminant
                        > Math.max(SHARP_FOR_EACH_VALUE * gradientSum.length, SHARP_IN_ALL);
    }
}
