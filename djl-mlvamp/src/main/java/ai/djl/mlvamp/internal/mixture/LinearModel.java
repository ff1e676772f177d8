package ai.djl.mlvamp.internal.mixture;

import ai.djl.mlvamp.internal.graph.CompiledGraph;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.likelihood.NoiseModel;
import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Link;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.Marginal;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.model.RowDecoder;
import java.util.Arrays;
import java.util.Optional;
import java.util.Set;
import java.util.function.IntPredicate;
import java.util.function.IntToDoubleFunction;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A problem whose numbers are offset + W·z, measured linearly under independent Gaussian noise,
 * with z from a mixture of Gaussians. The generator is linear, or else a {@link RowDecoder}, in
 * which a number may be a {@link Marginal} of one value of z, and the classes' probabilities depend
 * on the component alone. Immutable, and its arrays are shared.
 */
public final class LinearModel {

    /**
     * The metadata entry that marks a Gaussian whose noise was chosen as a ridge. That noise can be
     * far above the misses of most rows, so each row sets the scale of its own variances.
     */
    public static final String RIDGE_KEY = "mlvamp.ridge";

    private static final int MOST_LATENT = 512;

    private static final Set<Class<?>> LINEAR =
            Set.of(
                    Operation.Latent.class,
                    Operation.Dense.class,
                    Operation.Convolve.class,
                    Operation.Resample.class,
                    Operation.Sum.class,
                    Operation.Concat.class);

    /** A long step keeps the rounding of the offset out of W. */
    private static final float STEP = 1024;

    /** A noise below this share of a marginal's range is taken as none. */
    private static final double NEGLIGIBLE = 1e-3;

    /** The prior, in the solvers' coordinates. */
    public final GaussianMixturePrior prior;

    /** The number of latent values that vary within a component, which come first. */
    public final int rank;

    /** The outputs that are numbers. */
    public final int[] numbers;

    /** The map of each of those, or null. The map of number n takes value n of the latent. */
    public final @Nullable Marginal[] marginals;

    /** The columns of W, which are 0 at the numbers that have a map. */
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

    /** Whether it has that mark, and is seen directly. */
    final boolean hasRidge;

    private final Problem problem;

    private LinearModel(Problem problem, GaussianMixturePrior prior, @Nullable RowDecoder rows) {
        this.problem = problem;
        this.prior = prior;
        hasRidge =
                problem.isDirect() && problem.network.generator.metadata().containsKey(RIDGE_KEY);
        rank = prior.covariance(0).length;
        int size = problem.network.link.size();
        numbers = Indices.where(size, problem.data::isNumber);
        marginals = new Marginal[numbers.length];
        float[][] means = new float[prior.componentCount()][];
        Arrays.setAll(means, k -> Vectors.toFloats(prior.mean(k)));
        if (rows == null) {
            Pipeline signal = new Pipeline(problem.network.signalPrograms(), new Workspace());
            float[][] steps = new float[rank + 1][rank];
            IntStream.range(0, rank).forEach(j -> steps[j][j] = STEP);
            float[][] moved = signal.forwardAll(steps, new float[0]);
            offset = moved[rank];
            columns = Arrays.copyOf(moved, rank);
            for (float[] column : columns) {
                Vectors.combine(column, 1 / STEP, column, -1 / STEP, offset, size);
            }
            centres = signal.forwardAll(means, new float[0]);
        } else {
            offset = new float[size];
            Vectors.scatter(offset, rows.offsets(), numbers, numbers.length);
            columns = new float[rank][size];
            Arrays.setAll(marginals, n -> rows.marginals().get(numbers[n]));
            float[] weights = rows.weights();
            for (int at = 0; at < weights.length; at++) {
                columns[at % rank][numbers[at / rank]] =
                        marginals[at / rank] == null ? weights[at] : 0;
            }
            centres = new float[means.length][];
            Arrays.setAll(centres, k -> problem.network.generator.generate(means[k]));
        }
        float[] none = new float[problem.sensor.size];
        noiseVariances =
                problem.likelihood.variance(problem.likelihood.noise().start(), none, none);
    }

