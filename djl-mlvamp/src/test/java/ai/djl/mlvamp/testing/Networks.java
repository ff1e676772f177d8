package ai.djl.mlvamp.testing;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Edges;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.model.VarianceFactors;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;

/** Seeded random networks and data. */
public final class Networks {

    private Networks() {}

    public static Generator random(long seed, Activation hidden, Activation output, int... widths) {
        return random(seed, 1.4, hidden, output, widths);
    }

    /** Returns one linear layer with no bias, given its weights row by row. */
    public static Generator linear(float[] weights, int outputs) {
        LinearStage stage = LinearStage.of(weights, new float[outputs]);
        return Generator.builder().addLayer(new Layer(stage, Activations.IDENTITY, 0)).build();
    }

    /**
     * Returns a linear generator of pictures, each of whose columns is white noise summed over 5 x
     * 5 pixels.
     */
    public static Generator smoothFields(Random random, ImageShape image, int latent, double std) {
        Operator smoothing = box(image, 5, 0.2f);
        float[] weights = new float[image.size() * latent];
        for (int j = 0; j < latent; j++) {
            float[] column = smoothing.apply(gaussian(random, image.size(), std));
            for (int i = 0; i < column.length; i++) {
                weights[i * latent + j] = column[i];
            }
        }
        return linear(weights, image.size());
    }

    /** Returns a generator whose calibration has one factor on the variances of all gaps. */
    public static Generator withGapFactor(Generator generator, float factor) {
        VarianceFactors even =
                new VarianceFactors(
                        Vectors.filled(VarianceFactors.DEPTHS, factor),
                        Vectors.filled(generator.outputSize(), 1));
        return generator.calibrated(
                own -> own.withGapFactors(new Calibration.GapFactors(even, even)));
    }

    /** Returns a square blur of equal weights, which wraps at the edges. */
    public static Operator box(ImageShape image, int width, float weight) {
        float[][] kernel = new float[width][];
        Arrays.setAll(kernel, i -> Vectors.filled(width, weight));
        return Operator.blur(image, kernel, Edges.WRAP);
    }

    public static Generator random(
            long seed, double gain, Activation hidden, Activation output, int... widths) {
        Random random = new Random(seed);
        Generator.Builder builder = Generator.builder();
        for (int l = 1; l < widths.length; l++) {
            float[] weights =
                    gaussian(random, widths[l] * widths[l - 1], gain / Math.sqrt(widths[l - 1]));
            builder.addLayer(
                    new Layer(
                            LinearStage.of(weights, gaussian(random, widths[l], 0.2)),
                            l + 1 < widths.length ? hidden : output));
        }
        return builder.build();
    }

    public static float[] gaussian(Random random, int size, double std) {
        float[] values = new float[size];
        for (int i = 0; i < size; i++) {
            values[i] = (float) (std * random.nextGaussian());
        }
        return values;
    }

    public static float[][] matrix(Random random, int rows, int columns) {
        return IntStream.range(0, rows)
                .mapToObj(i -> gaussian(random, columns, 1 / Math.sqrt(columns)))
                .toArray(float[][]::new);
    }

    public static boolean[] mask(Random random, int size, double observedShare) {
        boolean[] mask = new boolean[size];
        for (int i = 0; i < size; i++) {
            mask[i] = random.nextDouble() < observedShare;
        }
        return mask;
    }

    public static double meanSquare(float[] a, float[] b) {
        return IntStream.range(0, a.length)
                .mapToDouble(i -> Math.pow(a[i] - b[i], 2))
                .average()
                .orElseThrow();
    }

    public static double meanSquare(float[] a) {
        return meanSquare(a, new float[a.length]);
    }

    /** Latents drawn from a problem's prior, their signals, and simulated measurements. */
    public record Trial(
            List<float[]> latents, List<float[]> signals, List<Measurement> measurements) {

        public static Trial of(InverseProblem problem, int count, double observedShare, long seed) {
            Random random = new Random(seed);
            Generator generator = problem.generator();
            Trial trial = new Trial(new ArrayList<>(), new ArrayList<>(), new ArrayList<>());
            for (int i = 0; i < count; i++) {
                float[] latent = generator.prior().sample(generator.latentSize(), random);
                float[] condition = gaussian(random, generator.conditionSize(), 1);
                float[] signal = generator.sample(latent, condition, random);
                float[] values = problem.simulate(signal, random);
                trial.latents.add(latent);
                trial.signals.add(signal);
                trial.measurements.add(
                        Measurement.of(values, mask(random, values.length, observedShare))
                                .withCondition(condition));
            }
            return trial;
        }

        public double latentError(List<Posterior> results) {
            return IntStream.range(0, latents.size())
                    .mapToDouble(i -> meanSquare(results.get(i).latent(), latents.get(i)))
                    .average()
                    .orElseThrow();
        }

        public double signalError(List<Posterior> results) {
            return IntStream.range(0, signals.size())
                    .mapToDouble(i -> meanSquare(results.get(i).signal(), signals.get(i)))
                    .average()
                    .orElseThrow();
        }
    }
}
