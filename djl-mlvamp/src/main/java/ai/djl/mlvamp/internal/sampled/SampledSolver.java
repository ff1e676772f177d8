package ai.djl.mlvamp.internal.sampled;

import static ai.djl.mlvamp.internal.sampled.SampledTuning.WARM_START_ITERATIONS;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Chain;
import ai.djl.mlvamp.internal.problem.Decoding;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Needs;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Solver;
import ai.djl.mlvamp.internal.refine.ModeSearch;
import ai.djl.mlvamp.internal.vamp.MessagePassing;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * Our sampled route: natural-gradient steps on a Gaussian over the latent, from draws. It starts
 * from the bank.
 *
 * <p>Each step decodes an antithetic pair. One pullback of each gives the gradient. A second, of
 * random signs times the root of the likelihood's weight, sketches the Gauss-Newton matrix. {@link
 * PerturbedDraws} finish a sharp posterior, and solve a large latent alone.
 */
public final class SampledSolver implements Solver {
    private final Problem problem;
    private final Pipeline pipeline;
    private final Workspace workspace;

    private final Decoding decoding;
    private final ModeSearch search;

    private float[][] latents = new float[0][];
    private float[][] cotangents = new float[0][];

    /** Prepares to solve a problem that meets the route's needs. */
    public SampledSolver(Problem problem, ModeSearch search, Workspace workspace) {

        this.workspace = workspace;
        this.problem = problem;
        this.search = search;

        pipeline = new Pipeline(problem.programs, workspace);

        decoding = new Decoding(problem.network, workspace);
    }

    /** Returns what the route needs. */
    public static Needs needs(Problem problem, SolverOptions options) {
        return new Needs()
                .require(
                        !problem.network.isNoisy(),
                        "Only plain ML-VAMP handles noisy stages; leave their noise out")
                .require(
                        problem.network.latent.mixture() == null,
                        "The sampled route needs a Gaussian prior; fit one, or use the adam or sgld"
                                + " solver")
                .require(
                        options.refineSteps().orElse(1) > 0,
                        "The sampled route needs steps; leave refineSteps out, or set it above 0")
                .require(
                        options.damping().isEmpty() && !options.trace(),
                        "The sampled route passes no messages; leave damping and trace out");
    }

    @Override
    public List<Inference> infer(List<Observation> rows, SolverOptions options) {
        if (problem.network.latent.size() > Laplace.MOST_LATENT) {
            return rows.stream().map(row -> solveLarge(row, options)).toList();
        }
        ModeSearch.Climber climber = (some, from, attempt) -> climb(some, from, attempt, options);
        return search.complete(
                rows, climber.climb(rows, search.firstStarts(rows), 0), 1, climber, options);
    }

    /**
     * No draw of a bank is near a large latent. ML-VAMP's answer is, and else the prior's centre
     * serves.
     */
    private Inference solveLarge(Observation row, SolverOptions options) {
        float[] start = new float[problem.network.latent.size()];
        Chain chain = problem.exactChain().orElse(null);
        if (chain != null && !chain.hasLargeOperator()) {
            SolverOptions plain = SolverOptions.builder().optSeed(options.seed()).build();
            MessagePassing passing = new MessagePassing(chain, workspace, false);
            start = passing.infer(List.of(row), plain, WARM_START_ITERATIONS).get(0).belief().mean;
        }
        Noise noise = row.startingNoise();
        return withHidden(
                row, new PerturbedDraws(problem, pipeline, row, noise, options).fromStart(start));
    }

    /** Returns where each start leads. Runs share passes, as many at a time as suit the model. */
    private List<Inference> climb(
            List<Observation> rows, List<Inference> starts, int attempt, SolverOptions options) {
        Inference[] runs = new Inference[starts.size()];
        Map<Integer, Climb> active = new LinkedHashMap<>();
        int next = 0;
        while (next < runs.length || !active.isEmpty()) {
            for (; next < runs.length && active.size() < pipeline.rowsPerPass() / 2; next++) {
                Gaussian start = starts.get(next).belief();
                active.put(next, new Climb(rows.get(next), start, attempt, problem, options));
            }
            List<Climb> resting = new ArrayList<>();
            List<Climb> measured = new ArrayList<>();
            List<Climb> sketching = new ArrayList<>();
            for (Climb climb : active.values()) {
                climb.measure(pipeline, workspace);
                List<Climb> moving = climb.rounds.measures() ? measured : sketching;
                (climb.rounds.isResting() ? resting : moving).add(climb);
            }
            if (!resting.isEmpty()) {
                decode(resting);
                resting.forEach(climb -> climb.rounds.rest());
            }
            step(measured, false);
            step(sketching, true);
            active.forEach(
                    (index, climb) ->
                            runs[index] = climb.rounds.isDone() ? finish(climb, options) : null);
            active.values().removeIf(climb -> climb.rounds.isDone());
        }
        return List.of(runs);
    }

    private Inference finish(Climb climb, SolverOptions options) {
        Inference run = climb.inference();
        if (!climb.rounds.handedOver()) {
            return withHidden(climb.row, climb.moments.finish(run));
        }

        PerturbedDraws draws =
                new PerturbedDraws(problem, pipeline, climb.row, run.noise(), options);
        return withHidden(climb.row, draws.fromClimb(run, workspace));
    }

    /** A dense chain always reports its hidden means, which its latent's variances give. */
    private Inference withHidden(Observation row, Inference run) {
        if (problem.network.layers.isEmpty()) {
            return run;
        }
        Gaussian rough = Gaussian.independent(run.belief().mean, run.belief().variances());
        return run.setHidden(decoding.summarise(rough, row.condition).hidden(), List.of());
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
            if (climbs.get(r / 2).rounds.isLast()) {
                climbs.get(r / 2).moments.add(preactivations[r], preactivations[r + 1]);
            }
        }
        return outputs;
    }

    private void step(List<Climb> climbs, boolean sketches) {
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
        float[][] pulled = pipeline.pullback(cotangents, sketches ? 2 * rows : rows);
        for (int r = 0; r < rows; r += 2) {
            if (sketches) {
                climbs.get(r / 2).learn(pulled[rows + r], pulled[rows + r + 1], noises[r / 2]);
            }
            float[] gradient = new float[problem.network.latent.size()];
            Vectors.combine(gradient, 0.5f, pulled[r], 0.5f, pulled[r + 1], gradient.length);
            climbs.get(r / 2).step(gradient);
        }
    }
}
