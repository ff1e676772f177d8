package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.Route;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.ArrayList;
import java.util.IntSummaryStatistics;
import java.util.List;
import java.util.random.RandomGenerator;

/**
 * Any generator's windows, as an inverse problem solves them.
 *
 * @param denoises whether observed values are estimated too
 * @param fits counts each window that fits poorly as 1, and each other as 0
 */
record SolvedWindows(
        Window window,
        InverseProblem problem,
        SolverOptions options,
        boolean denoises,
        IntSummaryStatistics fits)
        implements WindowModel {

    /** Returns the model that fills gaps. */
    static SolvedWindows of(InverseProblem problem, SolverOptions options) {
        Window window = Window.of(problem.generator(), problem.route(options) == Route.EXACT);
        SolverOptions.Builder own =
                options.toBuilder().optSamples(0).optFindDamage(false).optSkipBadRows(false);
        return new SolvedWindows(window, problem, own.build(), false, new IntSummaryStatistics());
    }

    @Override
    public List<Estimates> solve(List<float[]> windows) {
        List<Estimates> all = new ArrayList<>();
        for (Posterior found : posteriors(windows, options)) {
            float[] std = denoises ? found.signalStd() : found.restoredStd();
            float[] mean = denoises ? found.signal() : found.restored();
            all.add(new Estimates(mean, Vectors.times(std, std)));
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

    @Override
    public SolvedWindows withNoise(double std) {
        return under(problem.generator(), Likelihood.gaussian(std));
    }

    /** Returns the median of the noise levels that some windows learn. */
    double learnNoise(List<float[]> windows) {
        Generator plain = problem.generator().calibrated(own -> own.withNoise());
        List<Posterior> all =
                under(plain, Likelihood.gaussianOfUnknownNoise()).posteriors(windows, options);
        return all.stream().mapToDouble(Posterior::noiseStd).sorted().toArray()[all.size() / 2];
    }

    private SolvedWindows under(Generator generator, Likelihood likelihood) {
        InverseProblem noisy = InverseProblem.builder(generator).optLikelihood(likelihood).build();
        return new SolvedWindows(window, noisy, options, true, new IntSummaryStatistics());
    }

    private List<Posterior> posteriors(List<float[]> windows, SolverOptions how) {
        List<Measurement> rows =
                windows.stream().map(own -> Measurement.of(own).withNanHidden()).toList();
        List<Posterior> results = problem.solve(rows, how);
        for (Posterior found : results) {
            if (!found.status().isUsable()) {
                throw new IllegalArgumentException("A window could not be solved. " + found.note());
            }
            synchronized (fits) {
                fits.accept(found.poorFit() ? 1 : 0);
            }
        }
        return results;
    }
}
