package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Krylov;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.HoldOut;
import ai.djl.mlvamp.solver.InverseProblem;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.stream.DoubleStream;

/**
 * Removes noise from a grid, and undoes an operator by half-quadratic splitting (Zoran and Weiss,
 * 2011): it fits the data and denoises by turns, at falling noise levels.
 */
final class Denoising {

    private static final int WINDOWS_FOR_NOISE = 400;
    private static final int ROUNDS = 6;

    // The first level, as a share of the model's range, and the last, as a multiple of the noise.
    private static final double FIRST_LEVEL = 0.2;
    private static final double LAST_LEVEL = 1.5;

    /**
     * Overlapping windows count the prior several times, so the denoised picture's weight is less
     * than its precision.
     */
    private static final double COUPLING = 0.35;

    /**
     * With less noise than this share of the range, the last level would keep the artefacts of the
     * first.
     */
    private static final double LEAST_NOISE = 2e-3;

    private final Generator generator;
    private final Sliding sliding;
    private final double range;

    Denoising(Generator generator, Sliding sliding, double range) {
        this.generator = generator;
        this.sliding = sliding;
        this.range = range;
    }

    /** Returns the median of the noise levels that some windows learn. */
    double learnNoise(Grid grid) {
        int spacing = (int) Math.sqrt((double) grid.values().length / WINDOWS_FOR_NOISE);
        int stride = Math.max(sliding.window.stride(), spacing);
        List<int[]> all = Corners.covering(grid, sliding.window, stride, 0, 0, i -> true);
        DoubleStream.Builder levels = DoubleStream.builder();
        try (InverseProblem problem =
                InverseProblem.builder(generator.calibrated(own -> own.withNoise()))
                        .optLikelihood(Likelihood.gaussianOfUnknownNoise())
                        .build()) {
            new Sliding(sliding.window, sliding.options, null)
                    .solve(
                            problem,
                            grid,
                            all,
                            sliding.options,
                            (places, posterior) -> levels.add(posterior.noiseStd()));
        }
        double[] sorted = levels.build().sorted().toArray();
        return sorted[sorted.length / 2];
    }

    Sliding.Moments denoise(Grid grid, double noiseStd, int shift) {
        // A noise level for each value spares a mixture the residual of a whole picture.
        double[] levels = new double[generator.outputSize()];
        Arrays.fill(levels, noiseStd);
        boolean byValue = generator.prior() instanceof GaussianMixturePrior && noiseStd > 0;
        Likelihood noise =
                byValue ? Likelihood.gaussianByColumn(levels) : Likelihood.gaussian(noiseStd);
        try (InverseProblem problem =
                InverseProblem.builder(generator).optLikelihood(noise).build()) {
            return sliding.denoise(problem, grid, shift);
        }
    }

    /**
     * Restores a grid of a size from its measured values. The variances are the last denoiser's,
     * times what they fall short by when the estimate at half its size is measured and restored.
     */
    Sliding.Moments undo(
            Function<Grid, Operator> operators,
            Grid size,
            float[] measured,
            double noiseStd,
            int factor) {
        double noise = Math.max(noiseStd, LEAST_NOISE * range);
        Sliding.Moments found = split(operators.apply(size), size, measured, noise);
        Grid half = size.with(found.mean()).halved(1);
        Grid truth = cropped(half, half.height() / factor * factor, half.width() / factor * factor);
        Operator operator;
        try {
            operator = operators.apply(truth);
        } catch (IllegalArgumentException e) {
            // The picture is too small to measure at half its size.
            return found;
        }
        float[] simulated = operator.apply(truth.values());
        Vectors.addScaled(
                simulated,
                (float) noise,
                Vectors.normal(simulated.length, new SplittableRandom(sliding.options.seed())),
                simulated.length);
        Sliding.Moments trial = split(operator, truth, simulated, noise);
        int[] depths = new int[truth.values().length];
        Arrays.fill(depths, 1);
        HoldOut test =
                HoldOut.of(
                        Measurement.of(truth.values()),
                        depths,
                        trial.mean(),
                        Vectors.sqrt(trial.variance()));
        float shortfall = (float) test.score().errorOverVariance();
        Vectors.scale(found.variance(), shortfall, found.variance(), found.variance().length);
        return found;
    }

    private Sliding.Moments split(Operator operator, Grid size, float[] measured, double noise) {
        float[] data = measured.clone();
        float[] seen = new float[data.length];
        for (int i = 0; i < data.length; i++) {
            seen[i] = Float.isNaN(data[i]) ? 0 : 1;
            data[i] = Float.isNaN(data[i]) ? 0 : data[i];
        }
        UnaryOperator<float[]> normal =
                x -> {
                    float[] y = operator.apply(x);
                    Vectors.multiply(y, y, seen, y.length);
                    return operator.adjoint(y);
                };
        float[] projected = operator.adjoint(data);
        int count = projected.length;
        Sliding.Moments estimate =
                new Sliding.Moments(
                        Vectors.filled(count, (float) (Vectors.sum(data) / Vectors.sum(seen))),
                        new float[count]);
        double first = Math.max(FIRST_LEVEL * range, 2 * LAST_LEVEL * noise);
        for (int round = 0; round < ROUNDS; round++) {
            double level = first * Math.pow(LAST_LEVEL * noise / first, round / (ROUNDS - 1.0));
            float[] residual = normal.apply(estimate.mean());
            Vectors.combine(residual, 1, projected, -1, residual, count);
            float[] fitted =
                    Krylov.solve(
                            x -> new float[][] {normal.apply(x[0])},
                            COUPLING * Math.pow(noise / level, 2),
                            new float[][] {residual},
                            1e-6 * Vectors.dot(residual, residual))[0];
            Vectors.addScaled(fitted, 1, estimate.mean(), count);
            estimate = denoise(size.with(fitted), level, round);
        }
        return estimate;
    }

    private static Grid cropped(Grid grid, int height, int width) {
        Grid part =
                new Grid(
                        grid.channels(),
                        Math.max(height, 1),
                        width,
                        new float[grid.channels() * Math.max(height, 1) * width]);
        for (int line = 0; line < part.channels() * part.height(); line++) {
            System.arraycopy(
                    grid.values(),
                    grid.index(line / part.height(), line % part.height(), 0),
                    part.values(),
                    line * width,
                    width);
        }
        return part;
    }
}
