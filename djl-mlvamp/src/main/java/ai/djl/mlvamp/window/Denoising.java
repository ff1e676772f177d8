package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Krylov;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.HoldOut;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Inverter;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.ndarray.types.Shape;
import ai.djl.util.Progress;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.Function;
import java.util.function.IntConsumer;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * Removes noise from a grid, and undoes an operator by half-quadratic splitting (Zoran and Weiss,
 * 2011): it fits the data and denoises by turns, at falling noise levels.
 */
final class Denoising {

    private static final int WINDOWS_FOR_NOISE = 400;
    private static final int ROUNDS = 6;

    /** Only the last estimates are sharp enough to teach the model. */
    private static final int ADAPTED_ROUNDS = 2;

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
    private final Window window;
    private final @Nullable PhotoModel photo;
    private final SolverOptions options;
    private final @Nullable Progress progress;
    private final double range;

    /** Takes the generator's mixture too, if it is one that can adapt. */
    Denoising(
            Generator generator,
            Window window,
            @Nullable PhotoModel photo,
            double range,
            SolverOptions options,
            @Nullable Progress progress) {
        this.generator = generator;
        this.window = window;
        this.photo = photo;
        this.range = range;
        this.options = options;
        this.progress = progress;
    }

    /** Returns the median of the noise levels that some windows learn. */
    double learnNoise(Grid grid) {
        int spacing = (int) Math.sqrt((double) grid.values().length / WINDOWS_FOR_NOISE);
        int[] all = Vectors.range(grid.values().length);
        List<int[]> corners =
                Corners.covering(
                        grid, window, all, Math.max(window.stride(), spacing), 0, 0, false);
        List<float[]> windows = corners.stream().map(corner -> window.cut(grid, corner)).toList();
        Generator plain = generator.calibrated(own -> own.withNoise());
        try (Inverter problem =
                InverseProblem.builder(plain)
                        .optLikelihood(Likelihood.gaussianOfUnknownNoise())
                        .build()) {
            SolvedWindows solved = new SolvedWindows(problem, true, options, null);
            double[] sorted =
                    solved.posteriors(windows, solved.options).stream()
                            .mapToDouble(Posterior::noiseStd)
                            .sorted()
                            .toArray();
            return sorted[sorted.length / 2];
        }
    }

    /** Denoises a grid that has no gaps. A mixture adapts to it, if that is asked for. */
    Moments denoise(Grid grid, double noiseStd, int shift, boolean adapts) {
        if (photo != null) {
            return noiseStd > 0
                    ? byTiles(grid, photo.withNoise(noiseStd), shift, adapts)
                    : Moments.startingAt(grid.values(), 0);
        }
        Moments found = Moments.startingAt(grid.values(), 0);
        try (Inverter problem =
                InverseProblem.builder(generator)
                        .optLikelihood(Likelihood.gaussian(noiseStd))
                        .build()) {
            Sliding sliding =
                    new Sliding(window, new SolvedWindows(problem, true, options, progress));
            sliding.denoise(
                    grid.with(found.mean()),
                    found.variance(),
                    Vectors.range(grid.values().length),
                    shift);
        }
        return found;
    }

    private Moments byTiles(Grid grid, PhotoModel model, int shift, boolean adapts) {
        Shape shape = new Shape(grid.channels(), grid.height(), grid.width());
        float[] values = grid.values();
        Tiles tiles =
                new Tiles(
                        Measurement.view(values.length, i -> values[i], i -> true)
                                .withShape(shape));
        Moments all = Moments.startingAt(new float[values.length], 0);

        IntConsumer task =
                t -> {
                    Tiles.Tile tile = tiles.whole(t);
                    Moments found =
                            denoise(tiles.read(tile), tiles.inside(tile), model, shift, adapts);
                    for (int n = 0; n < tile.places().length; n++) {
                        all.set(tile.places()[n], found, n);
                    }
                };
        Tiles.forEach(tiles.count(), "Denoising", options, progress, task);
        return all;
    }

    /**
     * The channels are mixed by an orthonormal cosine transform, which parts brightness from colour
     * and leaves the noise white.
     */
    private Moments denoise(Grid tile, int[] wanted, PhotoModel model, int shift, boolean adapts) {
        int channels = tile.channels();
        int[] core = Arrays.copyOf(wanted, wanted.length / channels);
        Moments found = new Moments(new float[wanted.length], new float[wanted.length]);
        for (int k = 0; k < channels; k++) {
            float[] weights = new float[channels];
            float[] mixed = new float[tile.height() * tile.width()];
            for (int c = 0; c < channels; c++) {
                double cosine = Math.cos(Math.PI * k * (c + 0.5) / channels);
                weights[c] = (float) (Math.sqrt((k == 0 ? 1.0 : 2.0) / channels) * cosine);
                Vectors.addScaled(mixed, weights[c], tile.plane(c).values(), mixed.length);
            }
            Grid plane = new Grid(1, tile.height(), tile.width(), mixed);
            float[] variance = new float[mixed.length];
            new Sliding(window, adapts ? model.adaptedTo(plane, core) : model)
                    .denoise(plane, variance, core, shift);
            for (int n = 0; n < wanted.length; n++) {
                float weight = weights[n / core.length];
                found.mean()[n] += weight * mixed[core[n % core.length]];
                found.variance()[n] += weight * weight * variance[core[n % core.length]];
            }
        }
        return found;
    }

    /**
     * Restores a grid of a size from its measured values. The variances are the last denoiser's,
     * times what they fall short by when the estimate at half its size is measured and restored.
     */
    Moments undo(
            Function<Grid, Operator> operators,
            Grid size,
            float[] measured,
            double noiseStd,
            int factor) {
        double noise = Math.max(noiseStd, LEAST_NOISE * range);
        Moments found = split(operators.apply(size), size, measured, noise);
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
                Vectors.normal(simulated.length, new SplittableRandom(options.seed())),
                simulated.length);
        Moments trial = split(operator, truth, simulated, noise);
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

    private Moments split(Operator operator, Grid size, float[] measured, double noise) {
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
        Moments estimate =
                new Moments(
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
            estimate = denoise(size.with(fitted), level, round, round >= ROUNDS - ADAPTED_ROUNDS);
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
