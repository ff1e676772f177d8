package ai.djl.mlvamp.internal.vamp;

import static ai.djl.mlvamp.internal.vamp.VampTuning.FIRST_STEP;
import static ai.djl.mlvamp.internal.vamp.VampTuning.LEAST_STEP;
import static ai.djl.mlvamp.internal.vamp.VampTuning.LENGTHEN;
import static ai.djl.mlvamp.internal.vamp.VampTuning.MOST_STEP;
import static ai.djl.mlvamp.internal.vamp.VampTuning.ON_COURSE;
import static ai.djl.mlvamp.internal.vamp.VampTuning.SHORTEN;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.problem.Chain;
import ai.djl.mlvamp.internal.problem.Inference;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.OptionalDouble;

/** One row's ML-VAMP state: the two messages at each variable z(ℓ), and its own damping. */
final class Messages {
    /** Changes below this share of the estimate are float rounding. */
    private static final double ROUNDING = 1e-6;

    final Observation row;
    final Noise noise;
    final Message[] forward;
    final Message[] reverse;

    /** Each linear stage's bias, under this row's labels. */
    final float[][] biases;

    final float[] latentMean;
    final float[] latentVariance;

    /** The user's latent after each half-iteration, if a trace was asked for. */
    final List<float[]> trace = new ArrayList<>();

    private final boolean adaptive;
    private final float[] lastChange;
    private double lastVariance = Double.NaN;
    private double step;
    private int iterations;
    private boolean converged;
    private boolean overflowed;

    Messages(Observation row, Chain chain, OptionalDouble damping) {
        this.row = row;
        noise = row.startingNoise();
        forward = new Message[chain.depth()];
        reverse = new Message[chain.depth()];
        Arrays.setAll(forward, l -> new Message(chain.width(l), chain.noiseVariance(l)));
        Arrays.setAll(reverse, l -> new Message(chain.width(l), chain.noiseVariance(l)));
        biases =
                chain.measuredLayers.stream()
                        .map(layer -> layer.bias(row.condition))
                        .toArray(float[][]::new);
        latentMean = new float[chain.latent.size()];
        latentVariance = new float[latentMean.length];
        lastChange = new float[latentMean.length];
        adaptive = damping.isEmpty();
        step = damping.orElse(FIRST_STEP);
        converged = row.observed.length == 0;
    }

    /** Turns a belief about z(ℓ) into its forward message. */
    void sendForward(int l, float[] mean, double variance) {
        forward[l].send(mean, variance, reverse[l], step);
    }

    /** Turns a belief about z(ℓ) into its reverse message. */
    void sendReverse(int l, float[] mean, double variance) {
        reverse[l].send(mean, variance, forward[l], step);
    }

    /** Returns the belief that both messages give of z(ℓ). */
    Gaussian belief(int l) {
        return forward[l].beliefWith(reverse[l]);
    }

    boolean isActive() {
        return !converged && !overflowed;
    }

    /** Returns the belief about the latent, and how the iterations ended. */
    Inference inference() {
        return new Inference(Gaussian.independent(latentMean, latentVariance), noise)
                .setWork(iterations, 0, converged)
                .setTrace(trace);
    }

    /**
     * Takes an iteration's estimate of the latent. The step shortens when the estimate turns back
     * on itself, and lengthens while it keeps its course.
     */
    void advance(float[] mean, double variance, double tolerance) {
        double moved = 0;
        double along = 0;
        double before = 0;
        double size = 0;
        for (int i = 0; i < lastChange.length; i++) {
            float change = mean[i] - latentMean[i];
            moved += (double) change * change;
            along += (double) change * lastChange[i];
            before += (double) lastChange[i] * lastChange[i];
            size += (double) mean[i] * mean[i];
            lastChange[i] = change;
            latentMean[i] = mean[i];
        }
        iterations++;
        double allowed = tolerance * step;
        boolean settled =
                moved < allowed * allowed * variance * lastChange.length
                        && Math.abs(variance - lastVariance) < 2 * allowed * variance;
        converged =
                settled
                        || (tolerance > 0
                                && moved < ROUNDING * ROUNDING * size
                                && variance * lastChange.length < 100 * ROUNDING * ROUNDING * size);
        lastVariance = variance;
        if (adaptive && before > 0) {
            double cosine = along / Math.sqrt(moved * before);
            if (cosine < 0) {
                step = Math.max(LEAST_STEP, SHORTEN * step);
            } else if (cosine > ON_COURSE) {
                step = Math.min(MOST_STEP, LENGTHEN * step);
            }
        }
        overflowed = !Double.isFinite(moved + variance);
    }
}
