package ai.djl.mlvamp.internal.sampled;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * One descent to the mode of a perturbed posterior. The prior's mean moves to a draw c, and the
 * log-likelihood's gradient in u gains √W(u)·ε, for its curvature W and random signs ε. Under
 * Gaussian noise, that is to add noise to the data.
 */
final class PerturbedMode {

    /** The best latent so far, and what the likelihood and the network's link take there. */
    float[] point;

    float[] output = new float[0];
    float[] preactivation = new float[0];

    /** The latent to evaluate next. */
    float[] trial;

    /** The energy at the point. The host leaves the likelihood's perturbation out of it. */
    private double energy = Double.POSITIVE_INFINITY;

    int steps;

    final float[] centre;
    final float[] signs;

    private final Observation row;
    private Lbfgs inverse;
    private float[] gradient = new float[0];
    private float[] push = new float[0];
    private float[] trialPush = new float[0];
    private double length = 1;

    /** The falls of the energy in the last few steps. */
    private final double[] falls = new double[SampledTuning.JUDGED_STEPS];

    private int counted;
    private boolean fresh = true;

    /** Starts at a trial, and retreats from there towards a point if the model is not finite. */
    PerturbedMode(
            Observation row,
            float[] point,
            float[] trial,
            float[] centre,
            float[] signs,
            @Nullable Gaussian preconditioner) {
        this.row = row;
        this.point = point;
        this.trial = trial;
        this.centre = centre;
        this.signs = signs;
        inverse = new Lbfgs(preconditioner);
    }

    /** Starts again from a latent, as it must once the noise has changed. */
    void restart(float[] from, @Nullable Gaussian preconditioner) {
        inverse = new Lbfgs(preconditioner);
        point = from;
        trial = from;
        energy = Double.POSITIVE_INFINITY;
        length = 1;
        counted = 0;
        fresh = true;
    }

    /** Returns whether to take a step. A new start is evaluated even at the limit. */
    boolean goesOn(double tolerance, int limit) {
        return fresh || (steps < limit && !hasSettled(tolerance));
    }

    /** A move of t posterior standard deviations in each of d values is worth d·t² / 2 nats. */
    boolean hasSettled(double tolerance) {
        return counted >= falls.length
                && Arrays.stream(falls).sum() < point.length * tolerance * tolerance / 2;
    }

    /** Returns the perturbed log-likelihood's gradient in the trial's output u. */
    float[] cotangent(Noise noise, float[] u) {
        float[] slope = new float[signs.length];
        trialPush = new float[signs.length];
        row.differentiate(noise, u, slope, trialPush);
        Vectors.multiply(trialPush, trialPush, signs, signs.length);
        Vectors.addScaled(slope, 1, trialPush, signs.length);
        return slope;
    }

    /** Keeps the trial if it is lower, given that cotangent's pullback, and chooses the next. */
    void step(Noise noise, float[] u, float[] trialPreactivation, float[] pulled) {
        // The perturbation is known by its gradient, so the trapezoid rule gives its change.
        double pushed =
                Double.isFinite(energy)
                        ? Vectors.dot(
                                Vectors.midpoint(push, trialPush), Vectors.plus(u, -1, output))
                        : 0;
        if (step(row.energy(noise, u), pushed, pulled)) {
            push = trialPush;
            setOutput(u, trialPreactivation);
        } else if (!Double.isFinite(energy)) {
            // If no latent is finite, the row's estimate is not either.
            setOutput(
                    Vectors.filled(u.length, Float.NaN),
                    Vectors.filled(trialPreactivation.length, Float.NaN));
        }
    }

    void setOutput(float[] u, float[] ownPreactivation) {
        output = u.clone();
        preactivation = ownPreactivation.clone();
    }

    /**
     * Has the point evaluated again, since its energy is about to be reckoned from another zero.
     */
    void resume() {
        if (Double.isFinite(energy)) {
            trial = point;
            energy = Double.POSITIVE_INFINITY;
        }
    }

    /**
     * Returns whether the trial is kept, and chooses the next.
     *
     * @param misfit the likelihood's energy at the trial
     * @param pushed the fall of any perturbation that it leaves out
     */
    boolean step(double misfit, double pushed, float[] pulled) {
        steps++;
        fresh = false;
        float[] slope = Vectors.plus(trial, -1, centre);
        double value = misfit + Vectors.dot(slope, slope) / 2;
        Vectors.addScaled(slope, -1, pulled, slope.length);
        boolean better = Double.isFinite(value) && Vectors.allFinite(slope);
        if (Double.isFinite(energy)) {
            double fall = energy - value + pushed;
            inverse.learn(Vectors.plus(trial, -1, point), Vectors.plus(slope, -1, gradient));
            better &= fall > 0;
            if (better || length < SampledTuning.LEAST_LENGTH) {
                falls[counted++ % falls.length] = better ? fall : 0;
            }
        } else if (!better) {
            trial = Vectors.midpoint(point, trial);
            return false;
        }
        if (better) {
            point = trial;
            energy = value;
            gradient = slope;
        }
        length = better ? 1 : length / 2;
        float[] direction = inverse.solve(gradient);
        double longest =
                SampledTuning.LONGEST_STEP
                        * Math.sqrt(point.length / Vectors.dot(direction, direction));
        trial = Vectors.plus(point, (float) (-length * Math.min(1, longest)), direction);
        return better;
    }
}
