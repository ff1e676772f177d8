package ai.djl.mlvamp.command.experiments;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.solver.ErrorPrediction;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import java.io.IOException;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** The paper's Figure 1: ML-VAMP against its state evolution, on a random network. */
@Command(
        name = "figure1",
        description = "Reproduces the paper's Figure 1: a random network against state evolution.")
public final class Figure1Command extends Experiment {

    private static final int ITERATIONS = 50;
    private static final int TRACED_MEASUREMENTS = 300;
    private static final int TRACED_HALVES = 50;
    private static final String ERROR = "Median latent NMSE (dB)";
    private static final String PREDICTED = "State evolution";

    @Option(
            names = "--trials",
            paramLabel = "N",
            description = "The latents for each point (default 200).")
    int trials = 200;

    @Override
    protected void run() throws IOException {
        Checks.between("--trials", trials, 1, 100_000);
        start();
        Plot along = new Plot("Along a run, 300 measurements", "Half-iteration", ERROR, false);
        Plot ending = new Plot("After 50 iterations", "Measurements", ERROR, false);
        for (int measurements = 100; measurements <= 600; measurements += 100) {
            RandomNetwork network = new RandomNetwork(measurements, trials, options().seed());
            ErrorPrediction prediction = network.builder.buildStateEvolution().predict(ITERATIONS);
            double predicted = prediction.finalLatentNmseDb();
            double error = network.error(network.solve(Rivals.plain(ITERATIONS)));
            ending.add(PREDICTED, "", measurements, predicted);
            ending.add("ML-VAMP, adaptive damping", "", measurements, error);
            print("%d measurements: %.1f dB, predicted %.1f dB", measurements, error, predicted);
            if (measurements == TRACED_MEASUREMENTS) {
                trace(along, network, prediction.latentNmseDbByHalfIteration());
            }
        }
        write("figure1", List.of(along, ending));
    }

    private void trace(Plot plot, RandomNetwork network, double[] predicted) {
        SolverOptions.Builder undamped = Rivals.plain(TRACED_HALVES / 2).toBuilder().optDamping(1);
        List<Posterior> results = network.solve(undamped.optTolerance(0).optTrace(true).build());
        double gap = 0;
        for (int half = 0; half < TRACED_HALVES; half++) {
            int at = half;
            double error = network.error(results, result -> traced(result, at));
            plot.add(PREDICTED, "", half + 1, predicted[half]);
            plot.add("ML-VAMP, undamped", "", half + 1, error);
            gap = Math.max(gap, Math.abs(error - predicted[half]));
        }
        print("  largest gap along the undamped run: %.1f dB", gap);
    }

    /** A run that has failed by some half-iteration has no estimate there. */
    private static float[] traced(Posterior result, int half) {
        List<float[]> trace = result.latentTrace();
        return half < trace.size() ? trace.get(half) : Vectors.times(Float.NaN, result.latent());
    }
}
