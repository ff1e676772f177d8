package ai.djl.mlvamp.internal.vamp;

import static ai.djl.mlvamp.internal.vamp.VampTuning.FIRST_STEP;
import static ai.djl.mlvamp.internal.vamp.VampTuning.LEAST_STEP;
import static ai.djl.mlvamp.internal.vamp.VampTuning.LENGTHEN;
import static ai.djl.mlvamp.internal.vamp.VampTuning.MOST_STEP;
import static ai.djl.mlvamp.internal.vamp.VampTuning.ON_COURSE;
import static ai.djl.mlvamp.internal.vamp.VampTuning.SHORTEN;

import ai.djl.mlvamp.internal.belief.Moments;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Spectrum;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.DenseLayer;
import ai.djl.mlvamp.internal.network.LatentBelief;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.network.Spread;
import ai.djl.mlvamp.internal.problem.Chain;
import ai.djl.mlvamp.internal.problem.Convergence;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.refine.Fit;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalDouble;
import java.util.stream.IntStream;

/** One row's ML-VAMP state: the messages at each linear stage, and its own damping. */
public final class Messages {

    /** The four messages at one linear stage, and their coordinates in its singular vectors. */
    static final class Stage {
        final Message inputForward;
        final Message inputReverse;
        final Message outputForward;
        final Message outputReverse;
        final float[] bias;

        /** Vᵀ·r⁺, kept from the forward pass for the reverse one. */
        final float[] inputCoordinates;

        /** Uᵀ·(r⁻ − b), kept from the reverse pass for the next forward one. */
        final float[] outputCoordinates;

        private Stage(DenseLayer layer, double inputNoise, int rank, float[] condition) {
            inputForward = new Message(layer.inputs(), inputNoise);
            inputReverse = new Message(layer.inputs(), inputNoise);
            outputForward = new Message(layer.outputs(), layer.linearNoiseVariance);
            outputReverse = new Message(layer.outputs(), layer.linearNoiseVariance);
            bias = layer.bias(condition);
            inputCoordinates = new float[rank];
            outputCoordinates = new float[rank];
        }

        LatentBelief inputBelief() {
            return inputForward.beliefWith(inputReverse);
        }

        LatentBelief outputBelief() {
            return outputForward.beliefWith(outputReverse);
        }

        void copyForwardFrom(Stage other) {
            inputForward.copyFrom(other.inputForward);
            outputForward.copyFrom(other.outputForward);
            System.arraycopy(
                    other.inputCoordinates, 0, inputCoordinates, 0, inputCoordinates.length);
        }
    }

    /** Changes below this share of the estimate are float rounding. */
    private static final double ROUNDING = 1e-6;

    public final Observation row;
    public final Noise noise;

    /** The user's latent after each half-iteration, if a trace was asked for. */
    final List<float[]> trace = new ArrayList<>();

    final Stage[] stages;
    final float[] latentMean;
    final float[] latentVariance;
    int iterations;
    boolean converged;
    double step;

    /** The average variance of the belief that is being turned into a message. */
    double pendingVariance;

    private final boolean adaptive;
    private final float[] lastChange;
    private double lastVariance = Double.NaN;

    Messages(Observation row, Chain chain, List<Spectrum> spectra, OptionalDouble damping) {
        this.row = row;
        noise = row.startingNoise();
        List<DenseLayer> layers = chain.measuredLayers;
        stages = new Stage[layers.size()];
        for (int l = 0; l < stages.length; l++) {
            double inputNoise = l == 0 ? 0 : layers.get(l - 1).activationNoiseVariance;
            stages[l] =
                    new Stage(
                            layers.get(l),
                            inputNoise,
                            spectra.get(l).values().length,
                            row.condition);
        }
        int size = chain.latent.size();
        latentMean = new float[size];
        latentVariance = Vectors.filled(size, 1);
        lastChange = new float[size];
        adaptive = damping.isEmpty();
        step = damping.orElse(FIRST_STEP);
    }

    /** Returns some rows' inferences, each with its state's trace. */
    public static List<Inference> traced(List<Messages> states, List<Inference> inferences) {
        return IntStream.range(0, states.size())
                .mapToObj(r -> inferences.get(r).withTrace(states.get(r).trace))
                .toList();
    }

    /** Returns the belief about the latent, and how the iterations ended. */
    public Fit fit() {
        return new Fit(
                new LatentBelief(latentMean, Spread.independent(latentVariance)),
                noise,
                new Convergence(iterations, 0, converged));
    }

    /**
     * Returns each stage's own belief, for noisy stages, where the latent does not fix the rest.
     */
    Estimate ofNoisyStages(Network network) {
        List<float[]> means = new ArrayList<>();
        List<float[]> variances = new ArrayList<>();
        int last = network.layers.size() - 1;
        for (int s = 0; s <= 2 * last; s++) {
            DenseLayer layer = network.layers.get(s / 2);
            LatentBelief belief =
                    s % 2 == 0 ? stages[s / 2].outputBelief() : stages[s / 2 + 1].inputBelief();
            means.add(layer.rescaled(belief.mean));
            variances.add(layer.rescaled(layer.rescaled(belief.spread.variances())));
        }
        LatentBelief output =
                last + 1 < stages.length
                        ? stages[last + 1].inputBelief()
                        : activated(network.layers.get(last), stages[last].outputBelief());
        return Estimate.of(
                        network, fit().belief(), output.mean, output.spread.variances(), List.of())
                .withHidden(means, variances);
    }

    private static LatentBelief activated(DenseLayer layer, LatentBelief input) {
        float[] mean = new float[input.mean.length];
        float[] variance = new float[mean.length];
        Moments moments = new Moments();
        for (int i = 0; i < mean.length; i++) {
            layer.estimators[i].smooth(
                    input.mean[i], Math.max(input.spread.variances()[i], 1e-30), moments);
            mean[i] = (float) moments.outputMean();
            variance[i] = (float) moments.outputVariance();
        }
        return new LatentBelief(mean, Spread.independent(variance));
    }

    /**
     * Takes an iteration's estimate of the latent. The step shortens when the estimate turns back
     * on itself, and lengthens while it keeps its course.
     *
     * @return whether the row should go on
     */
    boolean advance(float[] mean, double variance, double tolerance) {
        double moved = 0;
        double along = 0;
        double before = 0;
        double size = 0;
        for (int i = 0; i < lastChange.length; i++) {
            float change = mean[i] - latentMean[i];
            moved += (double) change * change;
            along += (double) change * lastChange[i];
            before += (double) lastChange[i] * lastChange[i];
            size += (double) mean[i] * mean[i];
            lastChange[i] = change;
            latentMean[i] = mean[i];
        }
        iterations++;
        double allowed = tolerance * step;
        boolean settled =
                moved < allowed * allowed * variance * lastChange.length
                        && Math.abs(variance - lastVariance) < 2 * allowed * variance;
        converged =
                settled
                        || (tolerance > 0
                                && moved < ROUNDING * ROUNDING * size
                                && variance * lastChange.length < 100 * ROUNDING * ROUNDING * size);
        lastVariance = variance;
        if (adaptive && before > 0) {
            double cosine = along / Math.sqrt(moved * before);
            if (cosine < 0) {
                step = Math.max(LEAST_STEP, SHORTEN * step);
            } else if (cosine > ON_COURSE) {
                step = Math.min(MOST_STEP, LENGTHEN * step);
            }
        }
        return !converged && Double.isFinite(moved + variance);
    }
}
