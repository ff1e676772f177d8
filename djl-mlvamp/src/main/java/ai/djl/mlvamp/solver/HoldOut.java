package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.calibration.RatioFit;
import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.mlvamp.model.VarianceFactors;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;

/**
 * The errors that an {@link Inverter} made on values that were held out from it, beside the
 * variances that it reported. Every calibration of error bars takes these steps: hide, solve,
 * score, and fit the factors that make the variances equal the squared errors. Immutable.
 */
public final class HoldOut {

    /** Half the width of a Gaussian's 90% interval, in standard deviations. */
    private static final double NINETY_PERCENT = 1.645;

    /**
     * How well the held-out values were restored.
     *
     * @param rmse the root mean square error; NaN if there were no such values
     * @param coverage the share of the values that lie in their 90% intervals
     * @param errorOverVariance 1 for error bars that are right, and more for those that are too
     *     narrow
     * @param count the number of values
     */
    public record Score(double rmse, double coverage, double errorOverVariance, long count) {

        /** Ranks scores. Covering 85% counts as 8% more error, and covering 70% as 60% more. */
        double loss() {
            double miss = Math.abs(coverage - 0.9);
            return Double.isNaN(rmse)
                    ? Double.POSITIVE_INFINITY
                    : rmse * (1 + miss + 10 * miss * miss);
        }
    }

    /**
     * One example, restored.
     *
     * @param scored the values that were hidden, and whose truth is known
     * @param squares the squared error of each of those, in its unit
     * @param variances its variance, in the same unit
     */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    private record Trial(
            Measurement truth, int[] depths, int[] scored, float[] squares, float[] variances) {}

    private final List<Trial> trials = new ArrayList<>();

    HoldOut() {}

    /**
     * Scores one estimate.
     *
     * @param truth the example, whose own gaps are not scored
     * @param depths each value's depth in its gap: 0 where it was observed, and 1 throughout behind
     *     an operator
     * @param mean the estimate
     * @param std its standard deviation
     */
    public static HoldOut of(Measurement truth, int[] depths, float[] mean, float[] std) {
        HoldOut one = new HoldOut();
        one.add(truth, depths, mean, std, Vectors.filled(mean.length, 1));
        return one;
    }

    /**
     * Adds an estimate while a test is being built, in a unit for each value. A value whose unit is
     * NaN is not scored.
     */
    void add(Measurement truth, int[] depths, float[] mean, float[] std, float[] units) {
        int[] scored =
                Indices.where(
                        truth.size(), i -> truth.isObserved(i) && depths[i] > 0 && units[i] > 0);
        float[] squares = new float[scored.length];
        float[] variances = new float[scored.length];
        for (int n = 0; n < scored.length; n++) {
            int i = scored[n];
            squares[n] = (float) Math.pow((mean[i] - truth.value(i)) / units[i], 2);
            variances[n] = (float) Math.pow(std[i] / units[i], 2);
        }
        trials.add(new Trial(truth, depths.clone(), scored, squares, variances));
    }

    /** Returns several tests as one. */
    public static HoldOut join(List<HoldOut> parts) {
        HoldOut all = new HoldOut();
        parts.forEach(part -> all.trials.addAll(part.trials));
        return all;
    }

    /** Returns the figures. */
    public Score score() {
        double squares = 0;
        double variances = 0;
        double covered = 0;
        long count = 0;
        for (Trial trial : trials) {
            for (int n = 0; n < trial.scored.length; n++) {
                squares += trial.squares[n];
                variances += trial.variances[n];
                double bound = NINETY_PERCENT * NINETY_PERCENT * trial.variances[n];
                covered += trial.squares[n] <= bound ? 1 : 0;
                count++;
            }
        }
        return new Score(Math.sqrt(squares / count), covered / count, squares / variances, count);
    }

    /**
     * Returns the factors by depth. Depths that no gap reached get that of the deepest that one
     * did.
     */
    public VarianceFactors fitByDepth() {
        RatioFit fit = new RatioFit(VarianceFactors.DEPTHS);
        int deepest = 0;
        for (Trial trial : trials) {
            for (int n = 0; n < trial.scored.length; n++) {
                int group = VarianceFactors.group(trial.depths[trial.scored[n]]);
                fit.add(group, trial.squares[n], trial.variances[n]);
                deepest = Math.max(deepest, group);
            }
        }
        float[] factors = fit.ratios(Optional.empty());
        Arrays.fill(factors, deepest, factors.length, factors[deepest]);
        return new VarianceFactors(factors);
    }

    /**
     * Returns the factors by depth, and those by position that they leave wanting.
     *
     * @param grid what the positions are smoothed over
     * @param units NaN for a value that keeps its variance; such a value has a depth of 1
     */
    VarianceFactors fit(Optional<ImageShape> grid, float[] units) {
        VarianceFactors byDepth = fitByDepth();
        RatioFit fit = new RatioFit(units.length);
        for (Trial trial : scaled(byDepth::at).trials) {
            for (int n = 0; n < trial.scored.length; n++) {
                fit.add(trial.scored[n], trial.squares[n], trial.variances[n]);
            }
        }
        float[] byPosition = fit.ratios(grid);
        for (int i = 0; i < units.length; i++) {
            byPosition[i] = Float.isNaN(units[i]) ? 1 / byDepth.byDepth()[0] : byPosition[i];
        }
        return new VarianceFactors(byDepth.byDepth(), byPosition);
    }

    /**
     * Returns the trials with holes, or those with scattered gaps. If there are none, it returns
     * the others.
     */
    HoldOut withHoles(boolean holes) {
        HoldOut alike = join(List.of(this));
        alike.trials.removeIf(trial -> Calibration.GapFactors.hasHoles(trial.depths) != holes);
        return alike.trials.isEmpty() ? this : alike;
    }

    /**
     * Returns the test as it would be with factors on the variances.
     *
     * @param factorsAt gives each value's factor from the depths, as {@link VarianceFactors#at}
     *     does
     */
    public HoldOut scaled(Function<int[], float[]> factorsAt) {
        HoldOut scaled = new HoldOut();
        for (Trial trial : trials) {
            float[] variances = Vectors.picked(factorsAt.apply(trial.depths), trial.scored);
            variances = Vectors.times(variances, trial.variances);
            scaled.trials.add(
                    new Trial(trial.truth, trial.depths, trial.scored, trial.squares, variances));
        }
        return scaled;
    }

    /**
     * Returns the score with factors that were not fitted to it: each half of the examples gets the
     * other half's.
     */
    Score crossFitted(Function<HoldOut, Function<int[], float[]>> fit) {
        Map<Measurement, Integer> places = new HashMap<>();
        HoldOut even = new HoldOut();
        HoldOut odd = new HoldOut();
        for (Trial trial : trials) {
            int place = places.computeIfAbsent(trial.truth, truth -> places.size());
            (place % 2 == 0 ? even : odd).trials.add(trial);
        }
        return join(List.of(even.scaled(fit.apply(odd)), odd.scaled(fit.apply(even)))).score();
    }
}
