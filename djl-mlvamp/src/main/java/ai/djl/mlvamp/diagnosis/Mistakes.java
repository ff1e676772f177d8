package ai.djl.mlvamp.diagnosis;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Density;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Graph;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.translator.internal.binding.ValueRange;
import java.math.BigDecimal;
import java.math.MathContext;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.Optional;
import java.util.Random;
import java.util.function.BiFunction;
import java.util.function.IntFunction;
import java.util.function.UnaryOperator;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Proposes the common mistakes that some rows could hold. Nearly any model fits a blank row, or a
 * few values, so no mistake is proposed whose undoing would merely lose data.
 */
final class Mistakes {

    /**
     * One way to get data wrong.
     *
     * @param cause the mistake and its remedy
     * @param change how a row is changed to undo it, in words
     */
    record Mistake(String cause, String change, UnaryOperator<Measurement> undo) {}

    private static final int PRIOR_DRAWS = 16;

    /** A costly model gets fewer draws, as these many multiply-adds allow. */
    private static final long DRAWING_WORK = 200_000_000;

    /** Data within this factor of the model's own size are taken to be in its units. */
    private static final double SAME_UNITS = 2.5;

    /** Data that are this many times smaller than the model's own are taken for a blank. */
    private static final double FAINT_FACTOR = 30;

    /** The whites of bytes and of 16 bits, percentages, and thousandths. */
    private static final double[] USUAL_FACTORS = {255, 65_535, 100, 1000};

    private static final List<ValueRange> USUAL_RANGES =
            List.of(new ValueRange(0, 1), new ValueRange(-1, 1), new ValueRange(0, 255));

    private final InverseProblem problem;
    private final List<Measurement> rows;
    private final boolean linear;

    Mistakes(InverseProblem problem, List<Measurement> rows) {
        this.problem = problem;
        this.rows = rows;
        Likelihood.Kind kind = problem.likelihood().kind();
        linear =
                !problem.hasForwardModel()
                        && (kind == Likelihood.Kind.GAUSSIAN || kind == Likelihood.Kind.BERNOULLI);
    }

    /** Warns of values so small that they fit as a blank would, which no test of fit can find. */
    Optional<String> faintness() {
        if (!hasUnits() || rows.stream().noneMatch(Mistakes::varies)) {
            return Optional.empty();
        }
        double times = usualSize() / size(rows.stream());
        return times > FAINT_FACTOR && Double.isFinite(times)
                ? Optional.of(
                        "The first rows' values are about "
                                + plain(roundFactor(times))
                                + " times smaller than the model's own; check their units")
                : Optional.empty();
    }

    /**
     * Warns of pixels from 0 to 1 for a model of normalised ones, which can fit well enough as a
     * faint picture.
     */
    Optional<String> lackOfNormalisation() {
        DoubleSummaryStatistics seen =
                rows.stream().flatMapToDouble(Mistakes::observed).summaryStatistics();
        boolean suspect =
                linear
                        && problem.operator().isEmpty()
                        && ValueRange.normalised(problem.generator()).stream()
                                .anyMatch(range -> range.low() < 0)
                        && seen.getMin() >= 0
                        && seen.getMax() <= 1
                        && couldSpan(USUAL_RANGES.get(0));
        return suspect
                ? Optional.of("In the first rows " + notNormalised().cause())
                : Optional.empty();
    }

    /** Proposes that black and white are swapped. */
    Optional<Mistake> negative() {
        ValueRange range = ValueRange.find(problem.generator()).orElse(null);
        if (range == null || !linear || rows.stream().noneMatch(Mistakes::varies)) {
            return Optional.empty();
        }
        String cause = "the pictures are negatives of what the model draws; invert them";
        return Optional.of(
                new Mistake(
                        cause,
                        "with black and white swapped",
                        affine(-1, range.low() + range.high())));
    }

    /** Proposes other units: at most one factor, and two of the ranges that pixels often have. */
    List<Mistake> units() {
        if (!hasUnits()) {
            return List.of();
        }
        double size = size(rows.stream());
        double usual = usualSize();
        List<Mistake> mistakes = new ArrayList<>();
        Optional<ValueRange> own = ValueRange.find(problem.generator()).filter(range -> linear);
        if (lackOfNormalisation().isPresent()) {
            return List.of(notNormalised());
        }
        for (ValueRange given : USUAL_RANGES) {
            // A range that differs by a factor alone is left to the factor.
            own.filter(range -> range.low() != given.low() && couldSpan(given))
                    .map(range -> otherRange(given, range))
                    .filter(mistake -> isNear(size(rows.stream().map(mistake.undo())), usual))
                    .ifPresent(mistakes::add);
        }
        if (size > 0 && usual > 0 && Double.isFinite(size / usual) && !isNear(size, usual)) {
            mistakes.add(0, factor(size / usual));
        }
        return mistakes.stream().limit(3).toList();
    }

