package ai.djl.mlvamp.command.experiments;

import ai.djl.MalformedModelException;
import ai.djl.engine.Engine;
import ai.djl.mlvamp.command.support.BandTest;
import ai.djl.mlvamp.command.support.Models;
import ai.djl.mlvamp.engine.MlVampEngineProvider;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.importer.OnnxExport;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import java.util.function.IntFunction;
import java.util.function.ToDoubleFunction;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** Plots error against time for every solver, and measures latency, threads and loading. */
@Command(
        name = "benchmark",
        description =
                "Plots error against time for every solver, on MNIST and on a random network.")
public final class BenchmarkCommand extends Experiment {

    private static final String TIME = "Milliseconds per problem, one thread";
    private static final List<Integer> LARGE_WIDTHS = List.of(128, 1024, 2048, 12288);
    private static final int LARGE_ROWS = 64;
    private static final double SECONDS_PER_POINT = 1.5;

    @Mixin final Digits digits = new Digits();

    @Option(
            names = "--most-steps",
            paramLabel = "N",
            description = "Leaves out the points with more steps than this (default 3000).")
    int mostSteps = 3000;

    @Option(names = "--large", description = "Also measures a 128-1024-2048-12288 decoder.")
    boolean large;

    @Override
    protected void run() throws IOException, MalformedModelException {
        Path target = folder();
        BandTest test = digits.test();
        Plot mnist = new Plot("MNIST inpainting", TIME, "MSE on the hidden pixels", true);
        Plot synthetic =
                new Plot("Random network, 300 measurements", TIME, "Median latent NMSE (dB)", true);
        // Starting the engines is not part of loading a model.
        Engine.getEngine(MlVampEngineProvider.ENGINE_NAME);
        Engine.getEngine("OnnxRuntime");
        long started = System.nanoTime();
        try (InverseProblem problem = digits.problem()) {
            print(
                    "Loading, checking and preparing the model: %.2f s",
                    (System.nanoTime() - started) / 1e9);
            measureDefault(problem, test.measurements());
            sweep(mnist, problem, test.measurements(), test::error);
        }
        RandomNetwork network = new RandomNetwork(RandomNetwork.PAPER_WIDTHS, 300, 0);
        try (InverseProblem problem = network.problem.build()) {
            sweep(
                    synthetic,
                    problem,
                    network.simulate(problem, Math.min(digits.count, 200)),
                    results ->
                            network.medianNmseDb(results.stream().map(Posterior::latent).toList()));
        }
        Plot.write(target, "benchmark", List.of(mnist, synthetic));
        announce("benchmark");
        if (large) {
            measureLarge();
        }
    }

    private void measureDefault(InverseProblem problem, List<Measurement> data) {
        ToDoubleFunction<SolverOptions.Builder> time =
                options -> Timed.solve(problem, data, options.build(), 4).milliseconds();
        double batched = time.applyAsDouble(SolverOptions.builder());
        double alone = time.applyAsDouble(SolverOptions.builder().optBatchSize(1));
        double paired = time.applyAsDouble(SolverOptions.builder().optThreads(2));
        print(
                "Default: %.3f ms an image in batches, %.3f ms alone; two threads give %.2fx",
                batched, alone, batched / paired);
    }

    private void sweep(
            Plot plot,
            InverseProblem problem,
            List<Measurement> data,
            ToDoubleFunction<List<Posterior>> error) {
        BiConsumer<String, Map.Entry<String, SolverOptions>> point =
                (curve, setting) -> {
                    Timed timed = Timed.solve(problem, data, setting.getValue(), SECONDS_PER_POINT);
                    double value = error.applyAsDouble(timed.results());
                    plot.add(curve, setting.getKey(), timed.milliseconds(), value);
                    print(
                            "%-20s %-12s %8.3f ms  %.4f",
                            curve, setting.getKey(), timed.milliseconds(), value);
                };
        point.accept("Default", Map.entry("defaults", SolverOptions.defaults()));
        for (Curve curve :
                List.of(
                        new Curve("Plain ML-VAMP", Rivals::plain, List.of(5, 10, 20, 50)),
                        new Curve("Adam, paper's rate", Rivals::paperAdam, List.of(200, 500, 1500)),
                        new Curve("Adam, tuned", Rivals::tunedAdam, List.of(25, 50, 100, 200, 500)),
                        new Curve("SGLD", Rivals::sgld, List.of(300, 1000, 3000, 10_000)))) {
            curve.steps().stream()
                    .filter(steps -> steps <= mostSteps)
                    .forEach(
                            steps ->
                                    point.accept(
                                            curve.name(),
                                            Map.entry(
                                                    steps + " steps",
                                                    curve.options().apply(steps))));
        }
    }

    private record Curve(String name, IntFunction<SolverOptions> options, List<Integer> steps) {}

    private void measureLarge() throws IOException, MalformedModelException {
        RandomGenerator random = new SplittableRandom(0);
        Path file = Files.createTempFile("large", ".onnx");
        try {
            OnnxExport.write(
                    RandomNetwork.generator(LARGE_WIDTHS, Activations.SIGMOID, random), file);
            long started = System.nanoTime();
            Generator generator = Models.load(file.toString());
            try (InverseProblem problem = InverseProblem.builder(generator).build()) {
                print(
                        "Large decoder: loading, checking and preparing take %.1f s",
                        (System.nanoTime() - started) / 1e9);
                boolean[] observed = Mask.hideRows(48, 143).observed(64, 192);
                List<float[]> signals =
                        Stream.generate(
                                        () ->
                                                generator.generate(
                                                        generator
                                                                .prior()
                                                                .sample(
                                                                        generator.latentSize(),
                                                                        random)))
                                .limit(LARGE_ROWS)
                                .toList();
                List<Measurement> data =
                        signals.stream()
                                .map(
                                        signal ->
                                                Measurement.of(
                                                        problem.simulate(signal, random), observed))
                                .toList();
                Map<String, SolverOptions> solvers =
                        new TreeMap<>(
                                Map.of(
                                        "default",
                                        SolverOptions.defaults(),
                                        "tuned Adam",
                                        Rivals.tunedAdam(200),
                                        "refined",
                                        SolverOptions.builder().optRefineSteps(50).build()));
                solvers.forEach(
                        (name, options) -> {
                            Timed timed = Timed.solve(problem, data, options, 0);
                            double error =
                                    IntStream.range(0, LARGE_ROWS)
                                            .mapToDouble(
                                                    r -> {
                                                        float[] miss =
                                                                timed.results().get(r).signal();
                                                        Vectors.addScaled(
                                                                miss,
                                                                -1,
                                                                signals.get(r),
                                                                miss.length);
                                                        return Vectors.dot(miss, miss)
                                                                / miss.length;
                                                    })
                                            .average()
                                            .orElseThrow();
                            print(
                                    "  %-10s %6.1f ms an image, signal MSE %.5f; %s",
                                    name, timed.milliseconds(), error, timed.results().get(0));
                        });
            }
        } finally {
            Files.delete(file);
        }
    }
}
