package ai.djl.mlvamp.internal.refine;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.Inference;
import java.util.ArrayList;
import java.util.List;

/** The moments of some latents, whose weights sum to 1. */
final class WeightedDraws {

    private final Estimate estimate;
    private final float[] headVariance;

    /**
     * Reads the signals from a pipeline that has just run the latents.
     *
     * @param deviance what the fit is to be judged by, or NaN to judge the mean
     */
    WeightedDraws(
            Network network,
            Pipeline pipeline,
            float[][] latents,
            double[] weights,
            double deviance) {
        List<Estimate> points = new ArrayList<>();
        float[][] preactivations = pipeline.outputs(network.programs.size() - 1);
        headVariance = new float[network.link.hasLogVariance ? network.link.size() : 0];
        for (int n = 0; n < latents.length; n++) {
            points.add(Estimate.at(network, latents[n], preactivations[n]));
            Vectors.addScaled(
                    headVariance,
                    (float) weights[n],
                    network.link.headVariance(preactivations[n]),
                    headVariance.length);
        }
        Estimate mixed = Estimate.mix(points, weights, true);
        estimate =
                Estimate.of(
                        mixed.latent,
                        mixed.latentVariance,
                        mixed.signal,
                        mixed.signalVariance,
                        mixed.factors,
                        mixed.normalisedPower,
                        deviance);
    }

    /** Returns an inference with these moments and other draws. Several modes keep their own. */
    Inference replace(Inference plain, List<float[]> draws) {
        Estimate better = estimate.withHidden(plain.estimate().hidden, List.of());
        return new Inference(
                better,
                plain.noise().withHeadVariance(headVariance),
                plain.convergence(),
                plain.components().size() == 1
                        ? List.of(new Inference.Component(1, better))
                        : plain.components(),
                draws,
                List.of(),
                plain.logEvidence());
    }
}
