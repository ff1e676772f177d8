package ai.djl.mlvamp.internal.sampled;

import static ai.djl.mlvamp.internal.sampled.SampledTuning.CHANCE_SDS;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.DEFAULT_TOLERANCE;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.DRAWN_VALUES;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.LEAST_INFORMED;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.LEAST_LANCZOS_STEPS;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.LEAST_NOISE_CHANGE;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.MODE_TOLERANCE;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.MOST_DEPARTURE;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.MOST_PAIRS;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.NOISE_STEPS;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.NUDGE;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.SCATTER;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.SHARP_PAIRS;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.STEPS_BETWEEN_RESIDUALS;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.STUCK_NATS;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Solver;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.function.Function;
import java.util.function.IntPredicate;
import java.util.function.ToDoubleFunction;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One row's posterior by randomising, then optimising (Bardsley and others, 2014). Each draw is a
 * {@link PerturbedMode}, which is exact for a linear Gaussian problem, and follows the curved
 * valley of a sharp one. The perturbations come in opposite pairs, so that their linear errors
 * cancel.
 */
final class PerturbedDraws {

    private final Problem problem;
    private final Network network;
    private final Pipeline pipeline;
    private final Observation row;
    private final SolverOptions options;
    private final double tolerance;
    private final int mostSteps;
    private final int size;
    private final int outputs;
    private final Noise noise;
    private final RandomGenerator random;
    private final Descents descents;

    /** The pairs, each as two draws in a row. */
    private final List<PerturbedMode> draws = new ArrayList<>();

    /** The latent about which draws start. */
    private float[] anchor = new float[0];

    /** The posterior's best Gaussian so far, if it has one. */
    private @Nullable Gaussian preconditioner;

    /** Prepares to draw, from a noise that it goes on to learn. */
    PerturbedDraws(
            Problem problem,
            Pipeline pipeline,
            Observation row,
            Noise noise,
            SolverOptions options) {
        this.problem = problem;
        this.pipeline = pipeline;
        this.row = row;
        this.noise = noise;
        this.options = options;
        network = problem.network;
        descents = new Descents(problem, pipeline, row, noise);
        random = row.random(options.seed()).split().split();
        tolerance = options.tolerance().orElse(DEFAULT_TOLERANCE);
        mostSteps = Rounds.mostSteps(options);
        size = network.latent.size();
        outputs = problem.programs.get(problem.programs.size() - 1).outputs();
    }

    /** Solves a row with no matrix. Its draws start about the mode that a start leads to. */
    Inference fromStart(float[] start) {
        if (problem.stated.kind() == Likelihood.Kind.PROBIT) {
            // A sign has a slope only under the noise that the draws' own scatter gives it.
            float[][] latents = Gaussian.around(start, 1).pair(Vectors.normal(size, random), 1);
            float[][] u = pipeline.forward(latents, row.condition);
            learnNoise(u[0], u[1]);
        }
        // With no biases, a ReLU network has no slope at the prior's very centre.
        float[] nudged = Vectors.plus(start, NUDGE, Vectors.normal(size, random));
        PerturbedMode mode =
                new PerturbedMode(row, start, nudged, new float[size], new float[outputs], null);
        List<PerturbedMode> alone = List.of(mode);
        // Under a small noise the first steps would end in a local optimum, so all the start's
        // misses count as residual.
        if (row.knowsNoise()) {
            row.learnNoise(noise, pipeline.forward(new float[][] {nudged}, row.condition)[0], 0);
        }
        while (mode.steps < mostSteps && !mode.hasSettled(MODE_TOLERANCE)) {
            descents.run(
                    alone,
                    MODE_TOLERANCE,
                    Math.min(mostSteps, mode.steps + STEPS_BETWEEN_RESIDUALS));
            double before = noise.dispersion();
            if (row.knowsNoise()) {
                row.learnNoise(noise, mode.output, 0);
            }
            restartIfNoiseMoved(alone, before);
        }
        anchor = mode.point;
        drawFirstPair(alone);
        // Each pair starts from a draw of its own, so more starts are more pairs.
        addPairs(Math.max(2, options.starts().orElse(Math.min(MOST_PAIRS, DRAWN_VALUES / size))));
        settle(draws, alone);
        return withoutMatrix(mode.steps);
    }

