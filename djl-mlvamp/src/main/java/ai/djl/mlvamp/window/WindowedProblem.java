package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.calibration.GapDepths;
import ai.djl.mlvamp.internal.calibration.VarianceFactors;
import ai.djl.mlvamp.internal.calibration.VarianceFit;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Edges;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.DamageSearch;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Inverter;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.Route;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.solver.Warning;
import ai.djl.ndarray.types.Shape;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.OptionalDouble;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A generator of small windows, applied to a picture or a series of any size. It solves overlapping
 * windows, and weighs their answers by their precision. This is our addition to ML-VAMP, and it
 * works with any generator that needs no labels. A model of one channel takes a picture's channels
 * one at a time. It serves any number of threads.
 *
 * <pre>{@code
 * try (WindowedProblem problem = WindowedProblem.builder(generator).build()) {
 *     Measurement picture = Measurement.of(pixels, observed).withShape(new Shape(3, 300, 451));
 *     float[] filled = problem.solve(picture).restored();
 * }
 * }</pre>
 */
public final class WindowedProblem implements Inverter {

    /**
     * The metadata entry of a model that was trained on windows: the factors on its variances, by
     * depth in a gap.
     */
    static final String KEY = "mlvamp.calibration.windows";

    /**
     * Data that span less than this share of the model's range, or overshoot it by as much, are
     * rescaled to it.
     */
    private static final double OFF_RANGE = 0.25;

    private final Builder setup;
    private final InverseProblem problem;
    private final float[] factors;

    private WindowedProblem(Builder builder) {
        setup = builder.copy();
        if (setup.generator.conditionSize() > 0) {
            throw new IllegalArgumentException(
                    "A conditional generator cannot slide over windows; use one that needs no"
                            + " labels");
        }
        Window.of(setup.generator, true);
        factors = byDepth(setup.generator, KEY);
        if (setup.noiseStd.isPresent() && keepsObserved()) {
            throw new IllegalArgumentException(
                    "By windows, noiseStd is for denoising or an operator; set keepObserved to"
                            + " false, or leave noiseStd out");
        }
        problem = InverseProblem.builder(setup.generator).build();
    }

    /**
     * Returns a builder whose default is to fill gaps.
     *
     * @param generator a model of windows
     * @return the builder
     */
    public static Builder builder(Generator generator) {
        return new Builder(generator);
    }

    /** Returns whether a generator was trained on windows. */
    public static boolean isForWindows(Generator generator) {
        return generator.metadata().containsKey(KEY);
    }

    /** Returns the shape of what is restored from measured values of a shape. */
    public Shape restoredShape(Shape measured) {
        int tall = Window.of(setup.generator, true).height() == 1 ? 1 : setup.factor;
        return new Shape(measured.get(0), measured.get(1) * tall, measured.get(2) * setup.factor);
    }

    /** Returns whether observed values come back as they were given. */
    public boolean keepsObserved() {
        return !setup.denoises && setup.kernel == null && setup.factor == 1;
    }

    /**
     * Checks that options suit this problem, as every solve does.
     *
     * @throws IllegalArgumentException if they do not
     */
    public void check(SolverOptions options) {
        problem.check(options);
        if (options.hiddenStages() || (options.samples() > 0 && !keepsObserved())) {
            throw new IllegalArgumentException(
                    "Windows give no hidden stages, and give samples only of gaps; leave"
                            + " hiddenStages and `samples` out");
        }
    }

    /**
     * Restores pictures or series, one after another. Each needs {@link Measurement#withShape}:
     * channels x height x width, where a series has a height of 1. A result has no latent, and its
     * arrays have the {@link #restoredShape}. The progress is reset for each pass over the windows.
     */
    @Override
    public List<Posterior> solve(
            List<Measurement> measurements, SolverOptions options, @Nullable Progress progress) {
        check(options);
        List<Posterior> results = new ArrayList<>();
        for (Measurement measurement : measurements) {
            results.add(solve(measurement, shapeOf(measurement), options, progress));
        }
        return results;
    }

