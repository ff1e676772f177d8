package ai.djl.mlvamp.internal.refine;

import static ai.djl.mlvamp.internal.refine.RefinedTuning.DROPPED_SHARE;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.FAR;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.LEEWAY;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.REFINE_TOLERANCE;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.ROUGH_FLAT_SDS;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.ROUGH_SHARE;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.SETTLED;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.SHALLOW_TOLERANCE;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.TEMPERING_GAIN;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.likelihood.Tempering;
import ai.djl.mlvamp.internal.linalg.Interrupts;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.IdleLatents;
import ai.djl.mlvamp.internal.network.MomentLayer;
import ai.djl.mlvamp.internal.network.Propagation;
import ai.djl.mlvamp.internal.network.Values.Forward;
import ai.djl.mlvamp.internal.network.Values.Kept;
import ai.djl.mlvamp.internal.network.Values.Tangents;
import ai.djl.mlvamp.internal.problem.Chain;
import ai.djl.mlvamp.internal.problem.Inference;

/**
 * Natural-gradient steps on a full-covariance Gaussian over the latent, started from ML-VAMP's
 * answer. This is not in the paper. One object serves one thread.
 *
 * <p>Everything is computed in coordinates that the current covariance RᵀR whitens. There the
 * curvature is near the identity, so float Jacobians stay accurate however sharp the posterior is.
 * Every step forms them anew, since five steps that reuse them save less than one full step.
 */
final class Refinement {

    /** Which units a step works on. */
    private enum Pass {
        /** Far from the answer, a rougher gradient does as well and skips far more units. */
        ROUGH,
        /** All the units that matter. */
        FINE,
        /** Those of the last fine step, while the belief stays near it. */
        HELD
    }

    private final Chain chain;
    private final IdleLatents idle;
    private final int size;
    private final Propagation propagation;
    private final Scoring scoring;
    private final Backpropagation backpropagation;

    /** Prepares to refine beliefs about a chain's latent. */
    Refinement(Chain chain, IdleLatents idle) {
        this.idle = idle;
        this.chain = chain;
        size = chain.latent.size();
        propagation = new Propagation(chain.measuredLayers);
        scoring = new Scoring(chain.lastMeasured().outputs());
        backpropagation = new Backpropagation(size, chain.widest());
    }

    /**
     * Improves a belief until a step is short against its spread. If it overflows, its mean is NaN.
     */
    Inference run(Observation row, Inference start, int steps, double tolerance) {
        float[] mean = start.belief().mean;
        if (row.observed.length == 0) {
            return new Inference(
                            Gaussian.around(mean, 1).coupling(Vectors.range(size)), start.noise())
                    .setWork(0, 0, true);
        }
        if (!Vectors.allFinite(mean)) {
            return start;
        }
        Noise noise = start.noise().copy();
        // A linear problem has a single optimum.
        Tempering tempering = new Tempering(row, chain.isLinear() ? 0 : TEMPERING_GAIN);
        // A tolerance below the default asks for more than idle values' treatment gives.
        NaturalGradient update =
                new NaturalGradient(
                        start.belief(),
                        tolerance < REFINE_TOLERANCE ? IdleLatents.none(size) : idle);
        double unit = Math.min(Math.max(tolerance, REFINE_TOLERANCE), SHALLOW_TOLERANCE);
        boolean converged = false;
        int taken = 0;
        double leeway = 0;
        while (taken < steps && !converged && Double.isFinite(update.distance())) {
            Interrupts.check();
            leeway -= update.distance();
            Pass pass = Pass.HELD;
            if (leeway <= 0) {
                boolean isFar = !chain.isLinear() && update.distance() > FAR * unit;
                pass = isFar && taken + 1 < steps ? Pass.ROUGH : Pass.FINE;
                leeway = pass == Pass.FINE ? LEEWAY * Math.min(tolerance, unit) : 0;
            }
            Noise before = noise.copy();
            update.step(differentiate(row, noise, update.belief(), pass, tempering, ++taken > 1));
            // Other units matter under another noise, and a held step learns little of it.
            if (tempering.isWarm() || !noise.isNear(before)) {
                leeway = 0;
            }
            converged = pass != Pass.ROUGH && update.distance() < tolerance && !tempering.isWarm();
            if (update.distance() < SETTLED) {
                tempering.cool();
            }
        }
        Gaussian belief =
                Double.isFinite(update.distance())
                        ? update.belief()
                        : Gaussian.around(Vectors.filled(size, Float.NaN), 1);
        return new Inference(belief, noise)
                .setWork(start.iterations(), taken, converged)
                .setTrace(start.trace());
    }

    private Derivatives differentiate(
            Observation row,
            Noise own,
            Gaussian belief,
            Pass pass,
            Tempering tempering,
            boolean hasMoved) {
        // Skipping hidden units compounds with depth, so only one hidden layer is ever made rough.
        double flatSds =
                pass == Pass.ROUGH && chain.measuredLayers.size() == 2
                        ? ROUGH_FLAT_SDS
                        : Propagation.FLAT_SDS;
        Forward forward =
                pass == Pass.HELD
                        ? propagation.repeat(belief)
                        : propagation.forward(belief, row.condition, flatSds);
        float[] mean = forward.lastMean();
        // A start's misses are its own fault, and no sign of a residual.
        if (row.knowsNoise() && hasMoved) {
            row.learnNoise(own, mean, scoring.variance);
        }
        Noise noise = tempering.heated(own, mean);
        MomentLayer last = propagation.last();
        Tangents tangents;
        if (pass == Pass.HELD) {
            tangents = last.relinearise(forward.input(), belief.coupled.length);
        } else {
            Kept kept = new Kept(row.observed, row.observed.length);
            if (row.integrals().saturates()) {
                double dropped = pass == Pass.ROUGH ? ROUGH_SHARE : DROPPED_SHARE;
                float[] variance = last.roughVariance(forward.input());
                kept = scoring.informative(row, noise, mean, variance, dropped);
            }
            tangents = last.linearise(forward.input(), kept, belief.coupled.length);
        }
        return backpropagation.differentiate(
                forward.hidden(),
                tangents,
                scoring.score(row, noise, mean, tangents),
                pass == Pass.ROUGH);
    }
}