    /** Finishes a climb whose posterior is too sharp for its sketches to measure. */
    Inference fromClimb(Inference climbed, Workspace workspace) {
        preconditioner = climbed.belief();
        anchor = climbed.belief().mean;
        drawFirstPair(List.of());
        anchor = Vectors.midpoint(draws.get(0).point, draws.get(1).point);
        boolean affordable = Laplace.isAffordable(problem);
        addPairs(affordable ? SHARP_PAIRS : MOST_PAIRS);
        Laplace.Whole whole =
                affordable
                        ? new Laplace(row, noise, anchor, pipeline)
                                .whole(climbed.belief(), draws, workspace)
                        : null;
        if (whole == null) {
            settle(draws, List.of());
            return withoutMatrix(climbed.steps());
        }
        // The later pairs start from their draws under that Gaussian, and step by its covariance.
        preconditioner = whole.belief();
        for (int n = 2; n < draws.size(); n++) {
            float[] start = Vectors.plus(whole.draws().get(n), SCATTER, draws.get(n).centre);
            draws.get(n).restart(start, preconditioner);
        }
        settle(draws, List.of());
        float[] mean = moments(draw -> draw.point).mean;
        System.arraycopy(mean, 0, whole.belief().mean, 0, size);

        // The Gaussian's variances have no sampling noise. The draws correct them, by how far they
        // go beyond those that the same perturbations give in the linearised problem.
        float[] variance = network.latent.variance(whole.belief());
        float[] drawn = moments(draw -> network.latent.toLatent(draw.point)).variance;
        float[] linear =
                new PairMoments(whole.draws().stream().map(network.latent::toLatent).toList())
                        .variance;

        double widening = Vectors.sum(drawn) / (Vectors.sum(linear) + Double.MIN_NORMAL);
        for (int i = 0; i < size; i++) {
            double own = variance[i] + Double.MIN_NORMAL;
            variance[i] *= (float) ((drawn[i] + widening * own) / (linear[i] + own));
        }
        double departure = 0;
        double spread = 0;
        for (int n = 0; n < draws.size(); n++) {
            departure += Vectors.squaredDistance(draws.get(n).point, whole.draws().get(n));
            spread += Vectors.squaredDistance(draws.get(n).point, mean);
        }
        return inference(whole.belief(), variance, climbed.steps())
                .setRough(departure > MOST_DEPARTURE * spread);
    }

    private Inference withoutMatrix(int earlierSteps) {
        PairMoments white = moments(draw -> draw.point);
        float[] variance =
                moments(draw -> network.latent.toLatent(draw.point))
                        .pooledVariance(i -> false, size);
        // Both iterations take steps in proportion to the root of the condition number.
        int steps = LEAST_LANCZOS_STEPS + draws.get(2).steps / 2;
        double logDeterminant = new Laplace(row, noise, white.mean, pipeline).logDeterminant(steps);
        return inference(Gaussian.independent(white.mean, white.variance), variance, earlierSteps)
                .setLogOccamFactor(-(logDeterminant + Vectors.dot(white.mean, white.mean)) / 2);
    }

    /**
     * Returns two opposite descents. The directions that the data leave free are the slowest to
     * converge, so each starts with those at its own prior's mean.
     */
    private List<PerturbedMode> pair() {
        float[] centre = Vectors.normal(size, random);
        float[] signs = Vectors.filled(outputs, 1);
        row.sketch(signs, random);
        float[] offset = centre.clone();
        if (preconditioner != null) {
            Vectors.combine(
                    offset, SCATTER, centre, 1 - SCATTER, preconditioner.solve(centre), size);
        }
        List<PerturbedMode> pair = new ArrayList<>();
        for (int side = 1; side >= -1; side -= 2) {
            float[] start = Vectors.plus(anchor, side, offset);
            float[] own = Vectors.times(side, centre);
            pair.add(
                    new PerturbedMode(
                            row, anchor, start, own, Vectors.times(side, signs), preconditioner));
        }
        return pair;
    }

    /** The first pair learns the noise, by turns with its descents, as in stochastic EM. */
    private void drawFirstPair(List<PerturbedMode> modes) {
        draws.addAll(pair());
        double before;
        do {
            settle(draws, modes);
            before = noise.dispersion();
            learnNoise(draws.get(0).output, draws.get(1).output);
        } while (restartIfNoiseMoved(draws, before) && draws.get(0).steps < mostSteps);
    }

