package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Edges;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.BadMeasurementException;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Inverter;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.Route;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.solver.Warning;
import ai.djl.ndarray.types.Shape;
import ai.djl.util.Progress;
import java.awt.Rectangle;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.Map;
import java.util.OptionalDouble;
import java.util.function.IntPredicate;
import java.util.function.IntToDoubleFunction;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A generator of small windows, applied to a picture or a signal of any size. It solves overlapping
 * windows, a tile at a time, and weighs their answers by their precision. This is our addition to
 * ML-VAMP, and it works with any generator that needs no labels. A mixture that was trained on
 * windows, such as the zoo's {@code photo}, adapts to each picture, and takes its colours jointly.
 * Any other model of one channel takes them one at a time. It serves any number of threads.
 *
 * <pre>{@code
 * try (WindowedProblem problem = WindowedProblem.builder(generator).build()) {
 *     Measurement picture = Measurement.of(pixels, observed).withShape(new Shape(3, 300, 451));
 *     float[] filled = problem.solve(picture).restored();
 * }
 * }</pre>
 */
public final class WindowedProblem implements Inverter {

    private static final int WINDOWS_FOR_NOISE = 400;

    private final Generator generator;
    private final OptionalDouble noiseStd;
    private final boolean keepsObserved;
    private final float @Nullable [][] kernel;
    private final Edges edges;
    private final int factor;
    private final float @Nullable [] range;

    /** Solves the windows. */
    private final InverseProblem problem;

    /** The generator as a mixture that adapts to each picture, if it is one. */
    private final @Nullable PhotoModel photo;

    private WindowedProblem(Builder builder) {
        generator = builder.generator;
        noiseStd = builder.noiseStd;
        kernel = builder.kernel;
        edges = builder.edges;
        factor = builder.factor;
        range = builder.range;
        keepsObserved = !builder.denoises && !hasOperator();
        if (generator.conditionSize() > 0) {
            throw new IllegalArgumentException(
                    "A conditional generator cannot slide over windows; use one without labels");
        }
        if (noiseStd.isPresent() && keepsObserved) {
            throw new IllegalArgumentException(
                    "By windows, noiseStd is for denoising or an operator; set keepObserved to"
                            + " false, or leave noiseStd out");
        }
        problem = InverseProblem.builder(generator).build();
        photo = PhotoModel.of(generator);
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
        return generator.calibration().windowFactors().isPresent();
    }

    /** Returns the shape of what is restored from measured values of a shape. */
    public Shape restoredShape(Shape measured) {
        int tall = Window.of(generator, true).height() == 1 ? 1 : factor;
        return new Shape(measured.get(0), measured.get(1) * tall, measured.get(2) * factor);
    }

