package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Krylov;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Operator;
import java.awt.Rectangle;
import java.util.Arrays;
import java.util.SplittableRandom;
import java.util.function.Function;
import java.util.function.IntConsumer;
import java.util.function.UnaryOperator;

/**
 * Removes noise from a picture, and undoes an operator by half-quadratic splitting (Zoran and
 * Weiss, 2011): it fits the data and denoises by turns, at falling noise levels.
 *
 * @param range the model's white less its black
 */
record Denoising(Job job, double range) {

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

    /** Denoises a picture that has no gaps. */
    Estimates denoise(
            ImageShape shape, float[] values, double noiseStd, int shift, boolean adapts) {
        Estimates all = Estimates.startingAt(values, 0);
        if (noiseStd == 0) {
            return all;
        }
        WindowModel model = job.model().withNoise(noiseStd);
        Tiles tiles = new Tiles(shape, i -> values[i], model.window(), Tiles.SIDE);
        IntConsumer task =
                t -> {
                    Tiles.Tile tile = tiles.whole(t);
                    int[] wanted = tiles.inside(tile);
                    Estimates found = denoise(tiles.read(tile), wanted, model, shift, adapts);
                    for (int n = 0; n < wanted.length; n++) {
                        all.set(tile.places()[n], found, wanted[n]);
                    }
                };
        job.forEach(tiles.count(), "Denoising", task);
        return all;
    }

    /**
     * For a model that adapts, the channels are mixed by an orthonormal cosine transform, which
     * parts brightness from colour and leaves the noise white.
     */
    private static Estimates denoise(
            Grid tile, int[] wanted, WindowModel model, int shift, boolean adapts) {
        int size = tile.height() * tile.width();
        int channels = tile.channels();
        Estimates found = new Estimates(new float[channels * size], new float[channels * size]);
        if (!model.adapts()) {
            new Sliding(model).denoise(tile, found.variance(), wanted, shift);
            return new Estimates(tile.values(), found.variance());
        }
        int[] core = Arrays.copyOf(wanted, wanted.length / channels);
        for (int k = 0; k < channels; k++) {
            float[] weights = new float[channels];
            Grid plane = new Grid(1, tile.height(), tile.width(), new float[size]);
            for (int c = 0; c < channels; c++) {
                double cosine = Math.cos(Math.PI * k * (c + 0.5) / channels);
                weights[c] = (float) (Math.sqrt((k == 0 ? 1.0 : 2.0) / channels) * cosine);
                Vectors.addScaled(plane.values(), weights[c], tile.plane(c).values(), size);
            }
            float[] variance = new float[size];
            new Sliding(adapts ? model.adaptedTo(plane, core) : model)
                    .denoise(plane, variance, core, shift);
            for (int i : wanted) {
                float weight = weights[i / size];
                found.mean()[i] += weight * plane.values()[i % size];
                found.variance()[i] += weight * weight * variance[i % size];
            }
        }
        return found;
    }

    /**
     * Restores a picture from its measured values. The variances are the last denoiser's, times
     * what they fall short by when the estimate at half its size is measured and restored.
     *
     * @param operators gives the operator on a picture of any shape whose sides are multiples of
     *     the factor
     */
    Estimates undo(
            Function<ImageShape, Operator> operators, Grid data, double noiseStd, int factor) {
        int tall = job.model().window().height() == 1 ? 1 : factor;
        ImageShape shape =
                new ImageShape(data.height() * tall, data.width() * factor, data.channels(), false);
        double noise = Math.max(noiseStd, LEAST_NOISE * range);
        Estimates found = split(operators.apply(shape), shape, data.values(), noise);
        Grid half =
                new Grid(shape.channels(), shape.height(), shape.width(), found.mean()).halved(1);
        int height = Math.max(1, half.height() / factor * factor);
        Rectangle box = new Rectangle(half.width() / factor * factor, height);
        Grid truth = Grid.of(half.layout(), i -> half.values()[i], box);
        Operator operator;
        try {
            operator = operators.apply(truth.layout());
        } catch (IllegalArgumentException e) {
            // The picture is too small to measure at half its size.
            return found;
        }
        float[] clean = operator.apply(truth.values());
        float[] white = Vectors.normal(clean.length, new SplittableRandom(job.options().seed()));
        Estimates trial =
                split(operator, truth.layout(), Vectors.plus(clean, (float) noise, white), noise);
        double error = Vectors.squaredDistance(trial.mean(), truth.values());
        double shortfall = error / Vectors.sum(trial.variance());
        return new Estimates(found.mean(), Vectors.times((float) shortfall, found.variance()));
    }

    private Estimates split(Operator operator, ImageShape shape, float[] measured, double noise) {
        float[] data = measured.clone();
        float[] seen = new float[data.length];
        for (int i = 0; i < data.length; i++) {
            seen[i] = Float.isNaN(data[i]) ? 0 : 1;
            data[i] = Float.isNaN(data[i]) ? 0 : data[i];
        }
        UnaryOperator<float[]> normal =
                x -> operator.adjoint(Vectors.times(operator.apply(x), seen));
        UnaryOperator<float[][]> matrix = x -> new float[][] {normal.apply(x[0])};
        float[] projected = operator.adjoint(data);
        float level = (float) (Vectors.sum(data) / Vectors.sum(seen));
        Estimates estimate = Estimates.startingAt(Vectors.filled(projected.length, level), 0);
        double first = Math.max(FIRST_LEVEL * range, 2 * LAST_LEVEL * noise);
        for (int round = 0; round < ROUNDS; round++) {
            double std = first * Math.pow(LAST_LEVEL * noise / first, round / (ROUNDS - 1.0));
            float[][] residual = {Vectors.plus(projected, -1, normal.apply(estimate.mean()))};
            double tolerance = 1e-6 * Vectors.dot(residual[0], residual[0]);
            double pull = COUPLING * Math.pow(noise / std, 2);
            float[] step = Krylov.solve(matrix, pull, residual, tolerance)[0];
            float[] fitted = Vectors.plus(estimate.mean(), 1, step);
            estimate = denoise(shape, fitted, std, round, round >= ROUNDS - ADAPTED_ROUNDS);
        }
        return estimate;
    }
}
