package ai.djl.mlvamp.internal.inference.problem;

import ai.djl.mlvamp.internal.inference.network.LatentBelief;
import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.internal.math.Vectors;
import java.util.List;

/** The moments of the latent and of the signal, in the user's units. Its arrays are shared. */
public final class Estimate {
    public final float[] latent;
    public final float[] latentVariance;
    public final List<float[]> hidden;
    public final float[] signal;
    public final float[] signalVariance;

    /** Takes over the arrays. */
    public Estimate(
            float[] latent,
            float[] latentVariance,
            List<float[]> hidden,
            float[] signal,
            float[] signalVariance) {
        this.latent = latent;
        this.latentVariance = latentVariance;
        this.hidden = hidden;
        this.signal = signal;
        this.signalVariance = signalVariance;
    }

    /** Converts from the solvers' units. */
    public static Estimate of(Network network, LatentBelief belief, StageEstimates stages) {
        return new Estimate(
                network.latent.toLatent(belief.mean),
                network.latent.variance(belief.spread),
                stages.hidden,
                stages.signal(network),
                stages.signalVariance(network));
    }

    /** Returns whether the arithmetic held. */
    public boolean isFinite() {
        return Vectors.allFinite(latent)
                && Vectors.allFinite(latentVariance)
                && Vectors.allFinite(signal)
                && Vectors.allFinite(signalVariance);
    }
}
