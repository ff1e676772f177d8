package ai.djl.mlvamp.internal.mixture;

import ai.djl.mlvamp.internal.calibration.Marginal;
import ai.djl.mlvamp.internal.graph.CompiledGraph;
import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.likelihood.NoiseModel;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import java.util.Arrays;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A problem whose numbers are offset + W·z, measured linearly under independent Gaussian noise,
 * with z from a mixture of Gaussians. A table's column may instead be a {@link Marginal} of one
 * value of z, and its classes may have probabilities that depend on the component alone. All this
 * is found by probing the generator, and checked on draws of the prior. Immutable, and its arrays
 * are shared.
 */
public final class LinearModel {

    private static final int MOST_LATENT = 512;

    /** A long step keeps the rounding of the offset out of W. */
    private static final float PROBE = 1024;

    private static final int CHECKS = 8;
    private static final double TOLERANCE = 1e-3;

    /** The prior, in the solvers' coordinates. */
    public final GaussianMixturePrior prior;

    /** The number of latent values that vary within a component, which come first. */
    public final int rank;

    /** The outputs that are numbers. */
    public final int[] numbers;

    /** The map of each of those, or null. The map of number n takes value n of the latent. */
    public final @Nullable Marginal[] marginals;

    /** The columns of W. */
    public final float[][] columns;

    public final float[] offset;

    /** The signal at each component's mean, which holds its probabilities of the classes. */
    public final float[][] centres;

    /** The variance of each measured value's noise, at the dispersion that it starts with. */
    public final float[] noiseVariances;

    /**
     * The components over the numbers as z would give them, if each number has a latent value of
     * its own.
     */
    public final Supplier<Precisions> precisions = new Lazy<>(this::invert);

    private final Problem problem;

    private LinearModel(Problem problem, GaussianMixturePrior prior, Pipeline signal) {
        this.problem = problem;
        this.prior = prior;
        rank = prior.covariance(0).length;
        int size = problem.network.link.size();
        numbers = IntStream.range(0, size).filter(problem.data::isNumber).toArray();
        Map<Integer, Marginal> stored = Marginal.stored(problem.network.generator);
        marginals = new Marginal[numbers.length];
        Arrays.setAll(marginals, n -> stored.get(numbers[n]));
        float[][] probes = new float[rank + 1][problem.network.latent.size()];
        IntStream.range(0, rank).forEach(j -> probes[j][j] = PROBE);
        float[][] probed = signal.forwardAll(probes, new float[0]);
        offset = probed[rank];
        columns = Arrays.copyOf(probed, rank);
        for (float[] column : columns) {
            Vectors.combine(column, 1 / PROBE, column, -1 / PROBE, offset, size);
        }
        centres =
                signal.forwardAll(
                        IntStream.range(0, prior.componentCount())
                                .mapToObj(k -> Vectors.toFloats(prior.mean(k)))
                                .toArray(float[][]::new),
                        new float[0]);
        float[] none = new float[problem.sensor.size];
        noiseVariances =
                problem.likelihood.variance(problem.likelihood.noise().start(), none, none);
    }

    public static Optional<LinearModel> of(Problem problem) {
        Network network = problem.network;
        int size = network.latent.size();
        NoiseModel noise = problem.likelihood.noise();
        boolean independent =
                !problem.isDirect()
                        || problem.data
                                .columns
                                .map(
                                        own ->
                                                own.correlation.length == 0
                                                        && Arrays.stream(own.heads)
                                                                .noneMatch(
                                                                        head ->
                                                                                head
                                                                                        == Heads
                                                                                                .SIGMOID))
                                .orElse(true);
        if (problem.stated.kind() != Likelihood.Kind.GAUSSIAN
                || !independent
                || !(noise.isFixed() || noise.source == NoiseModel.Source.LEARNED)
                || !problem.sensor.isLinear()
                || network.isNoisy()
                || network.link.hasLogVariance
                || network.generator.conditionSize() > 0
                || network.latent.mixture() != null
                || (network.latent.isStandard()
                        && (size > MOST_LATENT || !hasNoActivation(network.generator)))) {
            return Optional.empty();
        }
        Pipeline signal = new Pipeline(network.signalPrograms(), new Workspace());
        LinearModel model =
                new LinearModel(
                        problem, network.latent.components.orElseGet(() -> standard(size)), signal);
        boolean mapped = Arrays.stream(model.marginals).anyMatch(Objects::nonNull);
        return (!mapped || model.isDiagonal()) && model.holds(signal)
                ? Optional.of(model)
                : Optional.empty();
    }

