package ai.djl.mlvamp.internal.vamp;

import ai.djl.mlvamp.internal.belief.MixtureBelief;
import ai.djl.mlvamp.internal.belief.Moments;
import ai.djl.mlvamp.internal.likelihood.GaussianIntegrals;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.NoiseModel;
import ai.djl.mlvamp.internal.likelihood.StageLaw;
import ai.djl.mlvamp.internal.linalg.Interrupts;
import ai.djl.mlvamp.internal.linalg.Normal;
import ai.djl.mlvamp.internal.network.DenseLayer;
import ai.djl.mlvamp.internal.problem.Chain;
import ai.djl.mlvamp.model.MixturePrior;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/** Algorithm 2 of Fletcher and Rangan: ML-VAMP's precisions, with expectations for averages. */
public final class Recursion {

    private static final double SETTLED = 1e-7;
    private static final int PRIOR_NODES = 4000;
    private static final double PRIOR_REACH = 8;

    private final Chain chain;
    private final List<DenseLayer> layers;
    private final double observedShare;
    private final Noise noise;
    private final double[][] singular;
    private final double[] power;
    private final double[] inputForward;
    private final double[] inputReverse;
    private final double[] outputForward;
    private final double[] outputReverse;

    /** The error of the latent and of each stage, in the chain's order. */
    private final double[] errors;

    public Recursion(Chain chain, double observedShare) {
        this.chain = chain;
        this.observedShare = observedShare;
        NoiseModel model = chain.likelihood.noise();
        // A known noise of zero counts as the least that the solver resolves.
        noise = model.source == NoiseModel.Source.LEARNED ? model.known() : model.start();
        layers = chain.measuredLayers;
        int count = layers.size();
        singular = layers.stream().map(DenseLayer::singularValues).toArray(double[][]::new);
        power = new double[count];
        inputForward = new double[count];
        inputReverse = new double[count];
        outputForward = new double[count];
        outputReverse = new double[count];
        errors = new double[2 * count];
        double inputPower = chain.latent.power();
        for (int l = 0; l < count; l++) {
            DenseLayer layer = layers.get(l);
            power[l] =
                    inputPower * Arrays.stream(singular[l]).map(s -> s * s).sum() / layer.outputs()
                            + layer.linearNoiseVariance
                            + 1e-30;
            inputPower =
                    new StageLaw(layer.bias, power[l], power[l]).outputPower(layer)
                            + layer.activationNoiseVariance;
        }
    }

    /** Returns every stage's mean squared error after each half-iteration. */
    public double[][] run(int iterations) {
        double[][] history = new double[2 * iterations][];
        errors[0] = priorError();
        boolean settled = false;
        for (int half = 0; half < history.length; half++) {
            Interrupts.check();
            if (settled) {
                history[half] = history[half - 2];
                continue;
            }
            if (half % 2 == 0) {
                forward();
            } else {
                reverse();
            }
            history[half] = errors.clone();
            double[] before = history[Math.max(half - 2, 0)];
            settled =
                    half > 2
                            && IntStream.range(0, errors.length)
                                    .allMatch(
                                            s ->
                                                    Math.abs(errors[s] - before[s])
                                                            <= SETTLED * errors[s]);
        }
        return history;
    }

    private void forward() {
        inputForward[0] = chain.latent.mixture() == null ? 1 : send(errors[0], inputReverse[0], 0);
        for (int l = 0; l < layers.size(); l++) {
            DenseLayer layer = layers.get(l);
            double sum = 0;
            for (double s : singular[l]) {
                sum += s * s / (inputForward[l] + outputReverse[l] * s * s);
            }
            outputForward[l] =
                    send(sum / layer.outputs(), outputReverse[l], layer.linearNoiseVariance);
            errors[2 * l + 1] =
                    joint(outputForward[l], outputReverse[l], layer.linearNoiseVariance);
            if (l + 1 < layers.size()) {
                inputForward[l + 1] =
                        send(
                                law(l).errors(layer, inputReverse[l + 1]).output(),
                                inputReverse[l + 1],
                                layer.activationNoiseVariance);
                errors[2 * l + 2] =
                        joint(
                                inputForward[l + 1],
                                inputReverse[l + 1],
                                layer.activationNoiseVariance);
            }
        }
    }

    private void reverse() {
        for (int l = layers.size() - 1; l >= 0; l--) {
            DenseLayer layer = layers.get(l);
            if (l + 1 < layers.size()) {
                errors[2 * l + 1] = law(l).errors(layer, inputReverse[l + 1]).input();
            } else {
                double seen =
                        ((GaussianIntegrals) chain.likelihood.main())
                                .expectedVariance(law(l), noise, new GaussianIntegrals.Scratch());
                errors[2 * l + 1] = observedShare * seen + (1 - observedShare) / outputForward[l];
            }
            outputReverse[l] = send(errors[2 * l + 1], outputForward[l], layer.linearNoiseVariance);
            double sum = (layer.inputs() - singular[l].length) / inputForward[l];
            for (double s : singular[l]) {
                sum += 1 / (inputForward[l] + outputReverse[l] * s * s);
            }
            errors[2 * l] = sum / layer.inputs();
            inputReverse[l] =
                    send(
                            errors[2 * l],
                            inputForward[l],
                            l == 0 ? 0 : layers.get(l - 1).activationNoiseVariance);
        }
        if (chain.latent.mixture() != null) {
            errors[0] = priorError();
        }
    }

    private StageLaw law(int l) {
        return new StageLaw(layers.get(l).bias, power[l], 1 / outputForward[l]);
    }

    private static double send(double error, double incoming, double noiseVariance) {
        return 1 / (Message.extrinsicVariance(error, incoming) + noiseVariance);
    }

    /** The variance at a forward message's receiver, beyond any noise. */
    private static double joint(double forward, double reverse, double noiseVariance) {
        return 1 / (forward + 1 / Math.max(1 / reverse - noiseVariance, 0));
    }

    /** E Var(z | r), by the midpoint rule over each component's law of r. */
    private double priorError() {
        MixturePrior mixture = chain.latent.mixture();
        if (mixture == null || inputReverse[0] == 0) {
            return mixture == null ? 1 : mixture.variance();
        }
        MixtureBelief belief = new MixtureBelief(mixture);
        Moments moments = new Moments();
        double[] weights = mixture.weights();
        double[] means = mixture.means();
        double[] stds = mixture.stds();
        double step = 2 * PRIOR_REACH / PRIOR_NODES;
        double sum = 0;
        for (int k = 0; k < weights.length; k++) {
            double noiseSd = 1 / Math.sqrt(inputReverse[0]);
            double sd = Math.hypot(stds[k], noiseSd);
            // r = mean + noiseSd·sinh(w) resolves the noise's scale and the component's alike.
            double stretch = Math.log(2 * PRIOR_REACH * sd / noiseSd) / PRIOR_REACH;
            for (int n = 0; n < PRIOR_NODES; n++) {
                double w = stretch * (step * (n + 0.5) - PRIOR_REACH);
                double offset = noiseSd * Math.sinh(w);
                belief.estimate(means[k] + offset, inputReverse[0], moments);
                sum +=
                        weights[k]
                                * Normal.density(offset / sd)
                                / sd
                                * noiseSd
                                * Math.cosh(w)
                                * stretch
                                * step
                                * moments.inputVariance();
            }
        }
        return sum;
    }
}
