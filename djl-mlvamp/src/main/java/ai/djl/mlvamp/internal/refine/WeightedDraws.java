package ai.djl.mlvamp.internal.refine;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.Inference;
import java.util.ArrayList;
import java.util.List;

/** Replaces an inference's moments by those of some latents. */
final class WeightedDraws {
    private WeightedDraws() {}

    /**
     * Reads the signals from a pipeline that has just run the latents. Several modes keep their own
     * moments.
     *
     * @param deviance what the fit is to be judged by, or NaN to judge the mean
     */
    static void apply(
            Inference found,
            Network network,
            Pipeline pipeline,
            float[][] latents,
            double[] weights,
            double deviance) {
        List<Estimate> points = new ArrayList<>();
        float[][] preactivations = pipeline.outputs(network.programs.size() - 1);
        float[] headVariance = new float[network.link.hasLogVariance ? network.link.size() : 0];
        for (int n = 0; n < latents.length; n++) {
            points.add(Estimate.at(network, latents[n], preactivations[n]).withWeight(weights[n]));
            Vectors.addScaled(
                    headVariance,
                    (float) weights[n],
                    network.link.headVariance(preactivations[n]),
                    headVariance.length);
        }
        Estimate better =
                Estimate.mix(points, true)
                        .withWeight(1)
                        .withHidden(found.estimate().hidden())
                        .withDeviance(deviance);
        found.setEstimate(() -> better).setNoise(found.noise().withHeadVariance(headVariance));
    }
}
