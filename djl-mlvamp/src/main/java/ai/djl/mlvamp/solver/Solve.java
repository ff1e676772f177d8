package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.residual.Restored;
import java.util.List;

/** What a route gave for one row. The inverters that wrap the route leave this as it is. */
@SuppressWarnings("ArrayRecordComponent") // never compared
record Solve(
        Route route,
        Posterior.Status status,
        Inference found,
        List<Estimate> samples,
        float[] predictiveVariance,
        double noiseStd) {

    /** Returns a solve that knows nothing of the latent, and whose signal is the data. */
    static Solve bare(
            Route route, Posterior.Status status, int latentSize, Restored data, double noiseStd) {
        float[] latent = Vectors.filled(latentSize, Float.NaN);
        Estimate estimate = Estimate.of(latent, latent, data.mean(), data.variance());
        Inference found = new Inference(estimate, new Noise(Double.NaN));
        return new Solve(route, status, found, List.of(), data.variance(), noiseStd);
    }

    Noise noise() {
        return found.noise();
    }

    /** Returns the variance of a new observation: NaN from a route that finds no spread. */
    float[] newVariance() {
        return found.modes().isEmpty()
                ? Vectors.filled(predictiveVariance.length, Float.NaN)
                : predictiveVariance;
    }
}
