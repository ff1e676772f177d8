package ai.djl.mlvamp.internal.vamp;

import ai.djl.mlvamp.internal.belief.MixtureBelief;
import ai.djl.mlvamp.internal.belief.Moments;
import ai.djl.mlvamp.internal.linalg.Normal;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.LatentMap;
import ai.djl.mlvamp.model.MixturePrior;
import ai.djl.mlvamp.model.Prior;
import java.util.List;
import java.util.Objects;

/** The prior of the latent: N(0, I), or one mixture of Gaussians for each value. */
final class PriorChannel implements Channel {
    private static final int NODES = 4000;
    private static final double REACH = 8;

    private final LatentMap latent;
    private final MixturePrior prior;
    private final MixtureBelief belief;
    private final Moments moments = new Moments();
    private final float[] mean;

    PriorChannel(LatentMap latent) {
        this.latent = latent;
        prior = Objects.requireNonNullElse(latent.mixture(), (MixturePrior) Prior.standardNormal());
        belief = new MixtureBelief(prior);
        mean = new float[latent.size()];
    }

    @Override
    public void forward(List<Messages> rows, Receiver receiver) {
        for (Messages row : rows) {
            Message incoming = row.reverse[0];
            double sum = 0;
            for (int i = 0; i < mean.length; i++) {
                belief.estimate(incoming.mean[i], incoming.precision, moments);
                sum += moments.store(false, mean, i);
                row.latentVariance[i] = Vectors.flushed(moments.inputVariance());
            }
            // A sparse belief can claim more precision than its float mean has.
            receiver.accept(
                    row, mean, Math.max(sum, 1e-13 * Vectors.dot(mean, mean)) / mean.length);
        }
    }

    /**
     * Returns the log of the reverse message's mean under the prior, over that under the forward
     * message.
     */
    double logMassRatio(Messages row) {
        Message reverse = row.reverse[0];
        Message forward = row.forward[0];
        double shrink = 1 / (1 + reverse.precision / forward.precision);
        double sum =
                (reverse.precision * shrink * Vectors.squaredDistance(reverse.mean, forward.mean)
                                - mean.length * Math.log(shrink))
                        / 2;
        for (float r : reverse.mean) {
            sum += belief.estimate(r, reverse.precision, moments);
        }
        return sum;
    }

    /** E Var(z | r), by the midpoint rule over each component's law of r. */
    @Override
    public double forwardError(double power, double forward, double reverse) {
        if (reverse == 0) {
            return prior.variance();
        }
        double[] weights = prior.weights();
        double[] means = prior.means();
        double[] stds = prior.stds();
        double noiseSd = 1 / Math.sqrt(reverse);
        double sum = 0;
        for (int k = 0; k < weights.length; k++) {
            double sd = Math.hypot(stds[k], noiseSd);
            // r = mean + noiseSd·sinh(w) resolves the noise's scale and the component's alike.
            double step = 2 * Math.log(2 * REACH * sd / noiseSd) / NODES;
            for (int n = 0; n < NODES; n++) {
                double w = step * (n + 0.5 - NODES / 2.0);
                double offset = noiseSd * Math.sinh(w);
                belief.estimate(means[k] + offset, reverse, moments);
                double mass = Normal.density(offset / sd) / sd * noiseSd * Math.cosh(w) * step;
                sum += weights[k] * mass * moments.inputVariance();
            }
        }
        return sum;
    }

    @Override
    public double outputPower(double power) {
        return latent.power();
    }
}