    private static Shape shapeOf(Measurement measurement) {
        if (measurement.shape().isEmpty()) {
            throw new IllegalArgumentException(
                    "By windows the data need their channels x height x width; call"
                            + " Measurement.withShape, or in Spark add the column 'shape'");
        }
        return measurement.shape().get();
    }

    /**
     * Restores one picture or series.
     *
     * @param measurement its values, channel by channel and then row by row
     * @param shape channels x height x width, where a series has a height of 1
     * @param options how to solve each window, and the number of samples
     * @param progress reset for each pass over the windows
     * @return a result with no latent, whose arrays have the {@link #restoredShape}
     * @throws IllegalArgumentException if the data do not suit the model
     */
    public Posterior solve(
            Measurement measurement,
            Shape shape,
            SolverOptions options,
            @Nullable Progress progress) {
        if (!options.findsDamage()) {
            return solveAsGiven(measurement, shape, options, progress);
        }
        Grid grid = grid(measurement, shape, Window.of(setup.generator, true));
        SolverOptions last = options.toBuilder().optFindDamage(false).build();
        SolverOptions trial = last.toBuilder().optSamples(0).build();
        Builder filling = builder(setup.generator);
        filling.range = setup.range;
        try (WindowedProblem filler = filling.build()) {
            return DamageSearch.ofGrid(
                    measurement,
                    new ImageShape(grid.height(), grid.width(), grid.channels(), false),
                    data -> filler.solve(data, shape, trial, progress),
                    data -> solve(data, shape, last, progress),
                    keepsObserved());
        }
    }

    private Posterior solveAsGiven(
            Measurement measurement,
            Shape shape,
            SolverOptions options,
            @Nullable Progress progress) {
        Route route = problem.route(options);
        Sliding sliding =
                new Sliding(Window.of(setup.generator, route == Route.EXACT), options, progress);
        Grid given = grid(measurement, shape, sliding.window);
        Levels levels = Levels.of(given.values(), setup.range, OFF_RANGE);
        Grid grid = given.with(levels.toModel(given.values()));
        List<Warning> warnings = new ArrayList<>();
        List<float[]> samples = new ArrayList<>();
        double noise = Double.NaN;
        Sliding.Moments found;
        if (keepsObserved()) {
            found = fill(grid, sliding, options, samples);
        } else {
            Denoising denoising =
                    new Denoising(
                            setup.generator,
                            sliding,
                            setup.range == null ? 1 : setup.range[1] - setup.range[0]);
            noise =
                    setup.noiseStd.isPresent()
                            ? setup.noiseStd.getAsDouble() * levels.gain()
                            : denoising.learnNoise(grid);
            found = restore(grid, shape, denoising, sliding, noise);
        }
        if (levels.isEmpty()) {
            warnings.add(
                    new Warning(
                            Warning.Kind.NOTHING_OBSERVED,
                            "Nothing was observed, so the result is the prior; check the mask"));
        }
        if (factors.length == 0 || setup.kernel != null || setup.factor > 1) {
            warnings.add(
                    new Warning(
                            Warning.Kind.ROUGH_SPREAD,
                            "The spread is rough, since "
                                    + (factors.length == 0
                                            ? "the model was not trained and calibrated on windows"
                                            : "behind an operator it is scaled by a test on the"
                                                    + " picture at half its size")));
        }
        warnings.addAll(sliding.warnings());
        float[] kept = keepsObserved() ? given.values() : null;
        return Posterior.ofData(
                route,
                levels.toData(found.mean(), kept),
                levels.toDataVariance(found.variance()),
                samples.stream().map(sample -> levels.toData(sample, kept)).toList(),
                noise / levels.gain(),
                warnings);
    }

