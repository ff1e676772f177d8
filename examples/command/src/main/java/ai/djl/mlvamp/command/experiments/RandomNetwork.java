package ai.djl.mlvamp.command.experiments;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.Function;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;

/**
 * The paper's synthetic problem: a random ReLU network with 40% of its units active, a sensing
 * matrix of condition number 10, and noise at 30 dB.
 */
public final class RandomNetwork {
    private static final int[] WIDTHS = {20, 100, 500, 784};
    private static final double ACTIVE_SHARE = 0.4;
    private static final double CONDITION = 10;
    private static final double SIGNAL_TO_NOISE = 1000;
    private static final int CALIBRATION_DRAWS = 200;

    /** The builder of the problem. */
    public final InverseProblem.Builder builder;

    /** The measurements of some random latents. */
    public final List<Measurement> data = new ArrayList<>();

    private final RandomGenerator random;
    private final List<float[]> latents;
    private final InverseProblem problem;

    /** Draws the network, the matrix, and the data of some trials. */
    public RandomNetwork(int measurements, int trials, long seed) {
        random = new SplittableRandom(seed);
        Generator generator = drawGenerator();
        Operator sensing = Operator.matrix(conditioned(measurements, generator.outputSize()));
        Stream<float[]> signals = drawLatents(CALIBRATION_DRAWS).stream().map(generator::generate);
        double power = power(signals.map(sensing::apply).toList()) / measurements;
        Likelihood noise = Likelihood.gaussian(Math.sqrt(power / SIGNAL_TO_NOISE));
        builder = InverseProblem.builder(generator).optOperator(sensing).optLikelihood(noise);
        problem = builder.build();
        latents = drawLatents(trials);
        for (float[] latent : latents) {
            data.add(Measurement.of(problem.simulate(generator.generate(latent), random)));
        }
    }

    List<Posterior> solve(SolverOptions options) {
        return problem.solve(data, options);
    }

    /** Returns the median normalised error, in dB, of the estimates of the latents. */
    public double error(List<Posterior> results) {
        return error(results, Posterior::latent);
    }

    /** Returns the same for another estimate than the last. */
    double error(List<Posterior> results, Function<Posterior, float[]> estimate) {
        double[] errors = new double[results.size()];
        for (int r = 0; r < errors.length; r++) {
            float[] latent = latents.get(r);
            double miss = Vectors.squaredDistance(estimate.apply(results.get(r)), latent);
            errors[r] = 10 * Math.log10(miss / Vectors.dot(latent, latent));
        }
        Arrays.sort(errors);
        return (errors[errors.length / 2] + errors[(errors.length - 1) / 2]) / 2;
    }

    /**
     * Each layer has inputs of about unit power, and a bias that sets the share of active units.
     */
    private Generator drawGenerator() {
        Generator.Builder network = Generator.builder();
        List<float[]> draws = drawLatents(CALIBRATION_DRAWS);
        for (int l = 1; l < WIDTHS.length; l++) {
            float[] weights = gaussian(WIDTHS[l] * WIDTHS[l - 1], 1 / Math.sqrt(power(draws)));
            float[] bias = gaussian(WIDTHS[l], 0.1);
            Layer layer = new Layer(LinearStage.of(weights, bias), Activations.IDENTITY);
            if (l + 1 < WIDTHS.length) {
                Stream<double[]> units = through(layer, draws).stream().map(Vectors::toDoubles);
                double[] sorted = units.flatMapToDouble(Arrays::stream).sorted().toArray();
                float threshold = (float) sorted[(int) ((1 - ACTIVE_SHARE) * sorted.length)];
                bias = Vectors.plus(bias, -1, Vectors.filled(bias.length, threshold));
                layer = new Layer(LinearStage.of(weights, bias), Activations.RELU);
                draws = through(layer, draws);
            }
            network.addLayer(layer);
        }
        return network.build();
    }

    private static List<float[]> through(Layer layer, List<float[]> inputs) {
        return inputs.stream().map(Generator.builder().addLayer(layer).build()::generate).toList();
    }

    private static double power(List<float[]> draws) {
        return draws.stream().mapToDouble(x -> Vectors.dot(x, x)).average().orElseThrow();
    }

    private List<float[]> drawLatents(int count) {
        return Stream.generate(() -> gaussian(WIDTHS[0], 1)).limit(count).toList();
    }

    /** Returns U·diag(s)·Vᵀ with random orthogonal U and V, and s spaced evenly in its log. */
    private float[][] conditioned(int rows, int columns) {
        float[][] left = orthonormal(rows, rows);
        float[][] right = orthonormal(rows, columns);
        float[][] matrix = new float[rows][columns];
        for (int i = 0; i < rows; i++) {
            for (int k = 0; k < rows; k++) {
                double singular = Math.pow(CONDITION, -k / (rows - 1.0));
                Vectors.addScaled(matrix[i], (float) (left[k][i] * singular), right[k], columns);
            }
        }
        return matrix;
    }

    private float[][] orthonormal(int count, int size) {
        float[][] basis = new float[count][];
        for (int k = 0; k < count; k++) {
            float[] next = gaussian(size, 1);
            for (int j = 0; j < k; j++) {
                Vectors.addScaled(next, (float) -Vectors.dot(next, basis[j]), basis[j], size);
            }
            basis[k] = Vectors.times((float) (1 / Math.sqrt(Vectors.dot(next, next))), next);
        }
        return basis;
    }

    private float[] gaussian(int size, double std) {
        return Vectors.times((float) std, Prior.standardNormal().sample(size, random));
    }
}
