package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.math.Svd;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * A generator and its measurement as one chain of layers that ends in a likelihood. Immutable, and
 * wholly on the Java heap.
 */
final class Chain {

    private static final int SCALE_DRAWS = 32;
    private static final long MAX_OPERATOR_ENTRIES = 1L << 26;

    final Generator generator;
    final LatentMap latent;
    final float[] outputScale;
    final float[] outputShift;

    /** The layers from the latent to the signal. */
    final List<DenseLayer> signalLayers;

    /** The layers from the latent to the measured values. It shares most with the other list. */
    final List<DenseLayer> measuredLayers;

    /** Stands for the last measured layer's activation and the likelihood after it. */
    final OutputNode output;

    /** Null where the likelihood sees the signal itself. */
    final @Nullable Operator operator;

    private final boolean dropsSign;

    Chain(
            Generator generator,
            @Nullable Operator operator,
            Likelihood likelihood,
            boolean equilibrate) {
        this.generator = generator;
        latent = new LatentMap(generator.prior(), generator.latentSize());
        outputScale = generator.outputScale();
        outputShift = generator.outputShift();
        signalLayers = generator.layers().stream().map(DenseLayer::of).toList();
        latent.foldInto(signalLayers.get(0));
        if (equilibrate) {
            Equilibration.apply(signalLayers, latent);
        }
        this.operator = operator;
        dropsSign = likelihood.kind() == Likelihood.Kind.MAGNITUDE;
        if (operator != null && operator.inputSize() != generator.outputSize()) {
            throw new IllegalArgumentException(
                    "The operator takes "
                            + operator.inputSize()
                            + " values, but the generator gives "
                            + generator.outputSize()
                            + "; a matrix must be measurements x outputs");
        }

        List<DenseLayer> layers = new ArrayList<>(signalLayers);
        DenseLayer last = layers.get(layers.size() - 1);
        boolean absorbed =
                operator == null
                        && last.activationNoiseVariance == 0
                        && (likelihood.kind() == Likelihood.Kind.GAUSSIAN
                                || likelihood.kind() == Likelihood.Kind.BERNOULLI);
        if (!absorbed) {
            if (last.activation.equals(Activations.IDENTITY) && !isNoisy()) {
                layers.set(layers.size() - 1, merge(last));
            } else {
                layers.add(operatorLayer());
            }
        }
        measuredLayers = List.copyOf(layers);
        int size = lastMeasured().outputs();
        float[] scale = absorbed ? outputScale : Vectors.filled(size, 1);
        float[] shift = absorbed ? outputShift : new float[size];
        output =
                switch (likelihood.kind()) {
                    case BERNOULLI -> new BernoulliOutput(lastMeasured().activation, scale, shift);
                    case PROBIT -> new ProbitOutput(likelihood.noiseStd().orElse(0));
                    case GAUSSIAN ->
                            new GaussianOutput(
                                    lastMeasured().activation,
                                    likelihood.noiseStd(),
                                    scale,
                                    shift,
                                    spread(scale));
                    case MAGNITUDE ->
                            new GaussianOutput(
                                    Activations.leakyRelu(-1),
                                    likelihood.noiseStd(),
                                    scale,
                                    shift,
                                    spread(scale));
                };
    }

    /** Returns a signal's measured values before any noise. */
    float[] measure(float[] signal) {
        float[] values = applyOperator(signal);
        for (int i = 0; dropsSign && i < values.length; i++) {
            values[i] = Math.abs(values[i]);
        }
        return values;
    }

    DenseLayer lastMeasured() {
        return measuredLayers.get(measuredLayers.size() - 1);
    }

    /** Returns the most values at any measured stage. */
    int widest() {
        return Math.max(
                latent.size(),
                measuredLayers.stream().mapToInt(DenseLayer::outputs).max().orElseThrow());
    }

    boolean isLinear() {
        return !dropsSign
                && measuredLayers.stream()
                        .allMatch(layer -> layer.activation.equals(Activations.IDENTITY));
    }

    boolean isNoisy() {
        return signalLayers.stream().anyMatch(DenseLayer::isNoisy);
    }

    /** Returns the typical standard deviation of a measured value under the prior. */
    private double spread(float[] scale) {
        RandomGenerator random = new SplittableRandom(0);
        float[][] draws = new float[SCALE_DRAWS][];
        for (int i = 0; i < draws.length; i++) {
            draws[i] = latent.samplePrior(random);
            for (DenseLayer layer : measuredLayers) {
                draws[i] = layer.activate(layer.preActivation(draws[i]));
            }
            Vectors.multiply(draws[i], draws[i], scale, scale.length);
        }
        double spread =
                Math.sqrt(Arrays.stream(Equilibration.variances(draws)).average().orElse(0));
        return spread > 0 && Double.isFinite(spread) ? spread : 1;
    }

    private float[] applyOperator(float[] values) {
        return operator == null ? values.clone() : operator.apply(values);
    }

    /** Two linear maps in a row make one, which is both cheaper and exact. */
    private DenseLayer merge(DenseLayer last) {
        UnaryOperator<float[]> scaled =
                column -> {
                    float[] product = new float[column.length];
                    Vectors.multiply(product, column, outputScale, product.length);
                    return product;
                };
        Function<float[][], float[][]> mapped =
                columns ->
                        Arrays.stream(columns)
                                .map(scaled)
                                .map(this::applyOperator)
                                .toArray(float[][]::new);
        float[] bias = outputShift.clone();
        Vectors.addProducts(bias, last.bias, outputScale, bias.length);
        return DenseLayer.linear(
                mapped.apply(last.columns),
                mapped.apply(last.conditionColumns),
                applyOperator(bias));
    }

    private DenseLayer operatorLayer() {
        int inputs = outputScale.length;
        int outputs = operator == null ? inputs : operator.outputSize();
        if (Math.min(inputs, outputs) > Svd.MAX_RANK
                || (long) inputs * outputs > MAX_OPERATOR_ENTRIES) {
            throw new IllegalArgumentException(
                    "A measurement of "
                            + outputs
                            + " x "
                            + inputs
                            + " is too large: one side must be at most "
                            + Svd.MAX_RANK
                            + ", with at most "
                            + MAX_OPERATOR_ENTRIES
                            + " entries; take fewer measurements");
        }
        float[][] columns = new float[inputs][outputs];
        for (int i = 0; i < outputs; i++) {
            if (operator == null) {
                columns[i][i] = outputScale[i];
            } else {
                float[] row = operator.row(i);
                for (int j = 0; j < inputs; j++) {
                    columns[j][i] = row[j] * outputScale[j];
                }
            }
        }
        return DenseLayer.linear(columns, new float[0][], applyOperator(outputShift));
    }
}