    /**
     * Learns the factors that make a model's variances true, by hiding gaps in examples that it was
     * not fitted to.
     *
     * @param generator a model of windows
     * @param examples whole pictures or series, in the model's units
     * @param masked each of those, with some of its values hidden
     * @param shapes the shape of each
     * @param options how to solve
     * @return the generator, marked as one of windows
     */
    public static Generator calibrate(
            Generator generator,
            List<Measurement> examples,
            List<Measurement> masked,
            List<Shape> shapes,
            SolverOptions options) {
        List<VarianceFit.Trial> trials = new ArrayList<>();
        try (WindowedProblem plain =
                builder(generator.toBuilder().optMetadata(Map.of(KEY, "")).build()).build()) {
            for (int n = 0; n < examples.size(); n++) {
                Posterior result = plain.solve(masked.get(n), shapes.get(n), options, null);
                float[] errors = result.restored();
                float[] variances = result.restoredStd();
                Vectors.addScaled(errors, -1, examples.get(n).values(), errors.length);
                Vectors.multiply(variances, variances, variances, variances.length);
                boolean[] known = examples.get(n).observed();
                int[] depths =
                        grid(masked.get(n), shapes.get(n), Window.of(generator, true)).depths();
                trials.add(
                        new VarianceFit.Trial(
                                new GapDepths(depths),
                                IntStream.range(0, known.length)
                                        .filter(i -> known[i] && depths[i] > 0)
                                        .toArray(),
                                errors,
                                variances));
            }
        }
        String text = text(Vectors.toDoubles(VarianceFit.byDepth(trials)));
        return generator.toBuilder().optMetadata(Map.of(KEY, text)).build();
    }

    @Override
    public void close() {
        problem.close();
    }

    private Sliding.Moments fill(
            Grid grid, Sliding sliding, SolverOptions options, List<float[]> samples) {
        GapFilling filling = new GapFilling(problem, sliding);
        int[] depths = grid.depths();
        Sliding.Moments found = filling.fill(grid, depths);
        RandomGenerator random = new SplittableRandom(options.seed());
        IntStream.range(0, options.samples())
                .forEach(n -> samples.add(filling.draw(grid, depths, random)));
        for (int i = 0; factors.length > 0 && i < depths.length; i++) {
            if (depths[i] > 0) {
                float factor = factors[VarianceFactors.group(depths[i])];
                found.variance()[i] *= factor;
                for (float[] sample : samples) {
                    sample[i] =
                            found.mean()[i]
                                    + (float) Math.sqrt(factor) * (sample[i] - found.mean()[i]);
                }
            }
        }
        return found;
    }

    private Sliding.Moments restore(
            Grid grid, Shape shape, Denoising denoising, Sliding sliding, double noise) {
        if (setup.kernel == null && setup.factor == 1) {
            Sliding.Moments filled = new GapFilling(problem, sliding).fill(grid, grid.depths());
            Sliding.Moments clean = denoising.denoise(grid.with(filled.mean()), noise, 0);
            Vectors.addScaled(clean.variance(), 1, filled.variance(), filled.variance().length);
            return clean;
        }
        Shape whole = restoredShape(shape);
        return denoising.undo(
                this::operator,
                new Grid(grid.channels(), (int) whole.get(1), (int) whole.get(2), new float[0]),
                grid.values(),
                noise,
                setup.factor,
                sliding.options.seed());
    }

    private Operator operator(Grid size) {
        ImageShape shape = new ImageShape(size.height(), size.width(), size.channels(), false);
        Operator shrinking = Operator.downsample(shape, setup.factor);
        return setup.kernel == null
                ? shrinking
                : setup.factor == 1
                        ? Operator.blur(shape, setup.kernel, setup.edges)
                        : Operator.blur(shape, setup.kernel, setup.edges).then(shrinking);
    }

