package ai.djl.mlvamp.internal.calibration;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
import java.nio.FloatBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.function.BiFunction;

/** Learns the factors that make the variances of restored values equal their squared errors. */
public final class VarianceFit {

    /**
     * One example, restored. Each number is in its value's own unit.
     *
     * @param scored the values whose truth is known, and that were not observed
     */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    public record Trial(GapDepths gaps, int[] scored, float[] errors, float[] variances) {}

    private VarianceFit() {}

    /**
     * Returns the factors for gaps. A kind of gap that the trials lack gets those of the other
     * kind.
     */
    public static VarianceFactors ofGaps(List<Trial> trials, Optional<ImageShape> grid, int size) {
        FloatBuffer all = FloatBuffer.allocate(2 * (VarianceFactors.DEPTHS + size));
        for (boolean holes : new boolean[] {false, true}) {
            List<Trial> alike =
                    trials.stream().filter(trial -> trial.gaps().hasHoles == holes).toList();
            List<Trial> used = alike.isEmpty() ? trials : alike;
            float[] byDepth = byDepth(used);
            all.put(byDepth)
                    .put(
                            byPosition(
                                    used,
                                    grid,
                                    size,
                                    (trial, i) ->
                                            byDepth[
                                                    VarianceFactors.group(
                                                            trial.gaps().depths[i])]));
        }
        return new VarianceFactors(all.array());
    }

    /** Returns the factor at each position behind a sensor, where no value is observed. */
    public static float[] ofSensor(List<Trial> trials, Optional<ImageShape> grid, int size) {
        float overall = byDepth(trials)[VarianceFactors.DEPTHS - 1];
        float[] factors = byPosition(trials, grid, size, (trial, i) -> overall);
        Vectors.scale(factors, overall, factors, size);
        return factors;
    }

    /**
     * Returns the factors by depth. Depths that no trial reached get that of the deepest that one
     * did.
     */
    public static float[] byDepth(List<Trial> trials) {
        RatioFit fit = new RatioFit(VarianceFactors.DEPTHS);
        int deepest = 0;
        for (Trial trial : trials) {
            for (int i : trial.scored()) {
                int group = VarianceFactors.group(trial.gaps().depths[i]);
                fit.add(group, trial.errors()[i] * trial.errors()[i], trial.variances()[i]);
                deepest = Math.max(deepest, group);
            }
        }
        float[] factors = fit.ratios(Optional.empty());
        Arrays.fill(factors, deepest, factors.length, factors[deepest]);
        return factors;
    }

    private static float[] byPosition(
            List<Trial> trials,
            Optional<ImageShape> grid,
            int size,
            BiFunction<Trial, Integer, Float> earlier) {
        RatioFit fit = new RatioFit(size);
        for (Trial trial : trials) {
            for (int i : trial.scored()) {
                fit.add(
                        i,
                        trial.errors()[i] * trial.errors()[i],
                        earlier.apply(trial, i) * trial.variances()[i]);
            }
        }
        return fit.ratios(grid);
    }
}
