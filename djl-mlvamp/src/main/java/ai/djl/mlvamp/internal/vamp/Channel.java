package ai.djl.mlvamp.internal.vamp;

import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.DenseLayer;
import ai.djl.mlvamp.internal.problem.Chain;
import java.util.ArrayList;
import java.util.List;

/**
 * Stage ℓ of the paper's chain: the relation between its input z(ℓ−1) and its output z(ℓ). The
 * first is the prior, which has no input. The last is the likelihood, whose output is known. One
 * object serves one thread.
 *
 * <p>A channel's belief is its relation times the forward message (r⁺, γ⁺) at its input and the
 * reverse message (r⁻, γ⁻) at its output. Algorithm 1 needs that belief's mean and average
 * variance. Algorithm 2 needs only the variance's expectation, given the two precisions and the
 * input's power.
 */
interface Channel {
    /** Receives one row's belief. */
    interface Receiver {
        /**
         * Takes the belief's mean, in an array that the channel will use again, and its average
         * variance.
         */
        void accept(Messages row, float[] mean, double variance);
    }

    /** Gives each row's belief about the output: the paper's g⁺. */
    default void forward(List<Messages> rows, Receiver receiver) {}

    /** Gives each row's belief about the input: the paper's g⁻. */
    default void backward(List<Messages> rows, Receiver receiver) {}

    /** Returns the expected variance of the output: the paper's error function E⁺. */
    default double forwardError(double power, double forward, double reverse) {
        return 0;
    }

    /** Returns that of the input, E⁻. */
    default double backwardError(double power, double forward, double reverse) {
        return 0;
    }

    /** Returns the mean square of the noiseless output, less any bias, given the input's. */
    default double outputPower(double power) {
        return power;
    }

    /**
     * Returns the L + 1 channels of a chain.
     *
     * @param rough whether a hinge or a few chords may stand for a curved activation, as in a warm
     *     start
     * @param observedShare the share of the values that state evolution takes to be observed
     */
    static List<Channel> of(Chain chain, Workspace workspace, boolean rough, double observedShare) {
        List<Channel> channels = new ArrayList<>(List.of(new PriorChannel(chain.latent)));
        for (DenseLayer layer : chain.measuredLayers) {
            channels.add(new LinearChannel(channels.size(), layer, workspace));
            channels.add(
                    channels.size() < chain.depth()
                            ? new ActivationChannel(channels.size(), layer, rough)
                            : new LikelihoodChannel(chain, rough, observedShare));
        }
        return channels;
    }
}
