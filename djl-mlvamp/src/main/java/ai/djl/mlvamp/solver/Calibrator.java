package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.data.Calibration;
import ai.djl.mlvamp.internal.data.DataDescription;
import ai.djl.mlvamp.internal.estimate.LogisticSmoothing;
import ai.djl.mlvamp.internal.graph.Heads;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.restore.ImageFit;
import ai.djl.mlvamp.internal.restore.PriorFit;
import ai.djl.mlvamp.internal.restore.TableFit;
import ai.djl.mlvamp.internal.table.ColumnMoments;
import ai.djl.mlvamp.internal.table.ColumnNames;
import ai.djl.mlvamp.internal.table.ColumnOrder;
import ai.djl.mlvamp.internal.table.Hiding;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.Random;
import java.util.SplittableRandom;
import java.util.function.BiConsumer;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Fits what a model file lacks to examples of the user's data: the residual's scale and
 * correlation, the noise, the threshold of a poor fit and, if the examples' latents are far from
 * N(0, I), the prior. The result is kept in the generator's metadata, so exporting it keeps the
 * calibration.
 */
public final class Calibrator {
    private static final int LEAST_EXAMPLES = 20;
    private static final int MOST_EXAMPLES = 5000;
    private static final int MOST_HELD_OUT = 300;
    private static final int MOST_FOR_A_ROUND = 1000;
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
     * How well the hidden values of held-out examples are restored.
     *
     * @param rmse the root mean square error: in the output's units for an image, and otherwise in
     *     each column's standard deviations; NaN if the model could not be solved
     * @param coverage the share of the values that lie in their 90% intervals
     */
    public record Score(double rmse, double coverage) {
        /** Ranks scores. Covering 85% counts as 8% more error, and covering 70% as 60% more. */
        double loss() {
            double miss = Math.abs(coverage - 0.9);
            return Double.isNaN(rmse)
                    ? Double.POSITIVE_INFINITY
                    : rmse * (1 + miss + 10 * miss * miss);
        }
    }

    /**
     * A calibrated generator, and what calibrating it gained.
     *
     * @param heldOut the number of examples that the scores are from, and that the fit did not see
     * @param priorFitted whether the prior was replaced
     */
    public record Result(
            Generator generator, Score before, Score after, int heldOut, boolean priorFitted) {
        /** Returns whether any fit helped. If none did, only the threshold of a poor fit is new. */
        public boolean helped() {
            return !after.equals(before);
        }
    }

    private record Candidate(Generator generator, Score score) {}

