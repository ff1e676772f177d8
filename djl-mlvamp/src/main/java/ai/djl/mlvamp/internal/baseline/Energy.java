package ai.djl.mlvamp.internal.baseline;

import ai.djl.mlvamp.internal.belief.MixtureBelief;
import ai.djl.mlvamp.internal.belief.Moments;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.NoiseModel;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Chain;
import ai.djl.mlvamp.internal.problem.Needs;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.model.MixturePrior;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The energy H(z) = −log p(y | z) − log p(z) of a batch, and its gradient by backpropagation, on
 * the same products as ML-VAMP. One object serves one thread.
 */
public final class Energy {

    private final @Nullable MixtureBelief prior;
    private final @Nullable SeenOutputs lastMatrix;
    private final Pipeline pipeline;
    private final Moments moments = new Moments();
    private List<Observation> rows = List.of();
    private List<Noise> noises = List.of();
    private float[][] labels = new float[0][];
    private float[][] outputGradients = new float[0][];

    /** Prepares the energy of a problem that meets the {@link #needs}. */
    public Energy(Problem problem, Workspace workspace) {

        MixturePrior mixture = problem.network.latent.mixture();
        prior = mixture == null ? null : new MixtureBelief(mixture);
        Chain chain = problem.exactChain().orElse(null);
        if (chain == null || !chain.hasColumns()) {
            lastMatrix = null;
            pipeline = new Pipeline(problem.programs, workspace);
        } else {
            lastMatrix = new SeenOutputs(chain.lastMeasured().matrix);
            pipeline =
                    new Pipeline(
                            List.of(problem.network.program(chain.measuredLayers, lastMatrix)),
                            workspace);
        }
    }

    /** Returns what the baselines need: an energy that is a smooth function of the latent alone. */
    public static Needs needs(Problem problem) {
        MixturePrior mixture = problem.network.latent.mixture();
        String cannot = "Adam and SGLD cannot handle ";
        return new Needs()
                .require(!problem.network.isNoisy(), cannot + "noisy stages; use the mlvamp solver")
                .require(
                        problem.network.latent.components.isEmpty(),
                        cannot + "a mixture of Gaussians as the prior; use the default solver")
                .require(
                        mixture == null || Arrays.stream(mixture.stds()).allMatch(std -> std > 0),
                        cannot + "a prior with a point mass; use the mlvamp solver")
                .require(
                        problem.likelihood.noise().usual.orElse(0) > 0
                                && problem.stated.noiseStd().orElse(1) > 0,
                        cannot + "unknown or zero noise; set noiseStd above 0");
    }

    /**
     * Takes a batch. A dense chain's products leave out the outputs that none of its rows observes.
     */
    public void bind(List<Observation> batch) {
        rows = batch;
        noises = rows.stream().map(Energy::fixedNoise).toList();
        labels = rows.stream().map(row -> row.condition).toArray(float[][]::new);
        if (lastMatrix != null) {
            lastMatrix.bind(rows);
        }
    }

    /** Returns each row's energy at its point. */
    public double[] values(float[][] points) {
        float[][] outputs = pipeline.forward(points, labels, rows.size());
        double[] energies = new double[rows.size()];
        for (int r = 0; r < energies.length; r++) {
            energies[r] = rows.get(r).energy(noises.get(r), outputs[r]);
            for (float z : points[r]) {
                energies[r] += prior == null ? 0.5 * z * z : prior.penalty(z, moments);
            }
        }
        return energies;
    }

    /** Returns what a row of the batch has learned of its likelihood. */
    Noise noise(int row) {
        return noises.get(row);
    }

    /** Sets each row's gradient at its point, after an EM step on any ground that is learned. */
    public void gradients(float[][] points, float[][] gradients) {
        float[][] outputs = pipeline.forward(points, labels, rows.size());
        outputGradients = Vectors.grown(outputGradients, rows.size(), outputs[0].length);
        for (int r = 0; r < rows.size(); r++) {
            Arrays.fill(outputGradients[r], 0);
            Observation row = rows.get(r);
            if (!row.knowsNoise()) {
                row.learnNoise(noises.get(r), outputs[r], outputs[r]);
            }
            row.differentiate(noises.get(r), outputs[r], outputGradients[r], null);
        }
        float[][] pulled = pipeline.pullback(outputGradients, rows.size());
        for (int r = 0; r < rows.size(); r++) {
            for (int i = 0; i < points[r].length; i++) {
                gradients[r][i] = priorSlope(points[r][i]) - pulled[r][i];
            }
        }
    }

    /** The baselines learn no noise level, so they take a calibration's. */
    private static Noise fixedNoise(Observation row) {
        NoiseModel model = row.likelihood.noise();
        return row.learnsNoise() && model.usual.isPresent() ? model.known() : model.start();
    }

    private float priorSlope(float z) {
        if (prior == null) {
            return z;
        }
        prior.penalty(z, moments);
        return (float) moments.slope();
    }
}
