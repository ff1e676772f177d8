package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.residual.Restored;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Solves rows that are seen directly in Gaussian noise, or that are to be denoised.
 *
 * <p>The first solve adds a white residual to the noise. A real residual is smooth, and is largest
 * at edges, which the default likelihood and its calibration allow for. So where a row's misses are
 * mostly residual, its gaps are filled as if no noise had been stated.
 */
final class NoisyInverter implements Inverter {
    /** Misses with this many times the noise's variance are mostly residual. */
    private static final double MOSTLY_RESIDUAL = 2;

    /**
     * So are misses with this correlation between neighbours, which is about half of a real
     * picture's.
     */
    private static final double SMOOTH = 0.2;

    private final Problem problem;
    private final SolverPool first;
    private final Supplier<Inverter> byDefault;

    NoisyInverter(Problem problem, SolverPool first, Supplier<Inverter> byDefault) {
        this.problem = problem;
        this.first = first;
        this.byDefault = byDefault;
    }

    @Override
    public List<Posterior> solve(
            List<Measurement> measurements, SolverOptions options, @Nullable Progress progress) {
        boolean keeps = options.keepObserved().orElse(true);
        if (problem.hasDefaultLikelihood()
                && keeps
                && measurements.stream().allMatch(row -> row.noiseStd().length == 0)) {
            return byDefault.get().solve(measurements, options, progress);
        }
        List<Posterior> results = new ArrayList<>(first.solve(measurements, options, progress));
        List<Integer> again = new ArrayList<>();
        for (int r = 0; r < results.size(); r++) {
            Measurement row = measurements.get(r);
            if (!results.get(r).status().isUsable()) {
                continue;
            }
            if (options.keepObserved().orElse(false)) {
                Restored given = new Restored(row.values(), new float[row.size()], List.of(), "");
                results.set(r, withObserved(results.get(r), row, given));
            }
            if (options.method() == SolverOptions.Method.MLVAMP
                    && hasGaps(row)
                    && isMostlyResidual(row, results.get(r))) {
                again.add(r);
            }
        }
        if (again.isEmpty()) {
            return results;
        }
        // The default likelihood refuses values far outside its range, and the first answer then
        // stands.
        SolverOptions plain =
                options.toBuilder().optKeepObserved(true).optSkipBadRows(true).build();
        List<Posterior> filled =
                byDefault
                        .get()
                        .solve(
                                again.stream()
                                        .map(r -> measurements.get(r).withNoiseStd())
                                        .toList(),
                                plain);
        for (int n = 0; n < filled.size(); n++) {
            int r = again.get(n);
            if (filled.get(n).status().isUsable()) {
                Posterior stated = results.get(r);
                Posterior gaps = filled.get(n);
                Posterior merged = gaps.with(gaps.solve().withNoiseOf(stated.solve()), gaps.data());
                results.set(r, withObserved(merged, measurements.get(r), stated.data()));
            }
        }
        return results;
    }

    private static boolean hasGaps(Measurement row) {
        boolean[] seen = row.observed();
        return IntStream.range(0, seen.length).anyMatch(i -> !seen[i]);
    }

    private boolean isMostlyResidual(Measurement row, Posterior found) {
        boolean stated = row.noiseStd().length > 0 || problem.likelihood.stated() != null;
        if (stated) {
            return found.solve().noise().dispersion()
                            > MOSTLY_RESIDUAL * Math.pow(found.noiseStd(), 2)
                    || first.residual.isHidden(found.signal(), row.observed(), found.noiseStd());
        }
        ImageShape image = problem.data.image.orElse(null);
        if (problem.hasDefaultLikelihood()
                || image == null
                || problem.stated.kind() != Likelihood.Kind.GAUSSIAN) {
            return problem.hasDefaultLikelihood();
        }
        boolean[] seen = row.observed();
        float[] misses = Vectors.plus(row.values(), -1, found.signal());
        int right = image.index(0, 1, 0);
        double products = 0;
        double squares = 0;
        int pairs = 0;
        for (int i = 0; i + right < seen.length; i++) {
            if (seen[i] && seen[i + right]) {
                products += misses[i] * misses[i + right];
                squares += (misses[i] * misses[i] + misses[i + right] * misses[i + right]) / 2;
                pairs++;
            }
        }
        return products > squares * Math.max(SMOOTH, 3 / Math.sqrt(pairs));
    }

    /** Replaces the observed values of a result. With no draws given, its own hold their means. */
    private static Posterior withObserved(Posterior result, Measurement row, Restored observed) {
        boolean[] seen = row.observed();
        Restored old = result.data();
        List<float[]> merged = new ArrayList<>();
        for (float[] draw : old.draws()) {
            List<float[]> own = observed.draws();
            merged.add(
                    choose(seen, own.isEmpty() ? observed.mean() : own.get(merged.size()), draw));
        }
        float[] mean = choose(seen, observed.mean(), old.mean());
        float[] variance = choose(seen, observed.variance(), old.variance());
        return result.withRestored(new Restored(mean, variance, merged, old.advice()));
    }

    private static float[] choose(boolean[] seen, float[] observed, float[] hidden) {
        float[] values = hidden.clone();
        for (int i = 0; i < values.length; i++) {
            values[i] = seen[i] ? observed[i] : hidden[i];
        }
        return values;
    }
}