    /** One step on the noise goes only part of the way. */
    private void learnNoise(float[] u, float[] opposite) {
        for (int step = 0; step < NOISE_STEPS; step++) {
            row.learnNoise(noise, u, opposite);
        }
    }

    private boolean restartIfNoiseMoved(List<PerturbedMode> some, double before) {
        boolean moved = Math.abs(Math.log(noise.dispersion() / before)) > LEAST_NOISE_CHANGE;
        if (moved) {
            some.forEach(descent -> descent.restart(descent.point, preconditioner));
        }
        return moved;
    }

    private void addPairs(int pairs) {
        while (draws.size() < 2 * pairs) {
            draws.addAll(pair());
        }
    }

    /**
     * Runs some descents to their ends. A draw misses the data by about d / 2 nats more than a mode
     * at most. One that is twice as far from the best is stuck, and starts again from there.
     */
    private void settle(List<PerturbedMode> some, List<PerturbedMode> others) {
        descents.run(some, tolerance, mostSteps);
        ToDoubleFunction<PerturbedMode> miss = descent -> row.energy(noise, descent.output);
        PerturbedMode best =
                Stream.concat(others.stream(), some.stream())
                        .min(Comparator.comparingDouble(miss))
                        .orElseThrow();
        double most = miss.applyAsDouble(best) + size + STUCK_NATS;
        for (PerturbedMode descent : some) {
            if (miss.applyAsDouble(descent) > most) {
                descent.restart(best.point, preconditioner);
            }
        }
        descents.run(some, tolerance, mostSteps);
    }

    /**
     * Returns the latent's variance over the prior's, where the data show it to be more. A value of
     * posterior variance v has a mean whose square is expected to be (1 − v) + (s − 1)·(1 − v)².
     */
    private static float excessPower(Gaussian belief) {
        int size = belief.mean.length;
        double informed = Math.max(1 - Vectors.sum(belief.variances()) / size, LEAST_INFORMED);
        double chance = CHANCE_SDS * Math.sqrt(2.0 / size);
        double excess = Vectors.dot(belief.mean, belief.mean) / size - informed - chance;
        return (float) (1 + Math.max(excess, 0) / (informed * informed));
    }

    private PairMoments moments(Function<PerturbedMode, float[]> values) {
        return new PairMoments(draws.stream().map(values).toList());
    }

    private Inference inference(Gaussian belief, float[] latentVariance, int earlierSteps) {
        PairMoments signal = moments(draw -> network.link.apply(draw.preactivation));
        IntPredicate seen = i -> problem.sensor.programs.isEmpty() && row.seen[i];
        float[] variance = signal.pooledVariance(seen, network.generator.outputShape().getShape());
        if (preconditioner == null && row.likelihood.isAdditive()) {
            variance = Vectors.times(excessPower(belief), variance);
        }
        // It has no factors, since so few would pass for the whole covariance.
        Estimate estimate =
                Estimate.of(
                        network.latent.toLatent(belief.mean),
                        latentVariance,
                        signal.mean,
                        variance,
                        List.of(),
                        network.latent.normalisedPower(belief.mean),
                        Double.NaN);

        // Samples must be independent, so each is of another pair.
        List<float[]> samples = new ArrayList<>();
        for (int n = 0; n < Solver.draws(options); n++) {
            PerturbedMode draw = 2 * n < draws.size() ? draws.get(2 * n) : pair().get(0);
            settle(List.of(draw), draws.subList(0, 1));
            samples.add(draw.point);
        }
        float[] headVariance = new float[network.link.hasLogVariance ? network.link.size() : 0];
        int steps = 0;
        boolean converged = true;
        for (PerturbedMode draw : draws) {
            float[] own = network.link.headVariance(draw.preactivation);
            Vectors.addScaled(headVariance, 1f / draws.size(), own, own.length);
            steps = Math.max(steps, draw.steps);
            converged &= draw.hasSettled(tolerance);
        }
        return new Inference(belief, noise.withHeadVariance(headVariance))
                .setEstimate(() -> estimate)
                .setDraws(samples)
                .setWork(0, earlierSteps + steps, converged);
    }
}
