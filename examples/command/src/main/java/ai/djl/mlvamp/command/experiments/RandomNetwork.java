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

    private static final List<Integer> WIDTHS = List.of(20, 100, 500, 784);

    private static final double ACTIVE_SHARE = 0.4;
    private static final double CONDITION = 10;
    private static final double SIGNAL_TO_NOISE = 1000;
    private static final int CALIBRATION_DRAWS = 200;

    private final Generator generator;
    private final InverseProblem.Builder problem;
    private final RandomGenerator random;
    private List<float[]> latents = List.of();

    /** Draws the network and the matrix. */
    public RandomNetwork(int measurements, long seed) {
        random = new SplittableRandom(seed);
        generator = drawGenerator();
        Operator sensing = Operator.matrix(conditioned(measurements, generator.outputSize()));
        List<float[]> clean =
                drawLatents(CALIBRATION_DRAWS).stream()
                        .map(z -> sensing.apply(generator.generate(z)))
                        .toList();
        double noise = Math.sqrt(power(clean) / measurements / SIGNAL_TO_NOISE);
        problem =
                InverseProblem.builder(generator)
                        .optOperator(sensing)
                        .optLikelihood(Likelihood.gaussian(noise));
    }

    /** Returns the builder of the problem. */
    public InverseProblem.Builder problem() {
        return problem;
    }

    /** Draws latents, remembers them, and returns their measurements. */
    public List<Measurement> simulate(int count) {
        latents = drawLatents(count);
        try (InverseProblem prepared = problem.build()) {
            return latents.stream()
                    .map(z -> Measurement.of(prepared.simulate(generator.generate(z), random)))
                    .toList();
        }
    }

    /** Returns the median error, in dB, of the estimates of those latents. */
    public double medianNmseDb(List<Posterior> results) {
        return medianNmseDb(results, Posterior::latent);
    }

    /** Returns the same for another estimate than the last. */
    double medianNmseDb(List<Posterior> results, Function<Posterior, float[]> estimate) {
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
        Generator.Builder builder = Generator.builder();
        List<float[]> draws = drawLatents(CALIBRATION_DRAWS);
        for (int l = 1; l < WIDTHS.size(); l++) {
            float[] weights =
                    gaussian(WIDTHS.get(l) * WIDTHS.get(l - 1), 1 / Math.sqrt(power(draws)));
            float[] bias = gaussian(WIDTHS.get(l), 0.1);
            Layer layer = new Layer(LinearStage.of(weights, bias), Activations.IDENTITY);
            if (l + 1 < WIDTHS.size()) {
                double[] sorted =
                        through(layer, draws).stream()
                                .flatMapToDouble(u -> Arrays.stream(Vectors.toDoubles(u)))
                                .sorted()
                                .toArray();
                float threshold = (float) sorted[(int) ((1 - ACTIVE_SHARE) * sorted.length)];
                for (int i = 0; i < bias.length; i++) {
                    bias[i] -= threshold;
                }
                layer = new Layer(LinearStage.of(weights, bias), Activations.RELU);
                draws = through(layer, draws);
            }
            builder.addLayer(layer);
        }
        return builder.build();
    }

    private static List<float[]> through(Layer layer, List<float[]> inputs) {
        return inputs.stream().map(Generator.builder().addLayer(layer).build()::generate).toList();
    }

    private static double power(List<float[]> draws) {
        return draws.stream().mapToDouble(x -> Vectors.dot(x, x)).average().orElseThrow();
    }

    private List<float[]> drawLatents(int count) {
        return Stream.generate(() -> gaussian(WIDTHS.get(0), 1)).limit(count).toList();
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
            basis[k] = new float[size];
            Vectors.addScaled(
                    basis[k], (float) (1 / Math.sqrt(Vectors.dot(next, next))), next, size);
        }
        return basis;
    }

    private float[] gaussian(int size, double std) {
        float[] values = Prior.standardNormal().sample(size, random);
        Vectors.scale(values, (float) std, values, size);
        return values;
    }
}
