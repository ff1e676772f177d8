package ai.djl.mlvamp.diagnosis;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Density;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Graph;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.translator.internal.binding.ValueRange;
import java.util.ArrayList;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.Random;

/**
 * Counts the rows of a run that fit poorly, and looks in the first few for wrong units or swapped
 * black and white. That costs at most four more solves, however long the run.
 */
public final class PoorFits {

    private static final int MOST_NAMED = 10;
    private static final int MOST_RETRIED = 4;
    private static final int MOST_COMPARED = 16;

    /** A costly model gets fewer draws to compare with, as these many multiply-adds allow. */
    private static final long DRAWING_WORK = 200_000_000;

    /** Wrong units spoil much of a run, and not a stray row. */
    private static final double WIDESPREAD = 0.2;

    /** Data that vary this many times less than the model's own may fit, as a blank does. */
    private static final double FAINT = 30;

    private static final String NEGATIVES =
            "the pictures are negatives of what the model draws; invert them. With black and white"
                    + " swapped, %s of %s fit well";
    private static final String UNITS =
            "the units are wrong. The first rows run from %s, and the model's own%s from %s";

    private final InverseProblem problem;
    private final SolverOptions options;
    private final List<String> names = new ArrayList<>();
    private final List<Measurement> first = new ArrayList<>();
    private final List<Measurement> retried = new ArrayList<>();
    private long rows;
    private long poor;

    /** Starts to watch a run. */
    public PoorFits(InverseProblem problem, SolverOptions options) {
        this.problem = problem;
        this.options = options.toBuilder().optSamples(0).optSkipBadRows(true).build();
    }

    /** Counts one row. One of another size than the problem's, as by windows, is only counted. */
    public void add(String name, Posterior posterior, Measurement row) {
        rows++;
        if (posterior.poorFit() && poor++ < MOST_NAMED) {
            names.add(name);
        }
        if (posterior.status() == Posterior.Status.BAD_INPUT
                || row.size() != problem.measurementSize()
                || row.condition().length != problem.generator().conditionSize()) {
            return;
        }
        if (first.size() < MOST_COMPARED) {
            first.add(row);
        }
        if (posterior.poorFit() && retried.size() < MOST_RETRIED) {
            retried.add(row);
        }
    }

    /** Returns the number of rows that fit poorly. */
    public long count() {
        return poor;
    }

    /**
     * Returns the count and any likely cause; nothing for a sound run.
     *
     * @param noun what a row is to the user
     */
    public List<String> warnings(String noun) {
        List<String> lines = new ArrayList<>();
        if (poor > 0) {
            String more = poor > names.size() ? " and " + (poor - names.size()) + " more" : "";
            String form = "warning: %s of %s %s(s) fit poorly: %s%s";
            lines.add(form.formatted(poor, rows, noun, String.join(", ", names), more));
        }
        if (!problem.hasForwardModel() && problem.likelihood().kind() != Likelihood.Kind.PROBIT) {
            negatives().or(this::units).ifPresent(cause -> lines.add("Likely cause: " + cause));
        }
        return lines;
    }

    /** The signal x becomes low + high − x, and so y = A·x becomes A·(low + high) − y. */
    private Optional<String> negatives() {
        ValueRange range = ValueRange.find(problem.generator()).orElse(null);
        if (range == null || retried.isEmpty() || problem.likelihood().density().isPresent()) {
            return Optional.empty();
        }
        int size = problem.generator().outputSize();
        float[] both = measure(Vectors.filled(size, range.low() + range.high()));
        List<Measurement> swapped = new ArrayList<>();
        for (Measurement row : retried) {
            Measurement other =
                    Measurement.of(Vectors.plus(both, -1, row.values()), row.observed());
            swapped.add(other.withCondition(row.condition()).withNoiseStd(row.noiseStd()));
        }
        long cured = problem.solve(swapped, options).stream().filter(row -> !row.poorFit()).count();
        String cause = NEGATIVES.formatted(cured, retried.size());
        return 4 * cured >= 3L * retried.size() ? Optional.of(cause) : Optional.empty();
    }

    /** Compares the observed values with those of the model's own draws, under the same masks. */
    private Optional<String> units() {
        Generator generator = problem.generator();
        DoubleSummaryStatistics seen = new DoubleSummaryStatistics();
        DoubleSummaryStatistics own = new DoubleSummaryStatistics();
        Random random = new Random(0);
        long work = generator.graph().map(Graph::multiplyAdds).orElse(0L);
        for (int n = 0; !first.isEmpty() && n < MOST_COMPARED && n * work < DRAWING_WORK; n++) {
            Measurement row = first.get(n % first.size());
            float[] latent = generator.prior().sample(generator.latentSize(), random);
            float[] draw = measure(generator.generate(latent, row.condition()));
            Density density = problem.likelihood().density().orElse(null);
            for (int i = 0; i < draw.length; i++) {
                if (row.isObserved(i)) {
                    seen.accept(row.value(i));
                    own.accept(density == null ? draw[i] : density.mean(draw[i]));
                }
            }
        }
        double span = seen.getMax() - seen.getMin();
        double usual = own.getMax() - own.getMin();
        double apart =
                Math.max(
                        Math.abs(seen.getMin() - own.getMin()),
                        Math.abs(seen.getMax() - own.getMax()));
        // Pixels from 0 to 1 fit a model of normalised ones well enough, as a faint picture.
        boolean plain =
                ValueRange.normalised(generator).stream().anyMatch(range -> range.low() < 0)
                        && seen.getMin() >= 0
                        && seen.getMax() <= 1
                        && span > 0.6;
        boolean faint = span > 0 && FAINT * span < usual;
        boolean far = poor >= WIDESPREAD * rows && apart > usual / 2 && span > 0;
        String cause =
                UNITS.formatted(ends(seen), plain ? ", which are normalised," : "", ends(own));
        return plain || faint || far ? Optional.of(cause) : Optional.empty();
    }

    private static String ends(DoubleSummaryStatistics values) {
        return String.format(Locale.ROOT, "%.3g to %.3g", values.getMin(), values.getMax());
    }

    private float[] measure(float[] signal) {
        return problem.operator().map(operator -> operator.apply(signal)).orElse(signal);
    }
}
