package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Inverter;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.solver.Warning;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.List;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Any generator's windows, as an inverter solves them. It counts their warnings. One object serves
 * one solve.
 */
final class SolvedWindows implements WindowModel {

    private final Inverter inverter;
    final SolverOptions options;
    private final @Nullable Progress progress;
    private final boolean denoises;
    private long solved;
    private long poor;
    private long rough;

    SolvedWindows(
            Inverter inverter,
            boolean denoises,
            SolverOptions options,
            @Nullable Progress progress) {
        this.inverter = inverter;
        this.denoises = denoises;
        this.options =
                options.toBuilder()
                        .optSamples(0)
                        .optFindDamage(false)
                        .optSkipBadRows(false)
                        .build();
        this.progress = progress;
    }

    @Override
    public List<Moments> solve(List<float[]> windows) {
        List<Moments> all = new ArrayList<>();
        for (Posterior found : posteriors(windows, options)) {
            float[] std = denoises ? found.signalStd() : found.restoredStd();
            all.add(
                    new Moments(
                            denoises ? found.signal() : found.restored(), Vectors.times(std, std)));
        }
        return all;
    }

    @Override
    public List<float[]> draw(List<float[]> windows, RandomGenerator random) {
        SolverOptions one = options.toBuilder().optSamples(1).optSeed(random.nextLong()).build();
        return posteriors(windows, one).stream()
                .map(found -> found.restoredSamples().get(0))
                .toList();
    }

    List<Posterior> posteriors(List<float[]> windows, SolverOptions how) {
        if (progress != null) {
            progress.reset("Solving windows", windows.size());
        }
        List<Measurement> rows =
                windows.stream().map(own -> Measurement.of(own).withNanHidden()).toList();
        List<Posterior> results = inverter.solve(rows, how, progress);
        for (Posterior found : results) {
            if (!found.status().isUsable()) {
                throw new IllegalArgumentException("A window could not be solved. " + found.note());
            }
            solved++;
            poor += found.poorFit() ? 1 : 0;
            rough +=
                    found.warnings().stream()
                                    .anyMatch(
                                            warning -> warning.kind() == Warning.Kind.ROUGH_SPREAD)
                            ? 1
                            : 0;
        }
        if (progress != null) {
            progress.end();
        }
        return results;
    }

    /** Returns the warnings that hold for a fifth of the windows or more. */
    List<Warning> warnings() {
        List<Warning> warnings = new ArrayList<>();
        if (5 * poor > solved) {
            warnings.add(
                    new Warning(
                            Warning.Kind.POOR_FIT,
                            "The model does not explain "
                                    + 100 * poor / solved
                                    + "% of the windows, so do not trust the result; check the"
                                    + " mask's polarity, and that the model was trained on such"
                                    + " data"));
        }
        if (5 * rough > solved) {
            warnings.add(
                    new Warning(
                            Warning.Kind.ROUGH_SPREAD,
                            "The spread of many windows is rough, and may be several times too"
                                    + " narrow"));
        }
        return warnings;
    }
}
