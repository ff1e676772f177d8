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
import java.util.List;
import java.util.OptionalDouble;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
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
        Inverter filler = calibrated(oneByOne(true));
        inverter =
                DamageSearch.onGrids(
                        filler, keepsObserved ? filler : oneByOne(false), keepsObserved);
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
            Window window = Window.of(generator, route == Route.EXACT);
            List<Posterior> results = new ArrayList<>();
            for (Measurement row : rows) {
                try {
                    Sliding sliding = new Sliding(window, options, progress);
                    results.add(
                            solve(Grid.of(row, window), sliding, fills, options.samples(), route));
                } catch (IllegalArgumentException e) {
                    String reason = String.valueOf(e.getMessage());
                    if (!options.skipBadRows()) {
                        throw new BadMeasurementException(results.size(), rows.size(), reason);
                    }
                    results.add(Posterior.refused(route, row.observed().length, reason));
                }
            }
            return results;
        };
    }

    private Posterior solve(Grid given, Sliding sliding, boolean fills, int samples, Route route) {
        Levels levels = Levels.of(given.values(), range, OFF_RANGE);
        Grid grid = given.with(levels.toModel(given.values()));
        float[] kept = fills ? given.values() : null;
        List<float[]> draws = new ArrayList<>();
        double noise = Double.NaN;
        Sliding.Moments found;
        if (fills) {
            GapFilling filling = new GapFilling(problem, sliding);
            int[] depths = grid.depths();
            found = filling.fill(grid, depths);
            RandomGenerator random = new SplittableRandom(sliding.options.seed());
            while (draws.size() < samples) {
                draws.add(levels.toData(filling.draw(grid, depths, random), kept));
            }
        } else {
            Denoising denoising =
                    new Denoising(generator, sliding, range == null ? 1 : range[1] - range[0]);
            noise =
                    noiseStd.isPresent()
                            ? noiseStd.getAsDouble() * levels.gain()
                            : denoising.learnNoise(grid);
            found = restore(grid, denoising, sliding, noise);
        }
        return Posterior.ofData(
                route,
                levels.toData(found.mean(), kept),
                levels.toDataVariance(found.variance()),
                draws,
                noise / levels.gain(),
                warnings(levels, sliding));
    }

    private Sliding.Moments restore(Grid grid, Denoising denoising, Sliding sliding, double noise) {
        if (hasOperator()) {
            Shape whole = restoredShape(new Shape(grid.channels(), grid.height(), grid.width()));
            Grid size =
                    new Grid(grid.channels(), (int) whole.get(1), (int) whole.get(2), new float[0]);
            return denoising.undo(this::operator, size, grid.values(), noise, factor);
        }
        Sliding.Moments filled = new GapFilling(problem, sliding).fill(grid, grid.depths());
        Sliding.Moments clean = denoising.denoise(grid.with(filled.mean()), noise, 0);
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

    private List<Warning> warnings(Levels levels, Sliding sliding) {
        List<Warning> warnings = new ArrayList<>();
        if (levels.isEmpty()) {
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
        warnings.addAll(sliding.warnings());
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
