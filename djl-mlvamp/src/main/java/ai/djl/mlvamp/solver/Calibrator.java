package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.estimate.LogisticSmoothing;
import ai.djl.mlvamp.internal.inference.network.Calibration;
import ai.djl.mlvamp.internal.inference.network.Network;
import ai.djl.mlvamp.internal.inference.residual.ImageFit;
import ai.djl.mlvamp.internal.inference.residual.PriorFit;
import ai.djl.mlvamp.internal.inference.residual.TableFit;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Graph;
import ai.djl.mlvamp.model.Prior;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.Random;
import java.util.SplittableRandom;
import java.util.function.BiConsumer;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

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
    private static final int PRIOR_ROUNDS = 3;
    private static final double FIRST_PRIOR_WIDENING = 25;
    private static final int MOST_FLAT_COLUMNS = 128;
    private static final int MOST_LATENT_FOR_PRIOR = 512;
    private static final int DRAWS = 4;

    /** A VAE's own examples stay below this many nats for each latent value. */
    private static final double PRIOR_DIVERGENCE = 0.15;

    /** About this share of data like the examples is reported to fit poorly. */
    private static final double FALSE_ALARMS = 0.005;

    /**
     * How well the hidden values of held-out examples are restored.
     *
     * @param rmse the root mean square error: in the output's units for an image, and otherwise in
     *     each column's standard deviations; NaN if the model could not be solved
     * @param coverage the share of the values that lie in their 90% intervals
     */
    public record Score(double rmse, double coverage) {}

    /**
     * A calibrated generator, and what calibrating it gained.
     *
     * @param heldOut the number of examples that the scores are from, and that the fit did not see
     * @param priorFitted whether the prior was replaced
     */
    public record Result(
            Generator generator, Score before, Score after, int heldOut, boolean priorFitted) {}

    private final SolverOptions options;
    private final Optional<ImageShape> image;
    private final RandomGenerator random;
    private final List<Measurement> examples;
    private final float[] spreads;
    private final HeldOut heldOut;

    private Calibrator(Generator generator, List<Measurement> given, SolverOptions options) {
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
        boolean byColumn = network.hasLogVariance() || network.hasProbabilities();
        // A few values with no stated shape are better served by a full covariance.
        boolean flat =
                generator.outputShape().dimension() == 1
                        && generator.outputSize() <= MOST_FLAT_COLUMNS;
        image = byColumn || flat ? Optional.empty() : network.image;
        spreads = spreads(examples, generator.outputSize());
        List<boolean[]> masks = examples.stream().map(Measurement::observed).toList();
        IntStream.range(0, image.isPresent() ? 0 : spreads.length)
                .filter(i -> masks.stream().noneMatch(seen -> seen[i]))
                .findFirst()
                .ifPresent(
                        i -> {
                            throw new IllegalArgumentException(
                                    "Column "
                                            + i
                                            + ", counted from 0, has no value in the examples, so"
                                            + " its noise cannot be fitted; give examples that have"
                                            + " it");
                        });
        heldOut =
                new HeldOut(
                        shuffled.subList(0, held),
                        image,
                        image.isPresent() ? Vectors.filled(spreads.length, 1) : spreads,
                        random);
    }

    /**
     * Calibrates a generator on examples of its whole output, which may have gaps. At most 5000 are
     * used, of which up to a fifth are held out for the scores.
     *
     * @throws BadMeasurementException if an example does not suit the generator
     * @throws IllegalArgumentException if there are too few, or the model explains none of them
     */
    public static Result calibrate(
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
        return new Calibrator(generator, examples, options).run(generator, examples);
    }

    private Result run(Generator original, List<Measurement> given) {
        Generator plain = firstGuess(original);
        try (InverseProblem problem = InverseProblem.builder(plain).build()) {
            problem.checkRows(given);
        }
        Generator fitted = fit(plain);
        Score after = score(fitted);
        PriorFit codes =
                plain.prior().equals(Prior.standardNormal())
                                && plain.latentSize() <= MOST_LATENT_FOR_PRIOR
                        ? codes(fitted)
                        : null;
        boolean priorFitted = false;
        if (codes != null && codes.divergence() > PRIOR_DIVERGENCE) {
            Generator withPrior = fit(fitPrior(plain, codes));
            Score rival = score(withPrior);
            priorFitted = rival.rmse() < after.rmse();
            fitted = priorFitted ? withPrior : fitted;
            after = priorFitted ? rival : after;
        }
        Score before;
        try {
            before = score(original);
        } catch (IllegalArgumentException e) {
            // Some models have no default likelihood until they are calibrated.
            before = new Score(Double.NaN, Double.NaN);
        }
        return new Result(
                fitThreshold(fitted), before, after, heldOut.masked().size(), priorFitted);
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
        boolean headed = generator.graph().map(Graph::hasLogVariance).orElse(false);
        float[] noise =
                image.isPresent()
                        ? new float[] {
                            (float) Math.sqrt(Vectors.dot(spreads, spreads) / spreads.length)
                        }
                        : spreads.clone();
        Vectors.scale(noise, 0.5f, noise, noise.length);
        return Calibration.with(
                generator,
                Calibration.Part.NOISE,
                headed ? Vectors.filled(noise.length, 1) : noise);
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
        float[] floor = new float[spreads.length];
        Vectors.addScaled(
                floor,
                0.002f,
                new Calibration(firstGuess(start)).get(Calibration.Part.NOISE),
                floor.length);
        for (int round = 1; round <= TABLE_ROUNDS; round++) {
            TableFit fit = new TableFit(InverseProblem.builder(generator).problem(), floor);
            solve(
                    generator,
                    round < TABLE_ROUNDS ? some() : examples,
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
        solve(
                generator,
                some().stream().map(example -> HeldOut.hide(example, image, random)).toList(),
                0,
                (example, posterior) -> scores.add(posterior.fitScore()));
        Collections.sort(scores);
        double high = scores.get((int) ((1 - FALSE_ALARMS) * scores.size()));
        // Few examples show little of the tail.
        return Calibration.with(
                generator,
                Calibration.Part.THRESHOLD,
                (float) Math.max(high * (1 + 50.0 / scores.size()), 1e-3));
    }

    private Score score(Generator generator) {
        try (InverseProblem problem = InverseProblem.builder(generator).build()) {
            return heldOut.score(problem.solve(heldOut.masked(), options));
        }
    }

    private List<Measurement> some() {
        return examples.subList(0, Math.min(examples.size(), MOST_FOR_A_ROUND));
    }

    private void solve(
            Generator generator,
            List<Measurement> rows,
            int draws,
            BiConsumer<Measurement, Posterior> reader) {

        SolverOptions own = options.toBuilder().optSamples(draws).build();
        int usable = 0;
        try (InverseProblem problem = InverseProblem.builder(generator).build()) {
            int block = options.batchSize() * options.threads();
            for (int first = 0; first < rows.size(); first += block) {
                List<Measurement> part = rows.subList(first, Math.min(rows.size(), first + block));
                List<Posterior> results = problem.solve(part, own);
                for (int r = 0; r < part.size(); r++) {
                    if (results.get(r).status().isUsable()) {
                        reader.accept(part.get(r), results.get(r));
                        usable++;
                    }
                }
            }
        }
        if (usable < rows.size() / 2) {
            throw new IllegalArgumentException(
                    "The solver failed on most examples; check that they are in the model's units"
                            + " and order");
        }
    }

    /**
     * Returns each value's standard deviation over the examples, or the usual one where it has
     * none.
     */
    private static float[] spreads(List<Measurement> examples, int size) {
        double[] count = new double[size];
        double[] mean = new double[size];
        double[] squares = new double[size];
        for (Measurement example : examples) {
            float[] values = example.values();
            boolean[] seen = example.observed();
            for (int i = 0; i < size; i++) {
                if (seen[i] && Float.isFinite(values[i])) {
                    double gap = values[i] - mean[i];
                    mean[i] += gap / ++count[i];
                    squares[i] += gap * (values[i] - mean[i]);
                }
            }
        }
        double usual = Math.sqrt(Arrays.stream(squares).sum() / Arrays.stream(count).sum());
        return Vectors.toFloats(
                IntStream.range(0, size)
                        .mapToDouble(
                                i ->
                                        squares[i] > 0
                                                ? Math.sqrt(squares[i] / count[i])
                                                : usual > 0 ? usual : 1)
                        .toArray());
    }
}
