package ai.djl.mlvamp.command.experiments;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.command.support.Models;
import ai.djl.mlvamp.importer.OnnxExport;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.SolverOptions;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;

/** Measures each route on a random dense decoder, with half of each binary image hidden. */
final class LargeDecoder {

    private LargeDecoder() {}

    static void measure(List<Integer> widths, int rows, Report report)
            throws IOException, MalformedModelException {
        RandomGenerator random = new SplittableRandom(0);
        Path file = Files.createTempFile("large", ".onnx");
        try {
            OnnxExport.write(RandomNetwork.generator(widths, Activations.SIGMOID, random), file);
            long started = System.nanoTime();
            Generator generator = Models.load(file.toString());
            report.print(
                    "Dense decoder %s (%d problems): loading and checking take %.1f s",
                    widths, rows, Timed.secondsSince(started));
            compare(generator, rows, random, report);
        } finally {
            Files.delete(file);
        }
    }

    private static void compare(
            Generator generator, int rows, RandomGenerator random, Report report) {
        int size = generator.outputSize();
        boolean[] observed = new boolean[size];
        Arrays.fill(observed, true);
        Arrays.fill(observed, size / 4, 3 * size / 4, false);
        Map<String, SolverOptions> solvers = new LinkedHashMap<>();
        solvers.put("Default", SolverOptions.defaults());
        solvers.put("--refine-steps 0", SolverOptions.builder().optRefineSteps(0).build());
        solvers.put("--refine-steps 50", SolverOptions.builder().optRefineSteps(50).build());
        try (InverseProblem ours = InverseProblem.builder(generator).build();
                InverseProblem plain =
                        InverseProblem.builder(generator)
                                .optLikelihood(Likelihood.bernoulli())
                                .build()) {
            List<float[]> signals = new ArrayList<>();
            List<Measurement> data = new ArrayList<>();
            for (int r = 0; r < rows; r++) {
                float[] latent = generator.prior().sample(generator.latentSize(), random);
                signals.add(generator.generate(latent));
                data.add(Measurement.of(ours.simulate(signals.get(r), random), observed));
            }
            solvers.forEach((name, options) -> time(name, ours, options, data, signals, report));
            time("Adam, tuned, 200", plain, Rivals.tunedAdam(200), data, signals, report);
        }
    }

    private static void time(
            String name,
            InverseProblem problem,
            SolverOptions options,
            List<Measurement> data,
            List<float[]> signals,
            Report report) {
        // The first solve on ML-VAMP's routes takes an SVD of each layer.
        Timed first = Timed.solve(problem, data.subList(0, 1), options, 0);
        Timed timed = Timed.solve(problem, data, options, 0);
        report.print(
                "  %-18s route %-8s first answer %4.1f s, then %6.1f ms an image; signal MSE %.5f",
                name,
                problem.route(options),
                first.milliseconds() / 1e3,
                timed.milliseconds(),
                Contest.signalError(timed.results(), signals));
    }
}
