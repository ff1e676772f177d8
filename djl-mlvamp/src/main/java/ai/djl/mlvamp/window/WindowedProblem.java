package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Edges;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.VarianceFactors;
import ai.djl.mlvamp.solver.BadMeasurementException;
import ai.djl.mlvamp.solver.CalibratedInverter;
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
import java.util.BitSet;
import java.util.List;
import java.util.OptionalDouble;
import java.util.SortedMap;
import java.util.SplittableRandom;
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
     * Data that span less than this share of the model's range, or overshoot it by twice that, are
     * rescaled to it.
     */
    private static final double OFF_RANGE = 0.25;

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

    /** Solves whole pictures or series. */
    private final Inverter inverter;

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
                    "A conditional generator cannot slide over windows; use one that needs no"
                            + " labels");
        }
        Window.of(generator, true);
        if (noiseStd.isPresent() && keepsObserved) {
            throw new IllegalArgumentException(
                    "By windows, noiseStd is for denoising or an operator; set keepObserved to"
                            + " false, or leave noiseStd out");
        }
        problem = InverseProblem.builder(generator).build();
        photo = PhotoModel.of(generator);
        if (photo == null) {
            Inverter filler = calibrated(oneByOne(true));
            inverter =
                    DamageSearch.onGrids(
                            filler, keepsObserved ? filler : oneByOne(false), keepsObserved);
        } else {
            inverter = oneByOne(keepsObserved);
        }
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
     * Restores pictures or series, one after another. Each needs {@link Measurement#withShape}:
     * channels x height x width, where a series has a height of 1. A result has no latent, and its
     * arrays have the {@link #restoredShape}. The progress is reset for each pass over the windows.
     */
    @Override
    public List<Posterior> solve(
            List<Measurement> measurements, SolverOptions options, @Nullable Progress progress) {
        check(options);
        return inverter.solve(measurements, options, progress);
    }

    @Override
    public void close() {
        problem.close();
    }

    private boolean hasOperator() {
        return kernel != null || factor > 1;
    }

    private Inverter calibrated(Inverter plain) {
        VarianceFactors factors = generator.calibration().windowFactors().orElse(null);
        return factors == null
                ? plain
                : new CalibratedInverter(
                        plain, row -> factors.at(Grid.layout(row).depths(row.observed())));
    }

    /** Returns an inverter that either fills gaps, or restores every value. */
    private Inverter oneByOne(boolean fills) {
        return (rows, options, progress) -> {
            Route route = problem.route(options);
            Window window = Window.of(generator, photo != null || route == Route.EXACT);
            List<Posterior> results = new ArrayList<>();
            for (Measurement row : rows) {
                try {
                    Run run = new Run(window, route, options, progress);
                    results.add(
                            photo == null ? run.dense(row, fills) : run.photo(row, photo, fills));
                } catch (IllegalArgumentException e) {
                    String reason = String.valueOf(e.getMessage());
                    if (!options.skipBadRows()) {
                        throw new BadMeasurementException(results.size(), rows.size(), reason);
                    }
                    results.add(Posterior.refused(route, row.size(), reason));
                }
            }
            return results;
        };
    }

    /** One picture's or series' solve. */
    private final class Run {

        private final Window window;
        private final Route route;
        private final SolverOptions options;
        private final @Nullable Progress progress;

        Run(Window window, Route route, SolverOptions options, @Nullable Progress progress) {
            this.window = window;
            this.route = route;
            this.options = options;
            this.progress = progress;
        }

        /**
         * Gaps and specks are solved by tiles, and their result holds only the values that changed.
         */
        Posterior photo(Measurement given, PhotoModel model, boolean fills) {
            Grid.check(given, window);
            if (!options.findsDamage()) {
                return fills ? gaps(given, model) : dense(given, false);
            }
            Levels levels = Levels.of(given, range, OFF_RANGE);
            SortedMap<Integer, Float> suspects =
                    Specks.search(given, levels, model, options, progress);
            int[] places = suspects.keySet().stream().mapToInt(i -> i).toArray();
            float[] chances =
                    Vectors.toFloats(
                            suspects.values().stream()
                                    .mapToDouble(odds -> odds / (1.0 + odds))
                                    .toArray());
            BitSet wrong = new BitSet();
            suspects.forEach((place, odds) -> wrong.set(place, odds > 1));
            Measurement rest =
                    Measurement.view(
                                    given.size(),
                                    given::value,
                                    i -> !wrong.get(i) && given.isObserved(i))
                            .withShape(given.shape().orElseThrow());
            double anomaly = suspects.values().stream().mapToDouble(Math::log1p).sum();
            return (fills ? gaps(rest, model) : dense(rest, false))
                    .withSuspects(given.size(), places, chances, anomaly);
        }

        private Posterior gaps(Measurement given, PhotoModel model) {
            int[] gaps =
                    IntStream.range(0, given.size()).filter(i -> !given.isObserved(i)).toArray();
            Moments found = new PhotoFilling(model, options, progress).fill(given, gaps);
            List<Warning> warnings = warnings(gaps.length == given.size());
            return Posterior.ofData(
                            route,
                            found.mean(),
                            found.variance(),
                            found.draws(),
                            Double.NaN,
                            warnings)
                    .inGapsOf(given, gaps);
        }

        Posterior dense(Measurement row, boolean fills) {
            Grid given = Grid.of(row, window);
            Levels levels = Levels.of(row, range, OFF_RANGE);
            Grid grid = levels.toModel(given);
            SolvedWindows solved = new SolvedWindows(problem, false, options, progress);
            GapFilling filling =
                    new GapFilling(
                            window,
                            photo == null ? solved : photo,
                            false,
                            options.samples(),
                            new SplittableRandom(options.seed()));
            double noise = Double.NaN;
            Moments found;
            if (fills) {
                found = filling.fill(grid, grid.gaps());
            } else {
                Denoising denoising =
                        new Denoising(
                                generator,
                                window,
                                photo,
                                range == null ? 1 : range[1] - range[0],
                                options,
                                progress);
                noise =
                        noiseStd.isPresent()
                                ? noiseStd.getAsDouble() * levels.gain()
                                : denoising.learnNoise(grid);
                found = restore(grid, denoising, filling, noise);
            }
            float[] kept = fills ? given.values() : null;
            found.draws().forEach(draw -> levels.toData(draw, kept));
            List<Warning> warnings = warnings(levels.isEmpty());
            warnings.addAll(solved.warnings());
            return Posterior.ofData(
                    route,
                    levels.toData(found.mean(), kept),
                    levels.toDataVariance(found.variance()),
                    found.draws(),
                    noise / levels.gain(),
                    warnings);
        }
    }

    private Moments restore(Grid grid, Denoising denoising, GapFilling filling, double noise) {
        if (hasOperator()) {
            Shape whole = restoredShape(new Shape(grid.channels(), grid.height(), grid.width()));
            Grid size =
                    new Grid(grid.channels(), (int) whole.get(1), (int) whole.get(2), new float[0]);
            return denoising.undo(this::operator, size, grid.values(), noise, factor);
        }
        Moments filled = filling.fill(grid, grid.gaps());
        Moments clean = denoising.denoise(grid.with(filled.mean()), noise, 0, true);
        Vectors.addScaled(clean.variance(), 1, filled.variance(), filled.variance().length);
        return clean;
    }

    private Operator operator(Grid size) {
        Operator shrinking = Operator.downsample(size.layout(), factor);
        if (kernel == null) {
            return shrinking;
        }
        Operator blur = Operator.blur(size.layout(), kernel, edges);
        return factor == 1 ? blur : blur.then(shrinking);
    }

    private List<Warning> warnings(boolean isEmpty) {
        List<Warning> warnings = new ArrayList<>();
        if (isEmpty) {
            warnings.add(
                    new Warning(
                            Warning.Kind.NOTHING_OBSERVED,
                            "Nothing was observed, so the result is the prior; check the mask"));
        }
        if (!isForWindows(generator) || hasOperator()) {
            String cause =
                    isForWindows(generator)
                            ? "behind an operator it is scaled by a test on the picture at half its"
                                    + " size"
                            : "the model was not trained and calibrated on windows";
            warnings.add(
                    new Warning(Warning.Kind.ROUGH_SPREAD, "The spread is rough, since " + cause));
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