    /** Returns a problem in this form, if it has one. */
    public static Optional<LinearModel> of(Problem problem) {
        Network network = problem.network;
        Generator generator = network.generator;
        int size = network.latent.size();
        boolean isPlain =
                !network.isNoisy()
                        && generator.conditionSize() == 0
                        && network.latent.mixture() == null;
        boolean endsLinearly =
                generator.outputActivation().equals(Activations.IDENTITY)
                        && problem.sensor.isLinear();
        if (!isPlain || !endsLinearly || !hasIndependentGaussianNoise(problem)) {
            return Optional.empty();
        }
        GaussianMixturePrior mixture = network.latent.components.orElse(null);
        if (generator.graph().orElse(null) instanceof RowDecoder rows) {
            if (mixture == null
                    || mixture.covariance(0).length != rows.rank()
                    || !isSeenAsItIs(problem, rows)) {
                return Optional.empty();
            }
            // A map makes a column nonlinear, so it must be seen by itself and in a known noise.
            boolean known = problem.likelihood.noise().source == NoiseModel.Source.KNOWN;
            boolean suits = rows.marginals().isEmpty() || (problem.isDirect() && known);
            return suits ? Optional.of(new LinearModel(problem, mixture, rows)) : Optional.empty();
        }
        boolean suits =
                mixture == null ? size <= MOST_LATENT : mixture.covariance(0).length == size;
        if (!suits || !isLinear(generator)) {
            return Optional.empty();
        }
        return Optional.of(
                new LinearModel(problem, mixture == null ? standard(size) : mixture, null));
    }

    private static boolean hasIndependentGaussianNoise(Problem problem) {
        int correlations = problem.data.columns.map(own -> own.correlation.length).orElse(0);
        boolean correlated = problem.isDirect() && correlations > 0;
        return problem.stated.kind() == Likelihood.Kind.GAUSSIAN
                && !correlated
                && !problem.network.link.hasLogVariance;
    }

    /**
     * Returns whether a decoder's outputs are not rescaled, and its classes are not taken for
     * numbers.
     */
    private static boolean isSeenAsItIs(Problem problem, RowDecoder rows) {
        int[] categories = rows.categories();
        Link link = problem.network.link;
        IntPredicate agrees = i -> problem.data.isNumber(i) == (categories[i] < 0);
        return IntStream.range(0, categories.length)
                .allMatch(agrees.and(i -> link.scale[i] == 1 && link.shift[i] == 0));
    }

    /**
     * Returns whether each number is seen directly, with a known noise, and has a latent value of
     * its own.
     */
    public boolean isDiagonal() {
        boolean isKnown = problem.likelihood.noise().source == NoiseModel.Source.KNOWN;
        boolean isMixture = problem.network.latent.components.isPresent();
        boolean diagonal = rank == numbers.length && problem.isDirect() && isKnown && isMixture;
        for (int n = 0; diagonal && n < rank; n++) {
            Marginal map = marginals[n];
            // Noise after a map is not Gaussian before it.
            diagonal =
                    map == null
                            ? columns[n][numbers[n]] != 0
                            : problem.likelihood.stated() == null
                                    && noiseVariances[numbers[n]]
                                            <= Math.pow(NEGLIGIBLE * map.range(), 2);
            for (int j = 0; j < rank; j++) {
                diagonal &= j == n || columns[j][numbers[n]] == 0;
            }
        }
        return diagonal;
    }

    /** Returns the variance of each number's noise, in the units of its own latent value. */
    double[] latentNoiseVariances() {
        IntToDoubleFunction own =
                n -> noiseVariances[numbers[n]] / Math.pow(columns[n][numbers[n]], 2);
        return Doubles.of(rank, n -> marginals[n] != null ? 0 : own.applyAsDouble(n));
    }

    private Precisions invert() {
        double[][] means = Doubles.rows(centres.length, k -> Arrays.copyOf(prior.mean(k), rank));
        double[][] covariances =
                Doubles.rows(centres.length, k -> Doubles.flat(prior.covariance(k)));
        return new Precisions(means, covariances, latentNoiseVariances());
    }

    private static boolean isLinear(Generator generator) {
        if (generator.graph().isEmpty()) {
            return generator.layers().stream()
                    .map(Layer::activation)
                    .allMatch(Activations.IDENTITY::equals);
        }
        return CompiledGraph.of(generator.graph().get()).dataflow().values().stream()
                .allMatch(LinearModel::isLinear);
    }

    private static boolean isLinear(Value value) {
        Operation operation = value.operation();
        if (operation instanceof Operation.Product) {
            return !value.inputs().stream().allMatch(Value::varies);
        }
        return !value.varies() || value.isMove() || LINEAR.contains(operation.getClass());
    }

    private static GaussianMixturePrior standard(int size) {
        double[][][] identity = new double[1][size][size];
        IntStream.range(0, size).forEach(i -> identity[0][i][i] = 1);
        return Prior.gaussianMixture(new double[] {1}, new double[1][size], identity);
    }
}
