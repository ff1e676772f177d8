package ai.djl.mlvamp.internal.refine;

import static ai.djl.mlvamp.internal.refine.RefinedTuning.DROPPED_SHARE;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.FAR;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.NEAR;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.REFINE_TOLERANCE;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.ROUGH_SDS;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.ROUGH_SHARE;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.SETTLED;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.SHALLOW_TOLERANCE;
import static ai.djl.mlvamp.internal.refine.RefinedTuning.TEMPERING_GAIN;

import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.likelihood.Tempering;
import ai.djl.mlvamp.internal.linalg.Interrupts;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.IdleLatents;
import ai.djl.mlvamp.internal.network.LatentBelief;
import ai.djl.mlvamp.internal.network.MomentLayer;
import ai.djl.mlvamp.internal.network.Propagation;
import ai.djl.mlvamp.internal.network.Spread;
import ai.djl.mlvamp.internal.network.Values.Forward;
import ai.djl.mlvamp.internal.network.Values.Kept;
import ai.djl.mlvamp.internal.network.Values.Tangents;
import ai.djl.mlvamp.internal.problem.Chain;
import ai.djl.mlvamp.internal.problem.Convergence;

/**
 * Natural-gradient steps on a full-covariance Gaussian over the latent, started from ML-VAMP's
 * answer. This is not in the paper. One object serves one thread.
 *
 * <p>Everything is computed in coordinates that the current covariance RᵀR whitens. There the
 * curvature is near the identity, so float Jacobians stay accurate however sharp the posterior is.
 * Every step forms them anew, since five steps that reuse them save less than one full step.
 */
final class Refinement {

    private final Chain chain;
    private final IdleLatents idle;
    private final int size;
    private final Propagation propagation;
    private final Scoring scoring;
    private final Backpropagation backpropagation;

    /** Prepares to refine beliefs about a chain's latent. */
    Refinement(Chain chain, IdleLatents idle, Workspace workspace) {
        this.idle = idle;
        this.chain = chain;
        size = chain.latent.size();
        propagation = new Propagation(chain.measuredLayers, workspace);
        scoring = new Scoring(chain.lastMeasured().outputs());
        backpropagation = new Backpropagation(size, chain.widest(), workspace);
    }

    /**
     * Improves a fit until a step is short against its spread. If it overflows, its mean is NaN.
     */
    Fit run(Observation row, Fit start, int steps, double tolerance) {
        if (row.observed.length == 0) {
            return new Fit(
                    new LatentBelief(
                            start.belief().mean,
                            new Spread.Partial(
                                    Spread.Full.diagonal(Vectors.filled(size, 1)),
                                    Kept.all(size).units(),
                                    size)),
                    start.noise(),
                    start.convergence());
        }
        if (!Vectors.allFinite(start.belief().mean)) {
            return start;
        }
        Noise noise = start.noise().copy();
        // A linear problem has a single optimum.
        Tempering tempering = new Tempering(row, chain.isLinear() ? 0 : TEMPERING_GAIN);
        // A tolerance below the default asks for more than idle values' treatment gives.
        NaturalGradient update =
                new NaturalGradient(tolerance < REFINE_TOLERANCE ? IdleLatents.none(size) : idle);
        NaturalGradient.Step step =
                new NaturalGradient.Step(update.start(start.belief()), Double.MAX_VALUE);
        double unit = Math.min(Math.max(tolerance, REFINE_TOLERANCE), SHALLOW_TOLERANCE);
        boolean converged = false;
        int taken = 0;
        while (taken < steps && !converged && Double.isFinite(step.distance())) {
            Interrupts.check();
            // Far from the answer, a rougher gradient does as well and skips far more units.
            double roughness =
                    ++taken == steps
                            ? 0
                            : Math.min(
                                    1, Math.max(0, (step.distance() / unit - NEAR) / (FAR - NEAR)));
            step =
                    update.step(
                            step.belief(),
                            differentiate(row, noise, step.belief(), roughness, tempering));
            converged = step.distance() < tolerance && !tempering.isWarm();
            if (step.distance() < SETTLED) {
                tempering.cool();
            }
        }
        LatentBelief belief =
                Double.isFinite(step.distance())
                        ? step.belief()
                        : LatentBelief.around(Vectors.filled(size, Float.NaN), 1);
        return new Fit(
                belief,
                noise,
                new Convergence(
                        start.convergence().iterations(),
                        start.convergence().steps() + taken,
                        converged));
    }

    private Derivatives differentiate(
            Observation row,
            Noise own,
            LatentBelief belief,
            double roughness,
            Tempering tempering) {
        // Skipping hidden units compounds with depth, so only one hidden layer is ever made rough.
        double flatSds =
                Propagation.FLAT_SDS
                        - (chain.measuredLayers.size() == 2 ? roughness * ROUGH_SDS : 0);
        Forward forward = propagation.forward(belief, row.condition, flatSds);
        float[] mean = forward.lastMean();
        Noise noise = tempering.heated(own, mean);
        MomentLayer last = propagation.last();
        Kept kept =
                row.integrals().saturates()
                        ? scoring.informative(
                                row,
                                noise,
                                mean,
                                last.roughVariance(forward.input()),
                                DROPPED_SHARE + roughness * ROUGH_SHARE)
                        : new Kept(row.observed, row.observed.length);
        Tangents tangents =
                last.linearise(
                        forward.input(), kept, ((Spread.Partial) belief.spread).coupled.length);
        return backpropagation.differentiate(
                forward.hidden(), tangents, scoring.score(row, noise, mean, tangents));
    }
}
