package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.belief.LogisticSmoothing;
import ai.djl.mlvamp.internal.calibration.DataDescription;
import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.internal.graph.Program;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.mixture.ColumnMoments;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.residual.ImageFit;
import ai.djl.mlvamp.internal.residual.PriorFit;
import ai.djl.mlvamp.internal.residual.TableFit;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.GaussianPrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.Random;
import java.util.SplittableRandom;
import java.util.function.BiConsumer;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Fits what a model file lacks to examples of the user's data: the residual's scale and
 * correlation, the noise, and the prior if the examples' latents are far from N(0, I). It then
 * hides gaps in held-out examples, and learns the factors that make the error bars true, and the
 * threshold of a poor fit. The result is the generator's {@link Calibration}, so exporting it keeps
 * the calibration.
 *
 * <pre>{@code
 * Calibrator.Result result = Calibrator.calibrate(generator, examples, SolverOptions.defaults());
 * System.out.println(result.after().coverage());
 * OnnxExport.write(result.generator(), Path.of("calibrated.onnx"));
 * }</pre>
 */
public final class Calibrator {
    private static final int LEAST_EXAMPLES = 20;
    private static final int MOST_EXAMPLES = 5000;

    /** Held-out examples come again with other gaps, until there are this many tests. */
    private static final int TESTS = 600;

    private static final int MOST_REPEATS = 4;

    /**
     * A costly model gets fewer tests and examples, as these many multiply-adds in one pass of each
     * allow.
     */
    private static final long WORK = 400_000_000;

    private static final int LEAST_TESTS = 200;

    private static final int MOST_FOR_A_ROUND = 1000;
    private static final int PICTURES_FOR_A_ROUND = 200;
    private static final int TABLE_ROUNDS = 6;
    private static final int LAST_ROUND_GAIN = 5;
    private static final int PRIOR_ROUNDS = 3;
    private static final double FIRST_PRIOR_WIDENING = 25;
    private static final int MOST_FLAT_COLUMNS = 128;
    private static final int MOST_LATENT_FOR_PRIOR = 512;
    private static final int DRAWS = 4;

    /** A VAE's own examples stay below this many nats for each latent value. */
    private static final double PRIOR_DIVERGENCE = 0.15;

    /** A round on a wide table solves fewer rows, so that it sees about this many values. */
    private static final int VALUES_FOR_A_ROUND = 50_000;

    private static final int LEAST_FOR_A_ROUND = 64;

    /** A column whose noise is this many times its spread is not the one that the model draws. */
    private static final double MOST_NOISE = 3;

    /**
     * A calibrated generator, and what calibrating it gained.
     *
     * @param heldOut the number of examples that the scores are from, and that the fit did not see
     * @param priorFitted whether the prior was replaced
     */
    public record Result(
            Generator generator,
            HoldOut.Score before,
            HoldOut.Score after,
            int heldOut,
            boolean priorFitted) {}

    private record Candidate(Generator generator, Validation test) {

        /** The factors will mend the size of the error bars, so a fit is ranked with them. */
        double loss() {
            return test.calibratedScore().loss();
        }

        Candidate orBetter(Candidate rival) {
            return rival.loss() < loss() ? rival : this;
        }
    }

    private final SolverOptions options;
    private final Optional<ImageShape> image;

    private final List<Measurement> examples;
    private final float[] spreads;
    private final ColumnMoments moments;
    private final HiddenGaps gaps;
    private final int heldOut;
    private final int[] heads;
    private final @Nullable Progress progress;
    private int passes;

