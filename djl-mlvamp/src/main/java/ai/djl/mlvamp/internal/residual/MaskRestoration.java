package ai.djl.mlvamp.internal.residual;

import ai.djl.mlvamp.internal.calibration.Columns;
import ai.djl.mlvamp.internal.likelihood.CategoricalTerm;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.likelihood.Smoothness;
import ai.djl.mlvamp.internal.likelihood.StatedNoise;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.Inference;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.IntToDoubleFunction;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/**
 * Restores values that are seen directly. Each hidden residual is guessed from its nearest observed
 * ones, so the cost is linear in the pixels. The weights depend on the mask alone, and are kept
 * while the mask stays the same.
 */
final class MaskRestoration {

    /** A row's own residuals set its level, against this many assumed ones. */
    private static final double ASSUMED_VALUES = 200;

    /**
     * The same for an uncalibrated correlation, which differs between pictures by about 1 / √20.
     */
    private static final double ASSUMED_PAIRS = 20;

    /**
     * Cross-entropy allows far more noise than pictures have, and so leaves some of the data
     * unused. The residuals move the signal again, within this share of its posterior covariance.
     */
    private static final double REFITTED_SHARE = 0.5;

    /**
     * The fit absorbs a residual's smoothest part, so its correlations sum to this many times what
     * shows.
     */
    private static final double ABSORBED = 2.5;

    private static final double MOST_ADJACENT = 0.9;
    private static final double LEAST_LEVEL = 1e-12;

    private record Plan(Correlation correlation, Kriging hidden, Supplier<Kriging> observed) {}

    private final Residual residual;
    private final Refit refit;
    private final Map<Correlation, Plan> plans = new HashMap<>();
    private boolean[] planned = new boolean[0];
    private int[] adjacentPairs = new int[0];

    MaskRestoration(Residual residual, Workspace workspace) {
        this.residual = residual;
        refit = new Refit(workspace);
    }

    Restored restore(Observation row, Inference inference, List<Estimate> samples, long seed) {
        if (IntStream.range(0, row.seen.length).allMatch(i -> row.seen[i])) {
            return new Restored(
                    row.given,
                    new float[row.given.length],
                    Collections.nCopies(samples.size(), row.given),
                    "");
        }
        Guess guess = new Guess(row, inference);
        Supplier<RandomGenerator> random = new Lazy<>(() -> row.random(~seed));
        return new Restored(
                guess.mean,
                guess.variance,
                samples.stream().map(sample -> guess.draw(sample, random.get())).toList(),
                "");
    }

    /** One row's estimate, and the linear estimator that gave it. */
    private final class Guess {

        final float[] mean;
        final float[] variance;

        private final Observation row;
        private final Noise noise;
        private final float[] centre;
        private final float[] scale;
        private final float[] inverse;
        private final double level;

        private final Estimate estimate;
        private final Plan plan;
        private final boolean logistic;
        private final double misled;

