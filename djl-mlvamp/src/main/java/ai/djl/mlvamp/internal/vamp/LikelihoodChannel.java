package ai.djl.mlvamp.internal.vamp;

import ai.djl.mlvamp.internal.likelihood.GaussianIntegrals;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.NoiseModel;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.likelihood.StageLaw;
import ai.djl.mlvamp.internal.problem.Chain;
import java.util.List;

/**
 * The last stage, p(y | z(L−1)). A hidden value's belief is its incoming message, so one SVD serves
 * every mask.
 */
final class LikelihoodChannel implements Channel {
    private final Chain chain;
    private final double observedShare;
    private final GaussianIntegrals.Scratch scratch;
    private final float[] mean;

    LikelihoodChannel(Chain chain, boolean rough, double observedShare) {
        scratch = new GaussianIntegrals.Scratch(rough);
        this.chain = chain;
        this.observedShare = observedShare;
        mean = new float[chain.lastMeasured().outputs()];
    }

    /** Also takes an EM step on any noise that is learned. */
    @Override
    public void backward(List<Messages> rows, Receiver receiver) {
        for (Messages state : rows) {
            Observation row = state.row;
            Message incoming = state.forward[chain.depth() - 1];
            System.arraycopy(incoming.mean, 0, mean, 0, mean.length);
            double variance = 1 / incoming.precision;
            GaussianIntegrals term = row.integrals();
            double seen = term.estimate(row, state.noise, incoming.mean, variance, mean, scratch);
            row.learnNoise(state.noise, mean, seen / row.observed.length);
            double hidden = (mean.length - row.observed.length) / incoming.precision;
            receiver.accept(state, mean, (seen + hidden) / mean.length);
        }
    }

    @Override
    public double backwardError(double power, double forward, double reverse) {
        NoiseModel model = chain.likelihood.noise();
        // A known noise of zero counts as the least that the solver resolves.
        Noise noise = model.source == NoiseModel.Source.LEARNED ? model.known() : model.start();
        StageLaw law = new StageLaw(chain.lastMeasured().bias, power, 1 / forward);
        double seen =
                ((GaussianIntegrals) chain.likelihood.main()).expectedVariance(law, noise, scratch);
        return observedShare * seen + (1 - observedShare) / forward;
    }
}