    private Calibrator(
            Generator generator,
            List<Measurement> given,
            SolverOptions options,
            @Nullable Progress progress) {
        this.progress = progress;
        this.options = options.toBuilder().optSamples(0).optSkipBadRows(false).build();

        List<Measurement> shuffled = new ArrayList<>(given);
        Collections.shuffle(shuffled, new Random(options.seed()));

        Network network = Network.of(generator);
        if (network.latent.mixture() != null || network.isNoisy()) {
            throw new IllegalArgumentException(
                    "Calibration needs a Gaussian prior and noiseless stages; calibrate the plain"
                            + " model");
        }
        // A few values with no stated shape are better served by a full covariance.
        boolean few =
                generator.outputShape().dimension() == 1
                        && generator.outputSize() <= MOST_FLAT_COLUMNS;
        image = network.description.get().image.filter(shape -> !few);
        heads = DataDescription.heads(generator);
        int tests = tests(network.programs.stream().mapToLong(Program::work).sum());
        // A picture's residual has few parameters, and a mixture is not fitted again.
        int held =
                Math.min(
                        tests,
                        shuffled.size() / (image.isPresent() || isMixture(generator) ? 2 : 5));
        examples = shuffled.subList(held, Math.min(shuffled.size(), MOST_EXAMPLES));
        moments = new ColumnMoments(examples);
        spreads = moments.spreads(1);
        if (image.isEmpty() && moments.empty().length > 0) {
            throw new BadColumnsException(
                    "Column %s has no value in the examples; give examples that have it",
                    moments.empty()[0]);
        }
        heldOut = held;
        Optional<ImageShape> grid =
                network.description
                        .get()
                        .grid
                        .filter(any -> !few || DataDescription.isMarkedAsRows(generator));
        gaps =
                HiddenGaps.in(
                        shuffled.subList(0, held),
                        Math.min(tests, MOST_REPEATS * held),
                        grid,
                        heads,
                        new SplittableRandom(options.seed()));
    }

    private static int tests(long work) {
        return (int) Math.max(LEAST_TESTS, Math.min(TESTS, WORK / work));
    }

    private static boolean isMixture(Generator generator) {
        return generator.prior() instanceof GaussianMixturePrior;
    }

    /** Calibrates a generator, with no report of progress. */
    public static Result calibrate(
            Generator generator, List<Measurement> examples, SolverOptions options) {
        return calibrate(generator, examples, options, null);
    }

    /**
     * Calibrates a generator on examples of its whole output, which may have gaps. At most 5000 are
     * used, of which up to a fifth, or of pictures a half, are held out. Of the fits that are
     * tried, and the generator as it came, the one that does best on those is kept.
     *
     * @param progress reset for each pass over the examples
     * @throws BadMeasurementException if an example does not suit the generator
     * @throws IllegalArgumentException if there are too few, or their columns are not the model's
     */
    public static Result calibrate(
            Generator generator,
            List<Measurement> examples,
            SolverOptions options,
            @Nullable Progress progress) {
        checkExamples(generator, examples, options);
        return new Calibrator(generator, examples, options, progress).run(generator, examples);
    }

    /**
     * Calibrates the error bars behind a problem's operator or forward model. It measures up to 600
     * examples with the problem's noise, restores them, and learns a factor on each value's
     * variance. The factors apply to later problems with the same measurement, and replace those of
     * any other.
     *
     * @param problem the generator and its measurement, whose noise level must be known
     * @param examples whole signals, which the generator was not fitted to
     * @param options how to solve
     * @param progress told of the examples that are done
     * @return the generator with the factors, and the scores without them and with them
     * @throws IllegalArgumentException if the signal is seen directly, or an example has gaps
     */
    public static Result calibrateMeasurement(
            InverseProblem problem,
            List<Measurement> examples,
            SolverOptions options,
            @Nullable Progress progress) {
        checkExamples(problem.generator(), examples, options);
        Problem prepared = problem.prepared();
        if (prepared.isDirect()) {
            throw new IllegalArgumentException(
                    "The signal is seen directly; give an operator, or calibrate the generator"
                            + " alone");
        }
        List<Measurement> some =
                examples.subList(0, Math.min(examples.size(), tests(prepared.work())));
        RandomGenerator random = new SplittableRandom(options.seed());
        List<Measurement> measured = new ArrayList<>();
        for (Measurement example : some) {
            boolean[] seen = example.observed();
            if (IntStream.range(0, seen.length).anyMatch(i -> !seen[i])) {
                throw new BadMeasurementException(
                        measured.size(),
                        some.size(),
                        "An example with gaps cannot be measured; give whole ones");
            }
            float[] values = problem.simulate(example.values(), random);
            measured.add(Measurement.of(values).withCondition(example.condition()));
        }
        Generator plain = problem.generator().calibrated(own -> own.withSensorFactors(0));
        SolverOptions noSamples = options.toBuilder().optSamples(0).build();
        try (InverseProblem uncalibrated = problem.withGenerator(plain)) {
            startPass(progress, "Calibrating", some.size());
            Validation test =
                    new Validation(
                            uncalibrated,
                            new ColumnMoments(some),
                            new HiddenGaps(some, measured),
                            noSamples,
                            progress);
            endPass(progress);
            return test.calibrateSensor(plain, prepared.sensor.fingerprint(plain.outputSize()));
        }
    }

