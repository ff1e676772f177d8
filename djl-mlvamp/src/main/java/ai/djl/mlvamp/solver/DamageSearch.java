package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.calibration.DataDescription;
import ai.djl.mlvamp.internal.calibration.PriorDraws;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Marginal;
import ai.djl.mlvamp.solver.Suspects.Prediction;
import ai.djl.util.Progress;
import java.awt.Rectangle;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Finds values that are wrong though no mask hides them, where the options {@link
 * SolverOptions#findsDamage() ask for that}. This is our addition to ML-VAMP.
 *
 * <p>The search predicts each value from the others, hides what is probably wrong, and predicts
 * again. It only calls an inverter, so it serves every route and likelihood.
 */
final class DamageSearch implements Inverter {
    /**
     * With this many values for each latent, a fit cannot follow one value, so none need be held
     * out.
     */
    private static final int VALUES_FOR_A_LATENT = 8;

    private static final int MOST_FOLDS = 16;
    private static final int ROUNDS = 4;

    /**
     * A fit that sees each value gets closer as more are hidden, and would go on to hide true
     * detail.
     */
    private static final int FITTED_ROUNDS = 2;

    private final Inverter solver;

    private final Problem problem;
    private final boolean isTable;
    private final boolean holdsOut;
    private final Supplier<Suspects.Plan> plan = new Lazy<>(this::plan);

    /** Wraps a problem's solver. */
    DamageSearch(Inverter solver, Problem problem) {
        this.solver = solver;
        this.problem = problem;
        isTable = problem.isDirect() && problem.data.kind == DataDescription.Kind.COLUMNS;
        int enough = VALUES_FOR_A_LATENT * problem.network.latent.size();
        holdsOut = isTable || problem.sensor.size < enough;
    }

    @Override
    public List<Posterior> solve(
            List<Measurement> measurements, SolverOptions options, @Nullable Progress progress) {
        if (!options.findsDamage() || measurements.isEmpty()) {
            return solver.solve(measurements, options, progress);
        }
        SolverOptions last = options.toBuilder().optFindDamage(false).build();
        // The last solve refuses a bad row, by its number among them all.
        SolverOptions trial =
                last.toBuilder().optSamples(0).optHiddenStages(false).optSkipBadRows(true).build();
        List<Suspects> rows =
                measurements.stream().map(row -> new Suspects(row, plan.get())).toList();
        int folds = plan.get().count();
        List<Suspects> open = rows;
        for (int round = 0;
                round < (folds == 0 ? FITTED_ROUNDS : ROUNDS) && !open.isEmpty();
                round++) {
            for (int fold = folds == 0 ? -1 : 0; fold < folds; fold++) {
                predict(open, fold, trial);
            }
            open = open.stream().filter(Suspects::judge).toList();
        }
        List<Measurement> clean = rows.stream().map(row -> row.without(-1)).toList();
        List<Posterior> results = new ArrayList<>(solver.solve(clean, last, progress));
        for (int r = 0; r < results.size(); r++) {
            if (results.get(r).status().isUsable()) {
                results.set(r, rows.get(r).report(results.get(r), problem.isDirect()));
            }
        }
        return results;
    }

    @Override
    public void close() {

        solver.close();
    }

    /**
     * Predicts the values of one fold from the others, or for −1 all the values from a fit that
     * sees them.
     */
    private void predict(List<Suspects> all, int fold, SolverOptions options) {
        List<Suspects> rows = all.stream().filter(row -> row.judges(fold)).toList();
        List<Posterior> results =
                solver.solve(rows.stream().map(row -> row.without(fold)).toList(), options);
        for (int r = 0; r < rows.size(); r++) {
            Posterior found = results.get(r);
            if (found.status().isUsable()) {
                rows.get(r).expect(fold, problem.isDirect() ? direct(found) : measured(found));
            }
        }
    }

    /**
     * Counts, signs and magnitudes are not their noiseless values plus noise, so their moments are
     * those of some draws.
     */
    private Prediction measured(Posterior found) {
        float[] clean = problem.sensor.measure(new float[][] {found.signal()}, new Workspace())[0];
        if (problem.stated.kind() == Likelihood.Kind.GAUSSIAN) {
            return new Prediction(
                    clean, Vectors.filled(clean.length, (float) Math.pow(found.noiseStd(), 2)));
        }
        RandomGenerator random = new SplittableRandom(0);
        Noise noise = found.solve().noise();
        Prediction moments = new Prediction(new float[clean.length], new float[clean.length]);
        for (int n = 1; n <= PriorDraws.DRAWS; n++) {
            float[] draw = clean.clone();
            problem.likelihood.terms().forEach(term -> term.draw(noise, draw, random));
            Vectors.updateMoments(moments.mean(), moments.variance(), draw, 1f / n);
        }
        return moments;
    }

    private Prediction direct(Posterior found) {
        if (!holdsOut) {
            return new Prediction(found.signal(), found.solve().newVariance());
        }
        Map<Integer, Suspects.Miss> scored = new HashMap<>();
        Map<Integer, Marginal> maps = problem.data.marginals();
        float[] mean = maps.isEmpty() ? new float[0] : found.latent();
        float[] std = maps.isEmpty() ? mean : found.latentStd();
        // The nth number takes the nth score.
        for (int i = 0, n = 0;
                scored.size() < maps.size();
                n += problem.data.isNumber(i++) ? 1 : 0) {
            if (maps.containsKey(i)) {
                scored.put(i, new Suspects.Miss(maps.get(i), mean[n], std[n]));
            }
        }
        // What is restored lacks a stated noise, which the measured value has.
        float noise =
                problem.likelihood.stated() == null ? 0 : (float) Math.pow(found.noiseStd(), 2);
        float[] variance = found.data().variance();
        variance = Vectors.plus(variance, noise, Vectors.filled(variance.length, 1));
        return new Prediction(found.data().mean(), variance, scored);
    }

    private Suspects.Plan plan() {
        if (problem.isDirect() && !isTable && problem.data.grid.isPresent()) {
            return onGrid(problem.data.grid.get(), holdsOut ? 2 : 0);
        }
        int[] folds = new int[problem.sensor.size];
        Arrays.setAll(folds, i -> !isTable || problem.data.isNumber(i) ? i % MOST_FOLDS : -1);
        // Where most rows share one value, such as zero, any other comes without warning.
        for (Map.Entry<Integer, Marginal> column : problem.data.marginals().entrySet()) {
            Marginal map = column.getValue();
            if (isTable && (map.value(0) == map.value(-1) || map.value(0) == map.value(1))) {
                folds[column.getKey()] = -1;
            }
        }
        float[] spreads = isTable ? problem.typical.get().spreads() : new float[0];
        int count = holdsOut ? Math.min(folds.length, MOST_FOLDS) : 0;
        return new Suspects.Plan(folds, count, new int[0][], spreads);
    }

    /** The folds are the squares of a chessboard. */
    private static Suspects.Plan onGrid(ImageShape shape, int count) {
        int[] folds = new int[shape.size()];
        int[][] around = new int[shape.size()][];
        for (int n = 0; n < folds.length; n++) {
            int y = n / shape.channels() / shape.width();
            int x = n / shape.channels() % shape.width();
            int i = shape.index(y, x, n % shape.channels());
            folds[i] = (y + x) % 2;
            around[i] = Indices.where(around(shape, y, x, n % shape.channels()), j -> j != i);
        }
        return new Suspects.Plan(folds, count, around, new float[0]);
    }

    private static int[] around(ImageShape shape, int y, int x, int channel) {
        Rectangle bounds = new Rectangle(shape.width(), shape.height());
        int[] inside = Indices.where(9, n -> bounds.contains(x + n % 3 - 1, y + n / 3 - 1));
        return Arrays.stream(inside)
                .map(n -> shape.index(y + n / 3 - 1, x + n % 3 - 1, channel))
                .toArray();
    }
}
