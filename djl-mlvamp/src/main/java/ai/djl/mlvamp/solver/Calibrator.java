package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.calibration.DataDescription;
import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.internal.graph.Program;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.mixture.ColumnMoments;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.Generator;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.Random;
import java.util.SplittableRandom;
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
     * A costly model gets fewer tests: as many as these multiply-adds allow, at one forward pass
     * for each.
     */
    private static final long WORK = 400_000_000;

    private static final int LEAST_TESTS = 200;

    /**
     * So few values with no stated shape are better served by a full covariance than as a picture.
     */
    private static final int MOST_FLAT_COLUMNS = 128;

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

    private final Generator given;
    private final ExamplePass pass;
    private final boolean isPicture;
    private final int heldOut;
    private final HiddenGaps gaps;

    /** The examples that are not held out. */
    private final List<Measurement> examples;

    private final ColumnMoments moments;

    private Calibrator(Generator given, List<Measurement> all, ExamplePass pass) {
        this.given = given;
        this.pass = pass;
        Network network = Network.of(given);
        if (!canCalibrate(network)) {
            throw new IllegalArgumentException(
                    "Calibration needs a Gaussian prior and noiseless stages; calibrate the plain"
                            + " model");
        }
        DataDescription data = network.description.get();
        boolean few =
                given.outputShape().dimension() == 1 && given.outputSize() <= MOST_FLAT_COLUMNS;
        isPicture = data.image.isPresent() && !few;
        boolean isSignal = given.calibration().data() == Calibration.Data.SIGNAL;
        Optional<ImageShape> grid = data.grid.filter(any -> isSignal || !few);

        List<Measurement> shuffled = new ArrayList<>(all);
        long seed = pass.options().seed();
        Collections.shuffle(shuffled, new Random(seed));
        int tests = tests(network.programs.stream().mapToLong(Program::work).sum());
        // A picture's residual has few parameters, and a mixture is not fitted again.
        heldOut = Math.min(tests, all.size() / (isPicture || isMixture() ? 2 : 5));
        examples = shuffled.subList(heldOut, Math.min(all.size(), MOST_EXAMPLES));
        moments = new ColumnMoments(examples);
        int count = Math.min(tests, MOST_REPEATS * heldOut);
        int[] heads = DataDescription.heads(given);
        List<Measurement> unseen = shuffled.subList(0, heldOut);
        gaps = HiddenGaps.in(unseen, count, grid, heads, new SplittableRandom(seed));
    }

    private static int tests(long work) {
        return (int) Math.max(LEAST_TESTS, Math.min(TESTS, WORK / work));
    }

    private boolean isMixture() {
        return given.prior() instanceof GaussianMixturePrior;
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
        SolverOptions strict = options.toBuilder().optSamples(0).optSkipBadRows(false).build();
        return new Calibrator(generator, examples, new ExamplePass(strict, progress)).run(examples);
    }

    /**
     * Calibrates the error bars behind a problem's operator or forward model. It measures up to 600
     * examples with the problem's noise, restores them, and learns a factor on each value's
     * variance. The factors apply to later problems with the same measurement, at any noise level,
     * and replace those of any other. A generator of pictures that has no calibration gets one
     * first.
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
            if (!IntStream.range(0, example.size()).allMatch(example::isObserved)) {
                String reason = "An example with gaps cannot be measured; give whole ones";
                throw new BadMeasurementException(measured.size(), some.size(), reason);
            }
            float[] values = problem.simulate(example.values(), random);
            measured.add(Measurement.of(values).withCondition(example.condition()));
        }
        Generator plain = problem.generator().calibrated(own -> own.withSensorFactors(0));
        ExamplePass pass = new ExamplePass(options, progress).withSamples(0);
        HiddenGaps gaps = new HiddenGaps(some, measured);
        Validation test = testBehind(problem, plain, gaps, pass);
        HoldOut.Score before = test.score();
        if (lacksResidual(prepared)) {
            plain = calibrate(plain, examples, options, progress).generator();
            test = testBehind(problem, plain, gaps, pass);
        }
        return test.calibrateSensor(plain, prepared.sensor.fingerprint(plain.outputSize()), before);
    }

    /**
     * Under much noise a row shows little of a picture's residual, and takes the level that is
     * expected. Factors from one noise level hold at another only if that level is right.
     */
    private static boolean lacksResidual(Problem problem) {
        Network network = problem.network;
        return problem.data.image.isPresent()
                && network.generator.calibration().noise().length == 0
                && canCalibrate(network);
    }

    private static boolean canCalibrate(Network network) {
        return network.latent.mixture() == null && !network.isNoisy();
    }

    private static Validation testBehind(
            InverseProblem measurement, Generator generator, HiddenGaps gaps, ExamplePass pass) {
        try (InverseProblem problem = measurement.withGenerator(generator)) {
            return new Validation(problem, new ColumnMoments(gaps.truths()))
                    .test(problem, gaps, pass);
        }
    }

    private static void checkExamples(
            Generator generator, List<Measurement> examples, SolverOptions options) {
        if (examples.size() < LEAST_EXAMPLES || options.method() != SolverOptions.Method.MLVAMP) {
            throw Faults.of(
                    "Calibration needs the default solver and at least %s examples, but got %s; a"
                            + " few hundred are better",
                    LEAST_EXAMPLES, examples.size());
        }
        for (int r = 0; r < examples.size(); r++) {
            int size = examples.get(r).size();
            if (size != generator.outputSize()) {
                String form = "The example has %s values, but the model gives %s";
                String reason = form.formatted(size, generator.outputSize());
                throw new BadMeasurementException(r, examples.size(), reason);
            }
        }
    }

    private Result run(List<Measurement> all) {
        if (!isPicture && moments.empty().length > 0) {
            throw new BadColumnsException(
                    "Column %s has no value in the examples; give examples that have it",
                    moments.empty()[0]);
        }
        Generator original = given.calibrated(own -> own.withGapFactors(null));
        ResidualFit fit = new ResidualFit(original, examples, isPicture, pass);
        try (InverseProblem problem =
                InverseProblem.builder(isMixture() ? original : fit.start).build()) {
            problem.checkRows(all);
        }
        if (!isPicture) {
            ColumnOrder.check(original, examples);
        }
        Candidate best = isMixture() ? test(original) : best(fit.run());
        HoldOut.Score before;
        try {
            Candidate asItCame = isMixture() ? best : test(original);
            boolean hasFactors = given.calibration().gapFactors().isPresent();
            before = (hasFactors ? test(given) : asItCame).test.score();
            best = best.orBetter(asItCame);
        } catch (IllegalArgumentException e) {
            // Some models have no default likelihood until they are calibrated.
            before = new HoldOut().score();
        }
        Generator calibrated = best.test.calibrate(best.generator);
        boolean priorFitted = !calibrated.prior().equals(given.prior());
        return new Result(calibrated, before, best.test.calibratedScore(), heldOut, priorFitted);
    }

    /** A fit keeps its correlation between columns only if that helps. */
    private Candidate withBetterCorrelation(Generator fit) {
        boolean has = fit.calibration().correlation().length > 0;
        return has
                ? test(fit).orBetter(test(fit.calibrated(Calibration::withCorrelation)))
                : test(fit);
    }

    /** Returns the fit with the least error. */
    private Candidate best(List<Generator> fits) {
        List<Candidate> tested = fits.stream().map(this::withBetterCorrelation).toList();
        Candidate best =
                Collections.min(tested, Comparator.comparingDouble(own -> own.test.score().rmse()));
        if (!isPicture && !DataDescription.hasLogVariance(given)) {
            checkNoise(best.generator.calibration().noise());
        }
        return best;
    }

    private Candidate test(Generator generator) {
        try (InverseProblem problem = InverseProblem.builder(generator).build()) {
            return new Candidate(
                    generator, new Validation(problem, moments).test(problem, gaps, pass));
        }
    }

    private void checkNoise(float[] noise) {
        int[] heads = DataDescription.heads(given);
        float[] spreads = moments.spreads(1);
        int[] numbers = Indices.where(noise.length, i -> heads[i] == Heads.NUMBER);
        int[] wrong = Indices.where(numbers, i -> noise[i] > MOST_NOISE * spreads[i]);
        if (wrong.length > 0) {
            throw new BadColumnsException(
                    "The model misses the column(s) %s by over three times their spread; check"
                            + " their units and their order",
                    wrong);
        }
    }
}