    private static void checkExamples(
            Generator generator, List<Measurement> examples, SolverOptions options) {
        if (examples.size() < LEAST_EXAMPLES || options.method() != SolverOptions.Method.MLVAMP) {
            throw new IllegalArgumentException(
                    "Calibration needs the default solver and at least "
                            + LEAST_EXAMPLES
                            + " examples, but got "
                            + examples.size()
                            + "; a few hundred are better");
        }
        for (int r = 0; r < examples.size(); r++) {
            if (examples.get(r).observed().length != generator.outputSize()) {
                throw new BadMeasurementException(
                        r,
                        examples.size(),
                        "The example has "
                                + examples.get(r).observed().length
                                + " values, but the model gives "
                                + generator.outputSize());
            }
        }
    }

    private Result run(Generator given, List<Measurement> all) {
        Generator original = given.calibrated(own -> own.withGapFactors(null));
        Generator plain = isMixture(given) ? original : firstGuess(original);
        try (InverseProblem problem = InverseProblem.builder(plain).build()) {
            problem.checkRows(all);
        }
        if (image.isEmpty()) {
            ColumnOrder.check(original, examples);
        }
        Candidate best = isMixture(given) ? test(original) : bestFit(plain);
        HoldOut.Score before;
        try {
            Candidate asItCame = isMixture(given) ? best : test(original);
            before =
                    (given.calibration().gapFactors().isPresent() ? test(given) : asItCame)
                            .test.score();
            best = best.orBetter(asItCame);
        } catch (IllegalArgumentException e) {
            // Some models have no default likelihood until they are calibrated.
            before = HoldOut.join(List.of()).score();
        }
        boolean priorFitted = !best.generator.prior().equals(given.prior());
        return new Result(
                best.test.calibrate(best.generator),
                before,
                best.test.calibratedScore(),
                heldOut,
                priorFitted);
    }

    private Candidate bestFit(Generator plain) {
        Generator fitted = fit(plain);
        Candidate best = withBetterCorrelation(fitted);
        boolean gaussian = plain.prior() instanceof GaussianPrior;
        if ((gaussian || plain.prior().equals(Prior.standardNormal()))
                && plain.latentSize() <= MOST_LATENT_FOR_PRIOR) {
            PriorFit codes = codes(fitted);
            if (gaussian || codes.divergence() > PRIOR_DIVERGENCE) {
                Candidate rival = withBetterCorrelation(fit(fitPrior(plain, codes)));
                best = rival.test.score().rmse() < best.test.score().rmse() ? rival : best;
            }
        }
        checkNoise(best.generator);
        return best;
    }

    /** Returns a fit with its correlation between columns, or without if that does better. */
    private Candidate withBetterCorrelation(Generator fitted) {
        Candidate whole = test(fitted);
        return fitted.calibration().correlation().length == 0
                ? whole
                : whole.orBetter(test(fitted.calibrated(Calibration::withCorrelation)));
    }

    private Candidate test(Generator generator) {
        startPass(progress, "Calibrating, pass " + ++passes, gaps.masked().size());
        try (InverseProblem problem = InverseProblem.builder(generator).build()) {
            Validation test = new Validation(problem, moments, gaps, options, progress);
            endPass(progress);
            return new Candidate(generator, test);
        }
    }

    private void checkNoise(Generator fitted) {
        if (image.isPresent() || DataDescription.hasLogVariance(fitted)) {
            return;
        }
        float[] noise = fitted.calibration().noise();
        int[] wrong =
                IntStream.range(0, noise.length)
                        .filter(i -> heads[i] == Heads.NUMBER && noise[i] > MOST_NOISE * spreads[i])
                        .toArray();
        if (wrong.length > 0) {
            throw new BadColumnsException(
                    "The model misses the column(s) %s by over three times their spread; check"
                            + " their units and their order",
                    wrong);
        }
    }

