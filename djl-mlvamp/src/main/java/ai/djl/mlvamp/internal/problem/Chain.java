package ai.djl.mlvamp.internal.problem;

import ai.djl.mlvamp.internal.likelihood.GaussianIntegrals;
import ai.djl.mlvamp.internal.likelihood.RowLikelihood;
import ai.djl.mlvamp.internal.linalg.Interrupts;
import ai.djl.mlvamp.internal.linalg.OperatorMap;
import ai.djl.mlvamp.internal.linalg.Spectrum;
import ai.djl.mlvamp.internal.linalg.Svd;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.DenseLayer;
import ai.djl.mlvamp.internal.network.LatentMap;
import ai.djl.mlvamp.internal.network.Link;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.model.Activations;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * A generator and its measurement as one chain of dense layers that ends in a likelihood.
 * Immutable.
 */
public final class Chain {
    private static final long MAX_OPERATOR_ENTRIES = 1L << 26;

    /** Past this, a fast transform beats the columns that the analytic refinement needs. */
    private static final long MAX_TRANSFORM_ENTRIES = 1L << 22;

    /** Past this, the operator's SVD alone takes many seconds. */
    private static final long LARGE_OPERATOR_ENTRIES = 1 << 24;

    private static final int BLOCK = 64;

    public final LatentMap latent;

    /** The layers from the latent to the measured values. It shares most with the network. */
    public final List<DenseLayer> measuredLayers;

    /** Stands for the last measured layer's activation and the likelihood after it. */
    public final RowLikelihood likelihood;

    private final Network network;
    private final @Nullable OperatorMap operator;

    Chain(Network network, @Nullable OperatorMap operator, RowLikelihood likelihood) {
        this.network = network;
        this.operator = operator;
        this.likelihood = likelihood;
        latent = network.latent;
        List<DenseLayer> layers = new ArrayList<>(network.layers);
        if (!likelihood.link().equals(network.link)) {
            layers.add(merges(network) ? merge(layers.remove(layers.size() - 1)) : operatorLayer());
        }
        measuredLayers = List.copyOf(layers);
    }

    /** Returns why a problem is no chain of stages with affordable SVDs, or else "". */
    static String obstacle(Network network, Sensor sensor, Link link) {
        OperatorMap operator = sensor.operator == null ? null : sensor.operator.map();
        String obstacle =
                sensor.isLinear() ? generatorObstacle(network) : "the measurement is not linear";
        if (!obstacle.isEmpty() || link.equals(network.link)) {
            return obstacle;
        }
        int inputs = merges(network) ? lastLayer(network).inputs() : network.link.size();
        int outputs = operator == null ? network.link.size() : operator.outputs();
        long entries = (long) inputs * outputs;
        boolean fits;
        if (knownSpectrum(network, operator).isPresent()) {
            fits =
                    merges(network)
                            || !network.hasGaussianLatentAlone()
                            || entries <= MAX_TRANSFORM_ENTRIES;
        } else {
            fits =
                    Math.min(inputs, outputs) <= Svd.MAX_RANK
                            && (merges(network) || entries <= MAX_OPERATOR_ENTRIES);
        }
        return fits
                ? ""
                : "a measurement of "
                        + outputs
                        + " x "
                        + inputs
                        + " is too large for a dense matrix";
    }

    /**
     * Returns a chain for state evolution, which needs only spectra. So there may be one where the
     * problem has none to solve with.
     */
    public static Optional<Chain> forEvolution(Problem problem) {
        if (problem.chain == null
                && problem.sensor.isLinear()
                && generatorObstacle(problem.network).isEmpty()
                && knownSpectrum(problem.network, problem.map).isPresent()
                && problem.likelihood.main() instanceof GaussianIntegrals) {
            return Optional.of(new Chain(problem.network, problem.map, problem.likelihood));
        }
        return Optional.ofNullable(problem.chain);
    }

    /** Returns whether every layer has its columns, as it does wherever the refinement can run. */
    public boolean hasColumns() {
        return lastMeasured().columns.length > 0;
    }

    /** Returns the layer whose output the likelihood sees. */
    public DenseLayer lastMeasured() {
        return measuredLayers.get(measuredLayers.size() - 1);
    }

    /** Returns whether the operator is too large for its SVD to be worth taking by default. */
    public boolean hasLargeOperator() {
        return measuredLayers.size() > network.layers.size()
                && (long) lastMeasured().inputs() * lastMeasured().outputs()
                        > LARGE_OPERATOR_ENTRIES;
    }

    /**
     * Returns the number L of the paper's variables: the latent z₀, and then the output of each
     * linear stage and of each activation between them.
     */
    public int depth() {
        return 2 * measuredLayers.size();
    }

    /** Returns the number of values in zₗ. */
    public int width(int l) {
        return l == 0 ? latent.size() : measuredLayers.get((l - 1) / 2).outputs();
    }