    private Mistake notNormalised() {
        IntFunction<ValueRange> ranges =
                ValueRange.byValue(problem.generator(), problem.measurementSize());
        return new Mistake(
                "the pixels run from 0 to 1, but the model's are normalised; subtract each"
                        + " channel's mean and divide by its deviation, or give bytes",
                "when normalised",
                changing((i, value) -> ranges.apply(i).at(value)));
    }

    private Mistake otherRange(ValueRange given, ValueRange own) {
        double scale = (own.high() - own.low()) / (double) (given.high() - given.low());
        return new Mistake(
                "the pixels run from "
                        + span(given)
                        + ", but the model's from "
                        + span(own)
                        + "; rescale them",
                "when rescaled",
                affine(scale, own.low() - scale * given.low()));
    }

    private Mistake factor(double ratio) {
        double round = roundFactor(Math.max(ratio, 1 / ratio));
        return new Mistake(
                "the units are wrong, as the values are about "
                        + plain(round)
                        + (ratio > 1 ? " times too large" : " times too small")
                        + "; rescale them",
                (ratio > 1 ? "when divided by " : "when multiplied by ") + plain(round),
                affine(ratio > 1 ? 1 / round : round, 0));
    }

    private static double roundFactor(double times) {
        return Arrays.stream(USUAL_FACTORS)
                .filter(known -> Math.max(known / times, times / known) < 1.5)
                .findFirst()
                .orElse(BigDecimal.valueOf(times).round(new MathContext(1)).doubleValue());
    }

    /** Takes the signal x to scale·x + shift, and so y = A·x to scale·y + shift·A·1. */
    private UnaryOperator<Measurement> affine(double scale, double shift) {
        float[] offset = measure(Vectors.filled(problem.generator().outputSize(), (float) shift));
        return changing((i, value) -> (float) (scale * value + offset[i]));
    }

    private static UnaryOperator<Measurement> changing(BiFunction<Integer, Float, Float> change) {
        return row -> {
            float[] values = row.values();
            for (int i = 0; i < values.length; i++) {
                values[i] = change.apply(i, values[i]);
            }
            return Measurement.of(values, row.observed())
                    .withCondition(row.condition())
                    .withNoiseStd(row.noiseStd());
        };
    }

    /** Pixels that are seen directly keep to their range, and fill much of it. */
    private boolean couldSpan(ValueRange range) {
        DoubleSummaryStatistics seen =
                rows.stream().flatMapToDouble(Mistakes::observed).summaryStatistics();
        float least = range.share((float) seen.getMin());
        float most = range.share((float) seen.getMax());
        return problem.operator().isPresent()
                || (least > -0.25 && most < 1.25 && most - least > 0.6);
    }

    /** Without its label, a row cannot be compared with the model's own. */
    private boolean hasUnits() {
        int labels = problem.generator().conditionSize();
        return rows.stream().allMatch(row -> row.condition().length == labels)
                && !problem.hasForwardModel()
                && problem.likelihood().kind() != Likelihood.Kind.PROBIT;
    }

    /** Returns the size of the model's own measurements, under the rows' masks and labels. */
    private double usualSize() {
        Generator generator = problem.generator();
        Random random = new Random(0);
        List<Measurement> draws = new ArrayList<>();
        long work = generator.graph().map(Graph::multiplyAdds).orElse(0L);
        for (int n = 0; n < PRIOR_DRAWS && n * work < DRAWING_WORK; n++) {
            Measurement row = rows.get(n % rows.size());
            float[] latent = generator.prior().sample(generator.latentSize(), random);
            draws.add(
                    Measurement.of(
                            measure(generator.generate(latent, row.condition())), row.observed()));
        }
        return size(draws.stream());
    }

    private float[] measure(float[] signal) {
        float[] clean = problem.operator().map(operator -> operator.apply(signal)).orElse(signal);
        Density density = problem.likelihood().density().orElse(null);
        for (int i = 0; density != null && i < clean.length; i++) {
            clean[i] = (float) density.mean(clean[i]);
        }
        return clean;
    }

    private static boolean varies(Measurement row) {
        DoubleSummaryStatistics seen = observed(row).summaryStatistics();
        return seen.getMin() < seen.getMax();
    }

    private static DoubleStream observed(Measurement row) {
        float[] values = row.values();
        boolean[] observed = row.observed();
        return IntStream.range(0, values.length)
                .filter(i -> observed[i])
                .mapToDouble(i -> values[i]);
    }

    private static boolean isNear(double size, double usual) {
        return size < SAME_UNITS * usual && usual < SAME_UNITS * size;
    }

    /** Returns the root mean square of the observed values. */
    private static double size(Stream<Measurement> rows) {
        return Math.sqrt(
                rows.flatMapToDouble(Mistakes::observed).map(y -> y * y).average().orElse(0));
    }

    private static String span(ValueRange range) {
        return plain(range.low()) + " to " + plain(range.high());
    }

    private static String plain(double number) {
        return BigDecimal.valueOf(number)
                .round(new MathContext(6))
                .stripTrailingZeros()
                .toPlainString();
    }
}