    /**
     * Forgets any earlier calibration, and starts the noise at half of the data's spread, or at
     * what a head gives.
     */
    private Generator firstGuess(Generator original) {
        float[] noise =
                image.isPresent()
                        ? new float[] {
                            (float) Math.sqrt(Vectors.dot(spreads, spreads) / spreads.length)
                        }
                        : spreads.clone();
        Vectors.scale(noise, 0.5f, noise, noise.length);
        Calibration earlier = original.calibration();
        if (DataDescription.hasLogVariance(original)) {
            noise =
                    earlier.noise().length == noise.length
                            ? earlier.noise()
                            : Vectors.filled(noise.length, 1);
        }
        // What windows learned is no part of this fit, and so stays.
        Calibration fresh =
                Calibration.NONE
                        .withData(earlier.data())
                        .withWindowFactors(earlier.windowFactors().orElse(null))
                        .withSeriesShares(earlier.seriesShares())
                        .withNoise(noise);
        return original.toBuilder().optCalibration(fresh).build();
    }

    private Generator fit(Generator start) {
        Generator generator = start;
        if (image.isPresent()) {
            // Only a Gaussian likelihood's signal depends on the noise that is being fitted.
            for (int round = LogisticSmoothing.gain(start.outputActivation()) > 0 ? 1 : 0;
                    round < 2;
                    round++) {
                ImageFit fit = new ImageFit(InverseProblem.builder(generator).problem());
                solve(
                        generator,
                        some(),
                        0,
                        (example, posterior) ->
                                fit.add(example, posterior.noise(), posterior.signal()));
                generator = fit.storeIn(generator);
            }
            return generator;
        }
        // A head has learned the noise of its training rows. Rows that ask for less may be those.
        float[] floor = start.calibration().noise();
        Vectors.scale(
                floor, DataDescription.hasLogVariance(start) ? 1 : 0.002f, floor, floor.length);
        for (int round = 1; round <= TABLE_ROUNDS; round++) {
            TableFit fit = new TableFit(InverseProblem.builder(generator).problem(), floor);
            solve(
                    generator,
                    round < TABLE_ROUNDS ? some() : first(LAST_ROUND_GAIN * some().size()),
                    DRAWS,
                    (example, posterior) -> fit.add(example, posterior.latentSamples()));
            generator = fit.storeIn(generator);
        }
        return generator;
    }

    /** Starts wide, since codes that N(0, I) has pulled in would creep back only slowly. */
    private Generator fitPrior(Generator start, PriorFit codes) {
        Generator generator = codes.storeIn(start, FIRST_PRIOR_WIDENING);
        for (int round = 0; round < PRIOR_ROUNDS; round++) {
            generator = codes(generator).storeIn(generator, 1);
        }
        return generator;
    }

    private PriorFit codes(Generator generator) {
        List<float[]> draws = new ArrayList<>();
        solve(
                generator,
                some(),
                DRAWS,
                (example, posterior) -> draws.addAll(posterior.latentSamples()));
        return new PriorFit(draws, draws.size() / DRAWS);
    }

    private List<Measurement> some() {
        int affordable =
                image.isPresent()
                        ? PICTURES_FOR_A_ROUND
                        : Math.max(LEAST_FOR_A_ROUND, VALUES_FOR_A_ROUND / spreads.length);
        return first(Math.min(affordable, MOST_FOR_A_ROUND));
    }

    private static void startPass(@Nullable Progress progress, String name, int rows) {
        if (progress != null) {
            progress.reset(name, rows);
        }
    }

    private static void endPass(@Nullable Progress progress) {
        if (progress != null) {
            progress.end();
        }
    }

    private List<Measurement> first(int count) {
        return examples.subList(0, Math.min(examples.size(), count));
    }

    private void solve(
            Generator generator,
            List<Measurement> rows,
            int draws,
            BiConsumer<Measurement, Posterior> reader) {
        SolverOptions own = options.toBuilder().optSamples(draws).build();
        startPass(progress, "Calibrating, pass " + ++passes, rows.size());
        try (InverseProblem problem = InverseProblem.builder(generator).build()) {
            HoldOut.solve(
                    problem, rows, own, progress, (found, r) -> reader.accept(rows.get(r), found));
        }
        endPass(progress);
    }
}