        Guess(Observation row, Inference inference) {
            this.row = row;
            noise = inference.noise();
            estimate = inference.estimate();
            logistic = residual.isLogistic(row.likelihood);
            centre = row.likelihood.mean(noise, estimate.signal());
            float[] even = residual.scale(row.likelihood, noise, centre);
            scale =
                    residual.isUneven() && row.likelihood.isAdditive() && !logistic
                            ? Vectors.times(
                                    even, Unevenness.ofRow(row, centre, estimate.signalVariance()))
                            : even;
            int size = scale.length;
            inverse = new float[size];
            float[] misses = new float[size];
            for (int i = 0; i < size; i++) {
                inverse[i] = scale[i] > 0 ? 1 / scale[i] : 0;
                misses[i] = row.seen[i] ? (row.given[i] - centre[i]) * inverse[i] : 0;
            }
            StatedNoise stated = row.likelihood.stated();
            float[] sensed = stated == null ? new float[size] : Vectors.times(stated.std, inverse);
            level = level(misses, sensed);
            Correlation correlation = correlation(row, misses, sensed, scale);
            misled = misled(correlation);
            IntToDoubleFunction nugget = i -> row.seen[i] ? sensed[i] * sensed[i] / level : 0;
            plan =
                    stated == null
                            ? plans.computeIfAbsent(correlation, key -> plan(row.seen, key, nugget))
                            : plan(row.seen, correlation, nugget);

            float[] spanned =
                    refit.prepare(
                            estimate.factors(),
                            inverse,
                            plan.hidden(),
                            logistic ? plan.observed().get() : null,
                            REFITTED_SHARE / level);
            float[] left = refit.errors(misses);
            float[] unspanned = estimate.unspannedVariance();

            mean = row.given.clone();
            variance = new float[size];
            int[] targets = plan.hidden().targets;
            for (int t = 0; t < targets.length; t++) {
                int i = targets[t];
                mean[i] = residual.clamp(i, centre[i] - scale[i] * left[t]);
                double ofSignal = spanned[t] + unspanned[i] * inverse[i] * inverse[i];
                double ofResidual = level * plan.hidden().variance[t];
                if (logistic) {
                    // Both are shares of p·(1 − p), which a bounded value's variance cannot pass.
                    ofSignal = Math.min(ofSignal, 1);
                    ofResidual *= 1 - ofSignal;
                    double room = residual.mostVariance(i) * inverse[i] * inverse[i] - ofResidual;
                    ofSignal = Math.max(ofSignal, Math.min(room, ofSignal * widening(t)));
                }
                variance[i] =
                        scale[i] > 0
                                ? (float) (scale[i] * scale[i] * (ofSignal + ofResidual))
                                : estimate.signalVariance()[i];
            }
            row.likelihood
                    .categories()
                    .forEach(term -> term.condition(row, estimate.signal(), mean));
            for (int i : targets) {
                variance[i] =
                        residual.problem.data.isNumber(i)
                                ? variance[i]
                                : Math.max(mean[i] * (1 - mean[i]), 0);
            }
        }

        /** Adds to the estimate its own error on data that are simulated about a sample. */
        float[] draw(Estimate sample, RandomGenerator random) {
            float[] signal = sample.signal();
            float[] deviation = row.likelihood.mean(noise, signal);
            for (int i = 0; i < deviation.length; i++) {
                deviation[i] = (deviation[i] - centre[i]) * inverse[i];
            }
            float[] ofSignal = refit.krigingErrors(deviation);
            float[] ofResidual = refit.krigingErrors(plan.correlation().draw(random));
            float[] draw = mean.clone();
            int[] targets = plan.hidden().targets;
            for (int t = 0; t < targets.length; t++) {
                int i = targets[t];
                float about = mean[i] + scale[i] * (float) Math.sqrt(widening(t)) * ofSignal[t];
                double spread = Math.sqrt(level);
                double left = Math.sqrt(plan.hidden().variance[t]);
                draw[i] =
                        logistic
                                ? residual.boundedDraw(
                                        i, about, spread * left, ofResidual[t] / left)
                                : (float) (about + scale[i] * spread * ofResidual[t]);
            }
            for (CategoricalTerm term : row.likelihood.categories()) {
                term.condition(row, signal, draw);
                term.drawHidden(row.seen, draw, random);
            }
            return draw;
        }

        /**
         * Returns by what share of itself the signal's variance is too small. The likelihood allows
         * a bounded picture no more noise than a coin toss has, and a smooth residual can mislead
         * the latent by more: by its level times the sum of its correlations, as in a sandwich
         * estimator.
         */
        private double misled(Correlation correlation) {
            if (!logistic
                    || !residual.widensSignal()
                    || !(correlation instanceof Neighbours near)) {
                return 0;
            }
            double sum = Math.pow((1 + near.adjacent()) / (1 - near.adjacent()), 2);
            double gain = Math.min(Smoothness.MOST_GAIN, 1 + ABSORBED * (sum - 1));
            double allowed = residual.looseness(row.likelihood, noise);
            return allowed > 0 ? Math.max(0, level * gain / allowed - 1) : 0;
        }

        /** Returns the factor on a target's signal variance. Seen neighbours undo much of it. */
        private double widening(int target) {
            double left = plan.hidden().variance[target];
            return 1 + misled * left * left * left;
        }

