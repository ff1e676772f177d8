package ai.djl.mlvamp.internal.inference.baseline;

import ai.djl.mlvamp.internal.estimate.MixtureBelief;
import ai.djl.mlvamp.internal.estimate.Moments;
import ai.djl.mlvamp.internal.inference.likelihood.Noise;
import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.network.Pipeline;
import ai.djl.mlvamp.internal.inference.problem.Chain;
import ai.djl.mlvamp.internal.inference.problem.Problem;
import ai.djl.mlvamp.internal.linear.Workspace;
import ai.djl.mlvamp.internal.math.Vectors;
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
    private float[][] pulls = new float[0][];

    /** Prepares the energy of a problem that has passed {@link #check}. */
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

    /** Refuses a problem whose energy is not a smooth function of the latent alone. */
    public static void check(Problem problem) {
        MixturePrior mixture = problem.network.latent.mixture();
        String obstacle = "";
        if (problem.network.isNoisy()) {
            obstacle = "noisy stages; use the mlvamp solver";
        } else if (mixture != null && Arrays.stream(mixture.stds()).anyMatch(std -> std == 0)) {
            obstacle = "a prior with a point mass; use the mlvamp solver";
        } else if (problem.output.learnsNoise() || problem.likelihood.noiseStd().orElse(1) == 0) {
            obstacle = "unknown or zero noise; set noiseStd above 0";
        }
        if (!obstacle.isEmpty()) {
            throw new IllegalArgumentException("Adam and SGLD cannot handle " + obstacle);
        }
    }

    /**
     * Takes a batch. A dense chain's products leave out the outputs that none of its rows observes.
     */
    public void bind(List<Observation> batch) {
        rows = batch;
        noises = rows.stream().map(row -> row.output.startingNoise()).toList();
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
            energies[r] = rows.get(r).output.energy(rows.get(r), noises.get(r), outputs[r]);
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
        pulls = Vectors.grown(pulls, rows.size(), outputs[0].length);
        for (int r = 0; r < rows.size(); r++) {
            Arrays.fill(pulls[r], 0);
            Observation row = rows.get(r);
            row.output.learn(row, noises.get(r), outputs[r], outputs[r]);
            row.output.differentiate(row, noises.get(r), outputs[r], pulls[r], null);
        }
        float[][] pulled = pipeline.pullback(pulls, rows.size());
        for (int r = 0; r < rows.size(); r++) {
            for (int i = 0; i < points[r].length; i++) {
                gradients[r][i] = priorSlope(points[r][i]) - pulled[r][i];
            }
        }
    }

    private float priorSlope(float z) {
        if (prior == null) {
            return z;
        }
        prior.penalty(z, moments);
        return (float) moments.slope();
    }
}