    /**
     * Returns whether each number is seen directly, with a known noise, and has a latent value of
     * its own.
     */
    public boolean isDiagonal() {
        boolean diagonal =
                rank == numbers.length
                        && problem.isDirect()
                        && problem.likelihood.noise().isFixed()
                        && problem.network.latent.components.isPresent();
        for (int n = 0; diagonal && n < rank; n++) {
            Marginal map = marginals[n];
            // Noise after a map is not Gaussian before it.
            diagonal =
                    map == null
                            ? columns[n][numbers[n]] != 0
                            : noiseVariances[numbers[n]] <= Math.pow(TOLERANCE * map.range(), 2);
            for (int j = 0; j < rank; j++) {
                diagonal &= j == n || columns[j][numbers[n]] == 0;
            }
        }
        return diagonal;
    }

    /** Returns the variance of a number's noise, in the units of its own latent value. */
    public double latentNoiseVariance(int number) {
        return marginals[number] != null
                ? 0
                : noiseVariances[numbers[number]] / Math.pow(columns[number][numbers[number]], 2);
    }

    private Precisions invert() {
        return new Precisions(
                IntStream.range(0, prior.componentCount())
                        .mapToObj(k -> Arrays.copyOf(prior.mean(k), rank))
                        .toArray(double[][]::new),
                IntStream.range(0, prior.componentCount())
                        .mapToObj(
                                k ->
                                        Arrays.stream(prior.covariance(k))
                                                .flatMapToDouble(Arrays::stream)
                                                .toArray())
                        .toArray(double[][]::new),
                IntStream.range(0, rank).mapToDouble(this::latentNoiseVariance).toArray());
    }

    /** Compares the generator with this description, about the means of a few components. */
    private boolean holds(Pipeline signal) {
        RandomGenerator random = new SplittableRandom(0);
        boolean holds =
                Vectors.allFinite(offset) && Arrays.stream(columns).allMatch(Vectors::allFinite);
        for (int check = 0; holds && check < CHECKS; check++) {
            int k = check * centres.length / CHECKS;
            float[] z = Vectors.toFloats(prior.mean(k));
            double[][] covariance = prior.covariance(k);
            IntStream.range(0, rank)
                    .forEach(
                            j ->
                                    z[j] +=
                                            (float)
                                                    (2
                                                            * random.nextGaussian()
                                                            * Math.sqrt(
                                                                    Math.abs(covariance[j][j]))));
            float[] found = signal.forward(new float[][] {z}, new float[0])[0];
            for (int i = 0, n = 0; i < offset.length; i++) {
                boolean isNumber = n < numbers.length && numbers[n] == i;
                Marginal map = isNumber ? marginals[n] : null;
                double expected =
                        !isNumber ? centres[k][i] : map != null ? map.value(z[n]) : offset[i];
                double scale =
                        !isNumber
                                ? 1
                                : map != null
                                        ? map.range() + Math.abs(expected)
                                        : TOLERANCE * Math.abs(expected);
                for (int j = 0; isNumber && map == null && j < rank; j++) {
                    expected += (double) columns[j][i] * z[j];
                    scale += Math.abs(columns[j][i] * z[j]);
                }
                holds &= Math.abs(found[i] - expected) <= TOLERANCE * scale;
                n += isNumber ? 1 : 0;
            }
        }
        return holds;
    }

    /** Spares the probing of the usual generator, which is plainly not linear. */
    private static boolean hasNoActivation(Generator generator) {
        return generator.outputActivation().equals(Activations.IDENTITY)
                && generator
                        .graph()
                        .map(
                                graph ->
                                        CompiledGraph.of(graph).dataflow().values().stream()
                                                .noneMatch(
                                                        value ->
                                                                value.operation()
                                                                        instanceof
                                                                        Operation.Activate))
                        .orElseGet(
                                () ->
                                        generator.layers().stream()
                                                .allMatch(
                                                        layer ->
                                                                layer.activation()
                                                                        .equals(
                                                                                Activations
                                                                                        .IDENTITY)));
    }

    private static GaussianMixturePrior standard(int size) {
        double[][][] identity = new double[1][size][size];
        IntStream.range(0, size).forEach(i -> identity[0][i][i] = 1);
        return Prior.gaussianMixture(new double[] {1}, new double[1][size], identity);
    }
}
