package ai.djl.mlvamp.internal.sampled;

import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.refine.Fit;
import ai.djl.mlvamp.internal.refine.Mode;
import ai.djl.mlvamp.internal.refine.Start;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Natural-gradient steps on a Gaussian over the latent, from draws. This is not in the paper. One
 * object serves one thread.
 *
 * <p>Each step decodes an antithetic pair. One pullback of each gives the gradient. A second, of
 * random signs times the root of the likelihood's weight, sketches the Gauss-Newton matrix.
 */
final class SampledGradient {
    /**
     * How long to climb.
     *
     * @param tolerance the distance from the optimum, in standard deviations, that ends a run
     */
    record Schedule(int steps, double tolerance, int draws, long seed) {}

    private final Problem problem;
    private final Pipeline pipeline;
    private final GaussNewton newton;
    private final int mostClimbs;
    private float[][] latents = new float[0][];
    private float[][] cotangents = new float[0][];

    /** Prepares to climb a problem's posteriors. */
    SampledGradient(Problem problem, Workspace workspace) {
        this.problem = problem;
        pipeline = new Pipeline(problem.programs, workspace);
        newton = new GaussNewton(problem, workspace);
        mostClimbs = Math.max(1, pipeline.rowsPerPass() / 2);
    }

    /** Returns where each start leads. Runs share passes, as many at a time as suit the model. */
    List<Mode> run(List<Start> starts, Schedule schedule) {
        Mode[] modes = new Mode[starts.size()];
        Map<Integer, Climb> active = new LinkedHashMap<>();
        int next = 0;
        while (next < modes.length || !active.isEmpty()) {
            for (; next < modes.length && active.size() < mostClimbs; next++) {
                active.put(next, new Climb(starts.get(next), problem, schedule));
            }
            Map<Boolean, List<Climb>> resting =
                    active.values().stream().collect(Collectors.partitioningBy(Climb::isResting));
            rest(resting.getOrDefault(true, List.of()));
            step(resting.getOrDefault(false, List.of()));
            active.forEach(
                    (index, climb) ->
                            modes[index] = climb.isDone() ? finish(climb, schedule) : null);
            active.values().removeIf(Climb::isDone);
        }
        return List.of(modes);
    }

    /** Returns a stopped run's mode, or nothing if the run must go on. */
    private @Nullable Mode finish(Climb climb, Schedule schedule) {
        Fit fit = climb.fit();
        if (!climb.handedOver()) {
            return climb.moments.mode(fit);
        }
        Mode mode = newton.finish(climb.row, fit, schedule, climb.random);
        if (mode == null) {
            climb.resume();
        }
        return mode;
    }

    /** Returns the outputs of a pair of draws for each run, and adds them to its moments. */
    private float[][] decode(List<Climb> climbs) {
        int rows = 2 * climbs.size();
        latents = Vectors.grown(latents, rows, problem.network.latent.size());
        float[][] labels = new float[rows][];
        for (int r = 0; r < rows; r += 2) {
            climbs.get(r / 2).drawPair(latents[r], latents[r + 1]);
            Arrays.fill(labels, r, r + 2, climbs.get(r / 2).row.condition);
        }
        float[][] outputs = pipeline.forward(latents, labels, rows);
        float[][] preactivations = pipeline.outputs(problem.network.programs.size() - 1);
        for (int r = 0; r < rows; r += 2) {
            if (climbs.get(r / 2).isAveraging()) {
                climbs.get(r / 2).moments.add(preactivations[r], preactivations[r + 1]);
            }
        }
        return outputs;
    }

    private void rest(List<Climb> climbs) {
        if (!climbs.isEmpty()) {
            decode(climbs);
            climbs.forEach(Climb::rest);
        }
    }

    private void step(List<Climb> climbs) {
        if (climbs.isEmpty()) {
            return;
        }
        int rows = 2 * climbs.size();
        float[][] outputs = decode(climbs);
        cotangents = Vectors.grown(cotangents, 2 * rows, outputs[0].length);
        Noise[] noises = new Noise[climbs.size()];
        for (int r = 0; r < rows; r++) {
            Climb climb = climbs.get(r / 2);
            if (r % 2 == 0) {
                noises[r / 2] = climb.noiseFor(outputs[r], outputs[r + 1]);
            }
            Arrays.fill(cotangents[r], 0);
            Arrays.fill(cotangents[rows + r], 0);
            climb.row.differentiate(noises[r / 2], outputs[r], cotangents[r], cotangents[rows + r]);
            climb.row.sketch(cotangents[rows + r], climb.random);
        }
        float[][] pulled = pipeline.pullback(cotangents, 2 * rows);
        for (int r = 0; r < rows; r += 2) {
            float[] gradient = new float[problem.network.latent.size()];
            Vectors.combine(gradient, 0.5f, pulled[r], 0.5f, pulled[r + 1], gradient.length);
            climbs.get(r / 2).step(gradient, pulled[rows + r], pulled[rows + r + 1], noises[r / 2]);
        }
    }
}
