package ai.djl.mlvamp.internal.vamp;

import ai.djl.mlvamp.internal.linalg.Interrupts;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.problem.Chain;
import java.util.List;
import java.util.stream.IntStream;

/**
 * Algorithm 2 of Fletcher and Rangan: ML-VAMP's precisions, with each channel's expected variance
 * in place of its average one.
 */
public final class Recursion {
    private static final double SETTLED = 1e-7;

    private final Chain chain;
    private final List<Channel> channels;
    // For each variable z(ℓ): its mean square, γ⁺, γ⁻ and its mean squared error.
    private final double[] power;
    private final double[] forward;
    private final double[] reverse;
    private final double[] errors;

    /** Prepares the recursion for a random mask that keeps a share of the values. */
    public Recursion(Chain chain, double observedShare) {
        this.chain = chain;
        channels = Channel.of(chain, new Workspace(), false, observedShare);
        power = new double[chain.depth()];
        forward = new double[power.length];
        reverse = new double[power.length];
        errors = new double[power.length];
        for (int l = 0; l < power.length; l++) {
            power[l] =
                    channels.get(l).outputPower(l == 0 ? 0 : power[l - 1]) + chain.noiseVariance(l);
        }
    }

    /** Returns every stage's mean squared error after each half-iteration. */
    public double[][] run(int iterations) {
        double[][] history = new double[2 * iterations][];
        answerFromPrior();
        boolean settled = false;
        for (int half = 0; half < history.length; half++) {
            Interrupts.check();
            if (settled) {
                history[half] = history[half - 2];
                continue;
            }
            if (half % 2 == 0) {
                forwardPass();
            } else {
                reversePass();
            }
            history[half] = errors.clone();
            settled = half > 2 && isNear(history[half - 2]);
        }
        return history;
    }

    private void forwardPass() {
        for (int l = 1; l < chain.depth(); l++) {
            double error = channels.get(l).forwardError(power[l - 1], forward[l - 1], reverse[l]);
            forward[l] = Message.precision(error, reverse[l], chain.noiseVariance(l));
            errors[l] = Message.jointVariance(forward[l], reverse[l], chain.noiseVariance(l));
        }
    }

    private void reversePass() {
        for (int l = chain.depth() - 1; l >= 0; l--) {
            double beyond = l + 1 < chain.depth() ? reverse[l + 1] : 0;
            errors[l] = channels.get(l + 1).backwardError(power[l], forward[l], beyond);
            reverse[l] = Message.precision(errors[l], forward[l], chain.noiseVariance(l));
        }
        // A Gaussian prior's message is the prior itself.
        if (!chain.latent.isStandard()) {
            answerFromPrior();
        }
    }

    private void answerFromPrior() {
        errors[0] = channels.get(0).forwardError(0, 0, reverse[0]);
        forward[0] = Message.precision(errors[0], reverse[0], 0);
    }

    private boolean isNear(double[] before) {
        return IntStream.range(0, errors.length)
                .allMatch(l -> Math.abs(errors[l] - before[l]) <= SETTLED * errors[l]);
    }
}