    /** Returns the variance of the Gaussian noise that is added to zₗ. */
    public double noiseVariance(int l) {
        if (l == 0) {
            return 0;
        }
        DenseLayer layer = measuredLayers.get((l - 1) / 2);
        return l % 2 == 1 ? layer.linearNoiseVariance : layer.activationNoiseVariance;
    }

    /** Returns the most values at any measured stage. */
    public int widest() {
        return Math.max(
                latent.size(),
                measuredLayers.stream().mapToInt(DenseLayer::outputs).max().orElseThrow());
    }

    /** Returns whether the measured values are linear in the latent. */
    public boolean isLinear() {
        return !likelihood.hasSignAmbiguity()
                && measuredLayers.stream()
                        .allMatch(layer -> layer.activation.equals(Activations.IDENTITY));
    }

    private static boolean merges(Network network) {
        return network.generator.outputActivation().equals(Activations.IDENTITY)
                && !network.isNoisy();
    }

    private static String generatorObstacle(Network network) {
        if (network.latent.components.isPresent()) {
            return "the prior is a mixture of Gaussians";
        }
        if (network.layers.isEmpty()) {
            return "the generator is no chain of dense layers";
        }
        return network.layers.stream()
                        .anyMatch(layer -> Math.min(layer.inputs(), layer.outputs()) > Svd.MAX_RANK)
                ? "a layer has over " + Svd.MAX_RANK + " units on both sides"
                : "";
    }

    private static DenseLayer lastLayer(Network network) {
        return network.layers.get(network.layers.size() - 1);
    }

    /** Returns the spectrum of the layer that holds the operator, if it needs no SVD. */
    private static Optional<Spectrum> knownSpectrum(
            Network network, @Nullable OperatorMap operator) {
        if (operator == null || (merges(network) && !isDiagonal(lastLayer(network)))) {
            return Optional.empty();
        }
        float[] scale = network.link.scale.clone();
        for (int i = 0; merges(network) && i < scale.length; i++) {
            scale[i] *= lastLayer(network).columns[i][i];
        }
        return operator.knownSpectrum(scale);
    }

    /** A generator that is only a prior has such a layer. */
    private static boolean isDiagonal(DenseLayer layer) {
        boolean diagonal = layer.inputs() == layer.outputs();
        for (int j = 0; diagonal && j < layer.inputs(); j++) {
            for (int i = 0; i < layer.outputs(); i++) {
                diagonal &= i == j || layer.columns[j][i] == 0;
            }
        }
        return diagonal;
    }

    private float[] applyOperator(float[] values) {
        return operator == null ? values.clone() : operator.applyAll(values)[0];
    }

    /** Two linear maps in a row make one, which is both cheaper and exact. */
    private DenseLayer merge(DenseLayer last) {
        Spectrum known = knownSpectrum(network, operator).orElse(null);
        float[] bias = network.link.shift.clone();
        Vectors.addProducts(bias, last.bias, network.link.scale, bias.length);
        return DenseLayer.linear(
                known == null || network.hasGaussianLatentAlone()
                        ? measured(last.columns)
                        : new float[0][],
                known,
                measured(last.conditionColumns),
                applyOperator(bias));
    }

    /** Returns columns after the output's scale and the operator. */
    private float[][] measured(float[][] columns) {
        float[][] result = new float[columns.length][];
        for (int first = 0; first < columns.length; first += BLOCK) {
            Interrupts.check();
            int count = Math.min(BLOCK, columns.length - first);
            float[][] block = new float[count][network.link.size()];
            for (int n = 0; n < count; n++) {
                Vectors.multiply(block[n], columns[first + n], network.link.scale, block[n].length);
            }
            System.arraycopy(
                    operator == null ? block : operator.applyAll(block), 0, result, first, count);
        }
        return result;
    }

    private DenseLayer operatorLayer() {
        Spectrum known = knownSpectrum(network, operator).orElse(null);
        float[] bias = applyOperator(network.link.shift);
        boolean small = (long) network.link.size() * bias.length <= MAX_TRANSFORM_ENTRIES;
        return DenseLayer.linear(
                known == null || small ? operatorColumns(bias.length) : new float[0][],
                known,
                new float[0][],
                bias);
    }

    private float[][] operatorColumns(int outputs) {
        float[] scale = network.link.scale;
        float[][] columns = new float[scale.length][outputs];
        if (operator == null) {
            for (int i = 0; i < outputs; i++) {
                columns[i][i] = scale[i];
            }
            return columns;
        }
        for (int first = 0; first < outputs; first += BLOCK) {
            Interrupts.check();
            float[][] rows = operator.rows(first, Math.min(BLOCK, outputs - first));
            for (int j = 0; j < scale.length; j++) {
                for (int n = 0; n < rows.length; n++) {
                    columns[j][first + n] = rows[n][j] * scale[j];
                }
            }
        }
        return columns;
    }
}