    /** Returns whether observed values come back as they were given. */
    public boolean keepsObserved() {
        return keepsObserved;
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
     * Restores pictures or signals, one after another. Each needs {@link Measurement#withShape}:
     * channels x height x width, where a signal has a height of 1. A result has no latent, and its
     * arrays have the {@link #restoredShape}. The progress is reset for each pass over the tiles.
     */
    @Override
    public List<Posterior> solve(
            List<Measurement> measurements, SolverOptions options, @Nullable Progress progress) {
        check(options);
        List<Posterior> results = new ArrayList<>();
        for (Measurement row : measurements) {
            try {
                results.add(solve(row, options, progress));
            } catch (IllegalArgumentException e) {
                String reason = String.valueOf(e.getMessage());
                if (!options.skipBadRows()) {
                    throw new BadMeasurementException(results.size(), measurements.size(), reason);
                }
                results.add(Posterior.refused(problem.route(options), row.size(), reason));
            }
        }
        return results;
    }

    @Override
    public void close() {
        problem.close();
    }

    private boolean hasOperator() {
        return kernel != null || factor > 1;
    }

    private Posterior solve(Measurement row, SolverOptions options, @Nullable Progress progress) {
        SolvedWindows solved = SolvedWindows.of(problem, options);
        Job job = new Job(photo == null ? solved : photo, options, progress);
        Window window = job.model().window();
        ImageShape shape = layout(row, window);
        Levels levels = Levels.of(row, range);
        BitSet wrong = new BitSet();
        IntPredicate hidden = i -> !row.isObserved(i) || wrong.get(i);
        IntToDoubleFunction picture =
                i -> hidden.test(i) ? Double.NaN : levels.gain() * row.value(i) + levels.offset();
        Tiles tiles = new Tiles(shape, picture, window, Tiles.SIDE_FOR_GAPS);
        Tiles searched = new Tiles(shape, picture, window, Tiles.SIDE);
        Map<Integer, Float> odds =
                options.findsDamage() ? Specks.search(job, searched, levels.span()) : Map.of();
        odds.forEach((place, own) -> wrong.set(place, own > 1));
        int[] gaps = IntStream.range(0, row.size()).filter(hidden).toArray();

        Estimates found;
        double noise = Double.NaN;
        if (keepsObserved) {
            found = new TileFilling(job, tiles).fill(gaps);
        } else {
            Grid grid = Grid.of(shape, picture, new Rectangle(shape.width(), shape.height()));
            noise = noiseStd.orElse(Double.NaN) * levels.gain();
            noise = Double.isNaN(noise) ? solved.learnNoise(someWindows(grid, window)) : noise;
            found = restore(job, tiles, grid, noise, levels.span());
        }
        levels.toData(found);
        List<Warning> warnings = warnings(gaps.length == row.size(), solved.fits().getAverage());
        Route route = problem.route(options);
        double std = noise / levels.gain();
        Posterior result =
                Posterior.ofData(
                        route, found.mean(), found.variance(), found.draws(), std, warnings);
        result = keepsObserved ? result.inGapsOf(row, gaps) : result;
        if (!options.findsDamage()) {
            return result;
        }
        int[] suspects = odds.keySet().stream().mapToInt(place -> place).toArray();
        double[] chances = odds.values().stream().mapToDouble(own -> own / (1.0 + own)).toArray();
        double anomaly = odds.values().stream().mapToDouble(Math::log1p).sum();
        return result.withSuspects(row.size(), suspects, Vectors.toFloats(chances), anomaly);
    }

    /**
     * Returns the layout that a measurement states, or refuses one that the window cannot slide
     * over.
     */
    private static ImageShape layout(Measurement row, Window window) {
        Shape shape = row.shape().orElse(new Shape());
        if (shape.dimension() != 3 || shape.size() != row.size()) {
            throw Faults.of(
                    "By windows the %s values need their channels x height x width, but the shape"
                            + " is %s; call Measurement.withShape, or in Spark add the column"
                            + " 'shape'",
                    row.size(), shape);
        }
        if (window.channels() > 1 && shape.get(0) != window.channels()) {
            throw Faults.of(
                    "The data have %s channels, but the model's windows have %s",
                    shape.get(0), window.channels());
        }
        if (row.condition().length > 0) {
            throw new IllegalArgumentException("Windows take no labels; leave the condition out");
        }
        if (row.noiseStd().length > 0) {
            throw new IllegalArgumentException("Windows take no noise map; give noiseStd instead");
        }
        return new ImageShape((int) shape.get(1), (int) shape.get(2), (int) shape.get(0), false);
    }

    private static List<float[]> someWindows(Grid grid, Window window) {
        int[] all = Vectors.range(grid.values().length);
        int stride =
                Math.max(window.stride(), (int) Math.sqrt((double) all.length / WINDOWS_FOR_NOISE));
        return window.cut(grid, new Lattice(window, stride, 0, 0).covering(grid, all));
    }

    /** Estimates every value. Before denoising, gaps are filled as if the rest had no noise. */
    private Estimates restore(Job job, Tiles tiles, Grid grid, double noise, double span) {
        Denoising denoising = new Denoising(job, span);
        if (hasOperator()) {
            return denoising.undo(this::operator, grid, noise, factor);
        }
        int[] gaps = grid.gaps();
        Estimates filled = new TileFilling(job, tiles).fill(gaps);
        Vectors.scatter(grid.values(), filled.mean(), gaps, gaps.length);
        Estimates clean = denoising.denoise(grid.layout(), grid.values(), noise, 0, true);
        for (int n = 0; n < gaps.length; n++) {
            clean.variance()[gaps[n]] += filled.variance()[n];
        }
        return clean;
    }

    private Operator operator(ImageShape shape) {
        Operator shrinking = Operator.downsample(shape, factor);
        if (kernel == null) {
            return shrinking;
        }
        Operator blur = Operator.blur(shape, kernel, edges);
        return factor == 1 ? blur : blur.then(shrinking);
    }

    private List<Warning> warnings(boolean isEmpty, double poorShare) {
        List<Warning> warnings = new ArrayList<>();
        if (isEmpty) {
            String text = "Nothing was observed, so the result is the prior; check the mask";
            warnings.add(new Warning(Warning.Kind.NOTHING_OBSERVED, text));
        }
        if (hasOperator() || (!keepsObserved && photo == null)) {
            String text = "The spread is rough, since no held-out values could test it";
            warnings.add(new Warning(Warning.Kind.ROUGH_SPREAD, text));
        }
        if (poorShare > 0.2) {
            String text =
                    "The model does not explain %s%% of the windows, so do not trust the result;"
                            + " check that it was trained on such data";
            long percent = Math.round(100 * poorShare);
            warnings.add(new Warning(Warning.Kind.POOR_FIT, text.formatted(percent)));
        }
        return warnings;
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
    }
}