    private static Grid grid(Measurement measurement, Shape shape, Window window) {
        float[] values = measurement.values();
        boolean[] observed = measurement.observed();
        if (shape.dimension() != 3
                || shape.size() != values.length
                || values.length == 0
                || (window.channels() > 1 && shape.get(0) != window.channels())) {
            throw new IllegalArgumentException(
                    "The data have "
                            + values.length
                            + " values in the shape "
                            + shape
                            + ", but windows need channels x height x width"
                            + (window.channels() > 1
                                    ? ", with the model's " + window.channels() + " channels"
                                    : ""));
        }
        for (int i = 0; i < values.length; i++) {
            if (observed[i] && !Float.isFinite(values[i])) {
                throw new IllegalArgumentException(
                        "Observed value "
                                + i
                                + " is "
                                + values[i]
                                + "; if it is missing, hide it with a mask, or set hideNan");
            }
            values[i] = observed[i] ? values[i] : Float.NaN;
        }
        return new Grid((int) shape.get(0), (int) shape.get(1), (int) shape.get(2), values);
    }

    static String text(double[] byDepth) {
        return Arrays.stream(byDepth)
                .mapToObj(value -> String.format(Locale.ROOT, "%.4f", Math.min(value, 999)))
                .collect(Collectors.joining(","));
    }

    /** Reads what {@link #text} wrote under a key, or nothing if there is none. */
    static float[] byDepth(Generator generator, String key) {
        String text = generator.metadata().getOrDefault(key, "");
        if (!text.isEmpty()
                && !text.matches(
                        "([0-9]{1,3}(\\.[0-9]{1,9})?(,|$)){" + VarianceFactors.DEPTHS + "}")) {
            throw new IllegalArgumentException(
                    "The model's " + key + " is damaged; train it again");
        }
        return Vectors.toFloats(
                Arrays.stream(text.split(",", -1))
                        .filter(word -> !word.isEmpty())
                        .mapToDouble(Double::parseDouble)
                        .toArray());
    }

    /** Describes what was done to the data. */
    public static final class Builder {

        private final Generator generator;
        private OptionalDouble noiseStd = OptionalDouble.empty();
        private boolean denoises;
        private float @Nullable [][] kernel;
        private Edges edges = Edges.REFLECT;
        private int factor = 1;
        private float @Nullable [] range;

        private Builder(Generator generator) {
            this.generator = generator;
        }

        /** Sets the noise's standard deviation; by default it is learned where it is needed. */
        public Builder optNoiseStd(double std) {
            noiseStd = OptionalDouble.of(Checks.nonNegative("noiseStd", std));
            return this;
        }

        /** Sets whether observed values are denoised, and not kept as they are. */
        public Builder optDenoise(boolean wanted) {
            denoises = wanted;
            return this;
        }

        /** Sets a kernel that the data were convolved with, and what it saw beyond their edges. */
        public Builder optBlur(float[][] weights, Edges beyond) {
            kernel = Arrays.stream(weights).map(float[]::clone).toArray(float[][]::new);
            edges = beyond;
            return this;
        }

        /** Sets the side of the blocks that were averaged, after any blur. */
        public Builder optDownsample(int side) {
            factor = Checks.between("`downsample`", side, 1, 16);
            return this;
        }

        /**
         * Sets the model's black and white. Data whose levels are far from those are then rescaled
         * for the solve.
         */
        public Builder optRange(float black, float white) {
            Checks.positive("The model's white less its black", white - black);
            range = new float[] {black, white};
            return this;
        }

        /**
         * Prepares the problem.
         *
         * @throws IllegalArgumentException if the generator's output is no window
         */
        public WindowedProblem build() {
            return new WindowedProblem(this);
        }

        private Builder copy() {
            Builder copy = new Builder(generator).optDenoise(denoises).optDownsample(factor);
            copy.noiseStd = noiseStd;
            copy.kernel = kernel;
            copy.edges = edges;
            copy.range = range;
            return copy;
        }
    }
}