        /**
         * Returns the residual's level. Values weigh by their scale, since saturated ones say
         * little and have heavy tails.
         *
         * @param sensed the standard deviation of the stated noise, on the scale of the misses w
         */
        private double level(float[] w, float[] sensed) {
            boolean isStated = row.likelihood.stated() != null;
            Columns columns = residual.problem.data.columns.orElse(null);
            if (columns != null && (!isStated || columns.source == Columns.Source.CALIBRATED)) {
                return isStated ? noise.dispersion() / row.startingNoise().dispersion() : 1;
            }
            double usual = logistic ? residual.logisticLevel() : 1;
            double sum = 0;
            double total = Double.MIN_NORMAL;
            double noiseless = Double.MIN_NORMAL;
            for (int i : row.observed) {
                double square = columns == null ? (double) scale[i] * scale[i] : 1;
                double share = usual / (usual + sensed[i] * sensed[i]);
                double weight = square * square * share * share;
                sum += weight * (w[i] * w[i] - sensed[i] * sensed[i]);
                total += weight;
                noiseless += square * square;
            }
            double own = Math.max(sum / total, LEAST_LEVEL);
            if (!logistic && !isStated) {
                return Math.max(own, 1);
            }
            // A residual that the noise would hide is taken to be there.
            double visible = total / noiseless;
            double hidden = residual.isExpected() ? 1 - visible : 0;
            double assumed = usual * Math.max(residual.looseness(row.likelihood, noise), hidden);
            double count = visible * row.observed.length;
            return assumed + (own - assumed) * count / (count + (logistic ? ASSUMED_VALUES : 1));
        }
    }

    private static Plan plan(boolean[] seen, Correlation correlation, IntToDoubleFunction nugget) {
        Kriging.Entries entries =
                (a, b) -> a == b ? 1 + nugget.applyAsDouble(a) : correlation.between(a, b);
        int[] hidden = IntStream.range(0, seen.length).filter(i -> !seen[i]).toArray();
        int[] observed = IntStream.range(0, seen.length).filter(i -> seen[i]).toArray();
        Kriging guesses = new Kriging(hidden, i -> correlation.informants(i, seen), entries);
        // Each observed value is whitened by those before it, as Vecchia proposed.
        Supplier<Kriging> whitening =
                () -> new Kriging(observed, i -> correlation.predecessors(i, seen), entries);
        return new Plan(correlation, guesses, new Lazy<>(whitening));
    }

    /** Returns the correlation that the row's adjacent residuals bear out. */
    private Correlation correlation(Observation row, float[] w, float[] sensed, float[] scale) {
        Neighbours near = residual.neighbours;
        if (!Arrays.equals(row.seen, planned)) {
            plans.clear();
            planned = row.seen;
            adjacentPairs = near == null ? new int[0] : near.adjacentPairs(row.observed, row.seen);
        }
        if (near == null) {
            return residual.correlation;
        }
        double products = 0;
        double squares = Double.MIN_NORMAL;
        double fourths = Double.MIN_NORMAL;
        double ofNoise = 0;
        for (int n = 0; n < adjacentPairs.length; n += 2) {
            int i = adjacentPairs[n];
            int j = adjacentPairs[n + 1];
            double weight = (double) scale[i] * scale[j];
            double square = weight * (w[i] * w[i] + w[j] * w[j]) / 2;
            products += weight * w[i] * w[j];
            squares += square;
            fourths += square * square;
            ofNoise += weight * (sensed[i] * sensed[i] + sensed[j] * sensed[j]) / 2;
        }
        // A calibration holds for its own correlation, which a row can only weaken, and slowly.
        // Otherwise the count is Kish's, since a few strokes may hold all of the residual.
        boolean calibrated = residual.hasCalibratedCorrelation();
        double pairs = calibrated ? adjacentPairs.length / 2.0 : squares * squares / fourths;
        double assumed = calibrated ? ASSUMED_VALUES : ASSUMED_PAIRS;
        double visible = Math.max(0, 1 - ofNoise / squares);
        double shown = pairs * visible * products / squares + assumed * near.adjacent();
        double most = calibrated ? near.adjacent() : MOST_ADJACENT;
        return near.withAdjacent(Math.min(most, shown / (pairs * visible * visible + assumed)));
    }
}
