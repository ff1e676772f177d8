package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.estimate.Moments;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.ndarray.NDManager;
import java.util.ArrayList;
import java.util.List;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/** ML-VAMP, then the refinement where it applies. */
final class MlVampSolver implements Solver {

    private static final int PLAIN_ITERATIONS = 50;
    private static final int DEFAULT_REFINE_STEPS = 50;
    private static final double PLAIN_TOLERANCE = 0.01;
    private static final double REFINE_TOLERANCE = 0.05;
    private static final int SHALLOW_WARM_START = 3;
    private static final int DEEP_WARM_START = 10;
    private static final int MAX_LAYERS_FOR_SHORT_START = 3;

    /** Latent size times weights: a quarter of a step's arithmetic, with no unit skipped. */
    private static final long MAX_DEFAULT_REFINE_WORK = 1_000_000_000;

    private static final int MAX_DEFAULT_REFINE_LATENT = 256;
    private static final int MAX_REFINE_LATENT = 2048;

    private final Prepared prepared;
    private final Chain chain;
    private final NDManager manager;
    private final MessagePassing messagePassing;
    private final Propagation propagation;
    private @Nullable Refinement refinement;

    MlVampSolver(Prepared prepared, NDManager manager) {
        this.prepared = prepared;
        this.manager = manager;
        chain = prepared.chain;
        messagePassing = new MessagePassing(prepared, manager);
        propagation = new Propagation(prepared, manager);
    }

    /** Refuses options that the chain cannot honour. */
    static void check(Chain chain, SolverOptions options) {
        String obstacle = obstacle(chain);
        if (options.refineSteps().orElse(0) > 0 && !obstacle.isEmpty()) {
            throw new IllegalArgumentException(
                    "There can be no refinement, since " + obstacle + "; leave refineSteps out");
        }
        if (options.samples() > 0 && chain.isNoisy()) {
            throw new IllegalArgumentException(
                    "Posterior samples need a generator with noiseless stages; leave samples out");
        }
    }

    @Override
    public List<Posterior> solve(List<Row> rows, SolverOptions options) {
        String skipped = options.refineSteps().isPresent() ? "" : reasonToSkip(chain);
        int steps = options.refineSteps().orElse(skipped.isEmpty() ? DEFAULT_REFINE_STEPS : 0);
        int iterations =
                options.iterations().orElse(steps > 0 ? warmStartIterations() : PLAIN_ITERATIONS);
        String note = skipped.isEmpty() ? "" : "Not refined, since " + skipped;
        List<Posterior> results = new ArrayList<>(rows.size());
        for (Messages state :
                messagePassing.run(
                        rows, iterations, options.tolerance().orElse(PLAIN_TOLERANCE), options)) {
            Interrupts.check();
            if (steps > 0) {
                refine(state, steps, options.tolerance().orElse(REFINE_TOLERANCE));
            }
            results.add(summarise(state, options, note));
        }
        return results;
    }

    /** Deep or sign-blind problems have more local optima, and so gain from a better start. */
    private int warmStartIterations() {
        if (chain.output.isEven() || chain.signalLayers.size() > MAX_LAYERS_FOR_SHORT_START) {
            return PLAIN_ITERATIONS;
        }
        return chain.measuredLayers.size() <= 2 ? SHALLOW_WARM_START : DEEP_WARM_START;
    }

    private void refine(Messages state, int steps, double tolerance) {
        LatentBelief belief = state.latent;
        if (state.row.observed.length == 0) {
            double[][] identity = new double[belief.mean.length][belief.mean.length];
            for (int i = 0; i < identity.length; i++) {
                identity[i][i] = 1;
            }
            belief.setRoot(identity);
        } else if (Vectors.allFinite(belief.mean)) {
            if (refinement == null) {
                refinement = new Refinement(prepared, propagation, manager);
            }
            refinement.run(state.row, belief, steps, tolerance);
        }
    }

    private Posterior summarise(Messages state, SolverOptions options, String note) {
        Row row = state.row;
        LatentBelief belief = state.latent;
        StageEstimates stages =
                chain.isNoisy()
                        ? fromMessages(state)
                        : propagation.summarise(belief, row.condition);
        Outcome outcome =
                new Outcome(
                        chain,
                        row,
                        stages,
                        chain.latent.toLatent(belief.mean),
                        chain.latent.variance(belief));
        outcome.addNote(note);
        if (options.samples() > 0) {
            RandomGenerator random = row.random(options.seed());
            for (int n = 0; n < options.samples(); n++) {
                float[] draw = belief.sample(random);
                outcome.addSample(draw, propagation.evaluate(draw, row.condition));
            }
        }
        return new Posterior(outcome);
    }

    /** With noisy stages the latent does not fix the rest, so read each stage's own belief. */
    private StageEstimates fromMessages(Messages state) {
        List<float[]> hidden = new ArrayList<>();
        int last = chain.signalLayers.size() - 1;
        for (int l = 0; l < last; l++) {
            DenseLayer layer = chain.signalLayers.get(l);
            hidden.add(Propagation.rescaled(state.stages[l].outputBelief().mean, layer));
            hidden.add(Propagation.rescaled(state.stages[l + 1].inputBelief().mean, layer));
        }
        LatentBelief input = state.stages[last].outputBelief();
        hidden.add(input.mean);
        if (last + 1 < state.stages.length) {
            LatentBelief output = state.stages[last + 1].inputBelief();
            return new StageEstimates(hidden, output.mean, output.variance);
        }
        float[] mean = new float[input.mean.length];
        float[] variance = new float[mean.length];
        Moments moments = new Moments();
        for (int i = 0; i < mean.length; i++) {
            chain.lastMeasured()
                    .estimators[i]
                    .smooth(input.mean[i], Math.max(input.variance[i], 1e-30), moments);
            mean[i] = (float) moments.outputMean;
            variance[i] = (float) moments.outputVariance;
        }
        return new StageEstimates(hidden, mean, variance);
    }

    private static String obstacle(Chain chain) {
        if (chain.latent.mixture() != null) {
            return "the prior is not Gaussian";
        }
        if (chain.isNoisy()) {
            return "the generator has noisy stages";
        }
        return chain.latent.size() > MAX_REFINE_LATENT
                ? "the latent has over " + MAX_REFINE_LATENT + " values"
                : "";
    }

    private static String reasonToSkip(Chain chain) {
        String obstacle = obstacle(chain);
        long weights =
                chain.measuredLayers.stream()
                        .mapToLong(layer -> (long) layer.inputs() * layer.outputs())
                        .sum();
        int size = chain.latent.size();
        if (obstacle.isEmpty()
                && (size > MAX_DEFAULT_REFINE_LATENT || size * weights > MAX_DEFAULT_REFINE_WORK)) {
            return "the model is large (a latent of "
                    + size
                    + ", "
                    + weights
                    + " weights); set refineSteps to refine anyway";
        }
        return obstacle;
    }
}