    private final SolverOptions options;
    private final Optional<ImageShape> image;
    private final RandomGenerator random;
    private final List<Measurement> examples;
    private final float[] spreads;
    private final HeldOut heldOut;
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
        random = new SplittableRandom(options.seed());
        List<Measurement> shuffled = new ArrayList<>(given);
        Collections.shuffle(shuffled, new Random(options.seed()));
        int held = Math.min(MOST_HELD_OUT, shuffled.size() / 5);
        examples = shuffled.subList(held, Math.min(shuffled.size(), MOST_EXAMPLES));
        Network network = new Network(generator, false);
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
        ColumnMoments moments = new ColumnMoments(examples);
        spreads = moments.spreads(1);
        if (image.isEmpty()) {
            moments.checkObserved(ColumnNames.stored(generator));
        }
        heldOut = new HeldOut(shuffled.subList(0, held), hide(shuffled.subList(0, held)));
    }

    /** Calibrates a generator, with no report of progress. */
    public static Result calibrate(
            Generator generator, List<Measurement> examples, SolverOptions options) {
        return calibrate(generator, examples, options, null);
    }

    /**
     * Calibrates a generator on examples of its whole output, which may have gaps. At most 5000 are
     * used, of which up to a fifth are held out. Of the fits that are tried, and the generator as
     * it came, the one that does best on those is kept.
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
        return new Calibrator(generator, examples, options, progress).run(generator, examples);
    }

    private Result run(Generator original, List<Measurement> given) {
        Generator plain = firstGuess(original);
        try (InverseProblem problem = InverseProblem.builder(plain).build()) {
            problem.checkRows(given);
        }
        if (image.isEmpty()) {
            ColumnOrder.check(Calibration.withPrior(original), examples);
        }
        Generator fitted = fit(plain);
        Candidate best = best(fitted);
        PriorFit codes =
                plain.prior().equals(Prior.standardNormal())
                                && plain.latentSize() <= MOST_LATENT_FOR_PRIOR
                        ? codes(fitted)
                        : null;
        boolean priorFitted = false;
        if (codes != null && codes.divergence() > PRIOR_DIVERGENCE) {
            Candidate rival = best(fit(fitPrior(plain, codes)));
            priorFitted = rival.score().rmse() < best.score().rmse();
            best = priorFitted ? rival : best;
        }
        checkNoise(best.generator());
        Score before;
        try {
            before = score(original);
        } catch (IllegalArgumentException e) {
            // Some models have no default likelihood until they are calibrated.
            before = new Score(Double.NaN, Double.NaN);
        }
        boolean helps = best.score().loss() <= before.loss();
        return new Result(
                fitThreshold(helps ? best.generator() : original),
                before,
                helps ? best.score() : before,
                heldOut.masked.size(),
                helps && priorFitted);
    }

    /** Returns a fit with its correlation between columns, or without if that does better. */
    private Candidate best(Generator fitted) {
        boolean correlated = new Calibration(fitted).get(Calibration.Part.CORRELATION).length > 0;
        Stream<Generator> fits =
                correlated
                        ? Stream.of(fitted, Calibration.with(fitted, Calibration.Part.CORRELATION))
                        : Stream.of(fitted);
        return fits.map(fit -> new Candidate(fit, score(fit)))
                .min(Comparator.comparingDouble(fit -> fit.score().loss()))
                .orElseThrow();
    }

    private void checkNoise(Generator fitted) {
        float[] noise = new Calibration(fitted).get(Calibration.Part.NOISE);
        int[] wrong =
                IntStream.range(
                                0,
                                image.isPresent() || DataDescription.hasLogVariance(fitted)
                                        ? 0
                                        : noise.length)
                        .filter(i -> heads[i] == Heads.NUMBER && noise[i] > MOST_NOISE * spreads[i])
                        .toArray();
        if (wrong.length > 0) {
            throw new IllegalArgumentException(
                    "The model misses the column(s) "
                            + ColumnNames.list(ColumnNames.stored(fitted), wrong)
                            + " by over three times their spread; check their units and their"
                            + " order");
        }
    }

    /** Forgets any earlier calibration, and starts the noise at half of the data's spread. */
    private Generator firstGuess(Generator original) {
        Generator generator = original;
        for (Calibration.Part part : Calibration.Part.values()) {
            generator =
                    new Calibration(generator).get(part).length > 0
                            ? Calibration.with(generator, part)
                            : generator;
        }
        float[] noise =
                image.isPresent()
                        ? new float[] {
                            (float) Math.sqrt(Vectors.dot(spreads, spreads) / spreads.length)
                        }
                        : spreads.clone();
        Vectors.scale(noise, 0.5f, noise, noise.length);
        float[] own = new Calibration(original).get(Calibration.Part.NOISE);
        return Calibration.with(
                generator,
                Calibration.Part.NOISE,
                !DataDescription.hasLogVariance(generator)
                        ? noise
                        : own.length == noise.length ? own : Vectors.filled(noise.length, 1));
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
        float[] floor = new float[spreads.length];
        Vectors.addScaled(
                floor,
                DataDescription.hasLogVariance(start) ? 1 : 0.002f,
                new Calibration(firstGuess(start)).get(Calibration.Part.NOISE),
                floor.length);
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

    private Generator fitThreshold(Generator generator) {
        List<Double> scores = new ArrayList<>();
        solve(generator, hide(some()), 0, (example, posterior) -> scores.add(posterior.fitScore()));
        return Calibration.with(
                generator, Calibration.Part.THRESHOLD, HeldOut.threshold(scores, scores.size()));
    }

    private Score score(Generator generator) {
        try (InverseProblem problem = InverseProblem.builder(generator).build()) {
            return HeldOut.score(
                    heldOut.guesses(problem.solve(heldOut.masked, options)).stream()
                            .flatMap(List::stream)
                            .toList(),
                    image.isPresent() ? Vectors.filled(spreads.length, 1) : spreads);
        }
    }

    private List<Measurement> hide(List<Measurement> rows) {
        return rows.stream()
                .map(
                        row ->
                                image.isPresent()
                                        ? Hiding.square(row, image.get(), random)
                                        : Hiding.scattered(row, heads, random))
                .toList();
    }

    private List<Measurement> some() {
        int affordable =
                image.isPresent()
                        ? MOST_FOR_A_ROUND
                        : Math.max(LEAST_FOR_A_ROUND, VALUES_FOR_A_ROUND / spreads.length);
        return first(Math.min(affordable, MOST_FOR_A_ROUND));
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
        int usable = 0;
        if (progress != null) {
            progress.reset("Calibrating, pass " + ++passes, rows.size());
        }
        try (InverseProblem problem = InverseProblem.builder(generator).build()) {
            int block = options.batchSize() * options.threads();
            for (int first = 0; first < rows.size(); first += block) {
                List<Measurement> part = rows.subList(first, Math.min(rows.size(), first + block));
                List<Posterior> results = problem.solve(part, own, progress);
                for (int r = 0; r < part.size(); r++) {
                    if (results.get(r).status().isUsable()) {
                        reader.accept(part.get(r), results.get(r));
                        usable++;
                    }
                }
            }
        }
        if (progress != null) {
            progress.end();
        }
        if (usable < rows.size() / 2) {
            throw new IllegalArgumentException(
                    "The solver failed on most examples; check that they are in the model's units"
                            + " and order");
        }
    }
}
