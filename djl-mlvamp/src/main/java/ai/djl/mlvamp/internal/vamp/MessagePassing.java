package ai.djl.mlvamp.internal.vamp;

import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Interrupts;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.problem.Chain;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.List;
import java.util.OptionalDouble;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Algorithm 1 of Fletcher and Rangan, on a batch. Rows share the matrix products and nothing else.
 * One object serves one thread.
 */
public final class MessagePassing {
    private final Chain chain;
    private final List<Channel> channels;

    /** The messages after a first forward pass. */
    private @Nullable Messages blind;

    /**
     * Prepares the channels.
     *
     * @param rough whether a hinge or a few chords may stand for a curved activation, as in a warm
     *     start
     */
    public MessagePassing(Chain chain, Workspace workspace, boolean rough) {
        this.chain = chain;
        channels = Channel.of(chain, workspace, rough, 1);
    }

    /**
     * Returns each row's belief about the latent, after so many iterations unless the options give
     * their number.
     */
    public List<Inference> infer(List<Observation> rows, SolverOptions options, int iterations) {
        return run(rows, options, iterations).stream().map(Messages::inference).toList();
    }

    /** Iterates each row until it settles, and returns the final states in the rows' order. */
    List<Messages> run(List<Observation> rows, SolverOptions options, int iterations) {
        List<Messages> all =
                rows.stream().map(row -> new Messages(row, chain, options.damping())).toList();
        start(all, options.seed());
        List<Messages> active = all.stream().filter(Messages::isActive).toList();
        for (int k = 0; k < options.iterations().orElse(iterations) && !active.isEmpty(); k++) {
            Interrupts.check();
            if (k > 0) {
                forwardPass(active);
            }
            record(active, options);
            reversePass(active, options.tolerance().orElse(VampTuning.PLAIN_TOLERANCE));
            record(active, options);
            active = active.stream().filter(Messages::isActive).toList();
        }
        if (chain.latent.isStandard()) {
            all.forEach(
                    row ->
                            ((LinearChannel) channels.get(1))
                                    .inputVariances(row, row.latentVariance));
        }
        return all;
    }

    /**
     * Returns log p(y) less the log-likelihood at the mean: Laplace's formula under the prior's
     * message, times the prior's mass over that message's under the reverse one.
     */
    double logOccamFactor(Messages row) {
        Message prior = row.forward[0];
        double logShares = ((LinearChannel) channels.get(1)).logShares(row);
        double factor =
                (logShares - prior.precision * Vectors.squaredDistance(row.latentMean, prior.mean))
                        / 2;
        return chain.latent.isStandard()
                ? factor
                : factor + ((PriorChannel) channels.get(0)).logMassRatio(row);
    }

    /**
     * For ℓ = 1 to L − 1: channel ℓ's belief about z(ℓ), divided by the reverse message, goes on.
     */
    private void forwardPass(List<Messages> rows) {
        for (int l = 1; l < chain.depth(); l++) {
            int at = l;
            channels.get(l)
                    .forward(rows, (row, mean, variance) -> row.sendForward(at, mean, variance));
        }
    }

    /**
     * For ℓ = L − 1 to 0: channel ℓ + 1's belief about z(ℓ), divided by the forward message, goes
     * back. The prior then answers, which gives the estimate of the latent.
     */
    private void reversePass(List<Messages> rows, double tolerance) {
        for (int l = chain.depth() - 1; l > 0; l--) {
            int at = l;
            channels.get(l + 1)
                    .backward(rows, (row, mean, variance) -> row.sendReverse(at, mean, variance));
        }
        if (chain.latent.isStandard()) {
            // A Gaussian prior's message is the prior itself, so this belief already holds it.
            channels.get(1)
                    .backward(
                            rows, (row, mean, variance) -> row.advance(mean, variance, tolerance));
            return;
        }
        channels.get(1).backward(rows, (row, mean, variance) -> row.sendReverse(0, mean, variance));
        channels.get(0)
                .forward(
                        rows,
                        (row, mean, variance) -> {
                            row.sendForward(0, mean, variance);
                            row.advance(mean, variance, tolerance);
                        });
    }

    /** The first forward pass has seen no data, so without labels one serves every row. */
    private void start(List<Messages> all, long seed) {
        Observation first = all.get(0).row;
        if (first.condition.length > 0) {
            firstPass(all);
        } else {
            if (blind == null) {
                blind = new Messages(first, chain, OptionalDouble.empty());
                firstPass(List.of(blind));
            }
            for (Messages row : all) {
                for (int l = 0; l < chain.depth(); l++) {
                    row.forward[l].copyFrom(blind.forward[l]);
                }
                System.arraycopy(
                        blind.latentVariance, 0, row.latentVariance, 0, row.latentVariance.length);
            }
        }
        for (Messages row : all) {
            System.arraycopy(row.forward[0].mean, 0, row.latentMean, 0, row.latentMean.length);
            if (chain.likelihood.hasSignAmbiguity()) {
                nudge(row.forward[chain.depth() - 1], row.row.observed, row.row.random(seed));
            }
        }
    }

    private void firstPass(List<Messages> rows) {
        channels.get(0).forward(rows, (row, mean, variance) -> row.sendForward(0, mean, variance));
        forwardPass(rows);
    }

    /** Lets a likelihood that sees no sign choose one. */
    private static void nudge(Message last, int[] observed, RandomGenerator random) {
        double sd = VampTuning.SYMMETRY_BREAKING / Math.sqrt(last.precision);
        for (int i : observed) {
            last.mean[i] += (float) (sd * random.nextGaussian());
        }
    }

    private void record(List<Messages> rows, SolverOptions options) {
        if (options.trace()) {
            rows.forEach(row -> row.trace.add(chain.latent.toLatent(row.latentMean)));
        }
    }
}
