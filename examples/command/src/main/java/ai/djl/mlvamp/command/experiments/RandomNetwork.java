package ai.djl.mlvamp.command.experiments;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.solver.InverseProblem;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * The paper's synthetic problem: a random ReLU network with 40% of its units active, a sensing
 * matrix of condition number 10, and noise at 30 dB.
 */
final class RandomNetwork {

    static final List<Integer> PAPER_WIDTHS = List.of(20, 100, 500, 784);

    private static final double ACTIVE_SHARE = 0.4;
    private static final double CONDITION = 10;
    private static final double SIGNAL_TO_NOISE = 1000;
    private static final int CALIBRATION_DRAWS = 200;

    final Generator generator;
    final InverseProblem.Builder problem;

    private final RandomGenerator random;
    private final List<float[]> latents = new ArrayList<>();

    RandomNetwork(List<Integer> widths, int measurements, long seed) {
        random = new SplittableRandom(seed);
        generator = generator(widths, Activations.IDENTITY, random);
        Operator sensing = Operator.matrix(conditioned(measurements, generator.outputSize()));
        double power =
                Stream.generate(
                                () ->
                                        sensing.apply(
                                                generator.generate(
                                                        gaussian(
                                                                generator.latentSize(),
                                                                1,
                                                                random))))
                        .limit(CALIBRATION_DRAWS)
                        .mapToDouble(y -> Vectors.dot(y, y) / y.length)
                        .average()
                        .orElseThrow();
        problem =
                InverseProblem.builder(generator)
                        .optOperator(sensing)
                        .optLikelihood(Likelihood.gaussian(Math.sqrt(power / SIGNAL_TO_NOISE)));
    }

    /** Returns a network whose layers each have inputs of about unit power. */
    static Generator generator(List<Integer> widths, Activation output, RandomGenerator random) {
        Generator.Builder builder = Generator.builder();
        List<float[]> draws =
                Stream.generate(() -> gaussian(widths.get(0), 1, random))
                        .limit(CALIBRATION_DRAWS)
                        .toList();
        for (int l = 1; l < widths.size(); l++) {
            double power =
                    draws.stream().mapToDouble(x -> Vectors.dot(x, x)).average().orElseThrow();
            float[] weights =
                    gaussian(widths.get(l) * widths.get(l - 1), 1 / Math.sqrt(power), random);
            float[] bias = gaussian(widths.get(l), 0.1, random);
            if (l + 1 == widths.size()) {
                return builder.addLayer(new Layer(LinearStage.of(weights, bias), output)).build();
            }
            Generator linear =
                    Generator.builder()
                            .addLayer(
                                    new Layer(LinearStage.of(weights, bias), Activations.IDENTITY))
                            .build();
            double[] sorted =
                    draws.stream()
                            .map(linear::generate)
                            .flatMapToDouble(u -> Arrays.stream(Vectors.toDoubles(u)))
                            .sorted()
                            .toArray();
            Vectors.addScaled(
                    bias,
                    (float) -sorted[(int) ((1 - ACTIVE_SHARE) * sorted.length)],
                    Vectors.filled(bias.length, 1),
                    bias.length);
            Layer layer = new Layer(LinearStage.of(weights, bias), Activations.RELU);
            builder.addLayer(layer);
            draws =
                    draws.stream()
                            .map(Generator.builder().addLayer(layer).build()::generate)
                            .toList();
        }
        throw new IllegalArgumentException("A network needs at least two widths");
    }

    /** Draws latents, remembers them, and returns their measurements. */
    List<Measurement> simulate(InverseProblem prepared, int count) {
        latents.clear();
        Stream.generate(() -> gaussian(generator.latentSize(), 1, random))
                .limit(count)
                .forEach(latents::add);
        return latents.stream()
                .map(z -> Measurement.of(prepared.simulate(generator.generate(z), random)))
                .toList();
    }

    /** Returns the median error, in dB, of estimates of the first so many latents. */
    double medianNmseDb(List<float[]> estimates) {
        double[] errors =
                IntStream.range(0, estimates.size())
                        .mapToDouble(
                                r -> {
                                    float[] miss = estimates.get(r).clone();
                                    Vectors.addScaled(miss, -1, latents.get(r), miss.length);
                                    return 10
                                            * Math.log10(
                                                    Vectors.dot(miss, miss)
                                                            / Vectors.dot(
                                                                    latents.get(r),
                                                                    latents.get(r)));
                                })
                        .sorted()
                        .toArray();
        return (errors[errors.length / 2] + errors[(errors.length - 1) / 2]) / 2;
    }

    /** Returns U·diag(s)·Vᵀ with random orthogonal U and V, and s spaced evenly in its log. */
    private float[][] conditioned(int rows, int columns) {
        float[][] left = orthonormal(rows, rows);
        float[][] right = orthonormal(rows, columns);
        float[][] matrix = new float[rows][columns];
        for (int i = 0; i < rows; i++) {
            for (int k = 0; k < rows; k++) {
                Vectors.addScaled(
                        matrix[i],
                        (float) (left[k][i] * Math.pow(CONDITION, -k / Math.max(1.0, rows - 1))),
                        right[k],
                        columns);
            }
        }
        return matrix;
    }

    private float[][] orthonormal(int count, int size) {
        float[][] basis = new float[count][];
        for (int k = 0; k < count; k++) {
            float[] next = gaussian(size, 1, random);
            for (int j = 0; j < k; j++) {
                Vectors.addScaled(next, (float) -Vectors.dot(next, basis[j]), basis[j], size);
            }
            basis[k] = new float[size];
            Vectors.addScaled(
                    basis[k], (float) (1 / Math.sqrt(Vectors.dot(next, next))), next, size);
        }
        return basis;
    }

    private static float[] gaussian(int size, double std, RandomGenerator random) {
        float[] values = Prior.standardNormal().sample(size, random);
        Vectors.scale(values, (float) std, values, size);
        return values;
    }
}
