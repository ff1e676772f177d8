package ai.djl.mlvamp.command.experiments;

import ai.djl.MalformedModelException;
import ai.djl.Model;
import ai.djl.engine.EngineException;
import ai.djl.mlvamp.internal.graph.CompiledGraph;
import ai.djl.mlvamp.internal.graph.Passes;
import ai.djl.mlvamp.internal.linalg.Logistic;
import ai.djl.mlvamp.internal.linalg.MatrixProduct;
import ai.djl.mlvamp.internal.linalg.NativeFloats;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Graph;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.Shape;
import ai.djl.training.ParameterStore;
import java.io.IOException;
import java.nio.FloatBuffer;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.DoubleUnaryOperator;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/** Times a graph's batched forward pass in our code and in the runtimes, each on one thread. */
final class ForwardPass {

    private static final int ROWS = SolverOptions.defaults().batchSize();
    private static final int PEAK_SIDE = 1024;

    /** Far above rounding, and far below what other weights give. */
    private static final double MOST_DIFFERENCE = 1e-3;

    private final Generator generator;
    private final Graph graph;
    private final Report report;
    private final double seconds;
    private final float[][] latents = new float[ROWS][];
    private final double peak;

    /** Measures the matrix product's peak. Each pass will be repeated for some seconds. */
    ForwardPass(Generator generator, Graph graph, Report report, double seconds) {
        this.generator = generator;
        this.graph = graph;
        this.report = report;
        this.seconds = seconds;
        RandomGenerator random = new SplittableRandom(0);
        Arrays.setAll(latents, r -> generator.prior().sample(generator.latentSize(), random));
        peak = peakFlops(seconds);
    }

    /**
     * Prints a line for each runtime. PyTorch's threads are fixed as its engine starts, so the
     * caller limits them.
     */
    void measure(Path onnx, @Nullable Path script) throws IOException, MalformedModelException {
        report.print(
                "Forward pass of %.2f MFLOP, in batches of %d; a square product of %d reaches %.0f"
                        + " GFLOP/s",
                2e-6 * graph.multiplyAdds(), ROWS, PEAK_SIDE, peak / 1e9);
        measureOurs();
        try (Model model = Model.newInstance("decoder", "OnnxRuntime")) {
            model.load(onnx, null, Map.of("intraOpNumThreads", "1", "interOpNumThreads", "1"));
            measureRuntime("ONNX Runtime", model);
        }
        if (script != null) {
            try (Model model = Model.newInstance("decoder", "PyTorch")) {
                model.load(script);
                measureRuntime("TorchScript in PyTorch", model);
            } catch (EngineException e) {
                leaveOut("TorchScript in PyTorch", "PyTorch cannot load " + script);
            }
        }
    }

    /** The solvers fold the output's activation into the likelihood; the runtimes compute it. */
    private void measureOurs() {
        Passes passes = new Passes(CompiledGraph.of(graph).program(), new Workspace());
        float[][] labels = new float[ROWS][0];
        Activation last = generator.outputActivation();
        DoubleUnaryOperator activation =
                last.equals(Activations.SIGMOID) ? Logistic::value : last::value;
        time("Ours, up to the logits", () -> passes.forward(latents, labels, ROWS));
        time(
                "Ours, with the activation",
                () -> {
                    for (float[] row : passes.forward(latents, labels, ROWS)) {
                        for (int i = 0; i < row.length; i++) {
                            row[i] = (float) activation.applyAsDouble(row[i]);
                        }
                    }
                });
    }

    /** DJL does not describe a model's input, so the two usual shapes of a latent are tried. */
    private void measureRuntime(String name, Model model) {
        FloatBuffer flat = FloatBuffer.allocate(ROWS * generator.latentSize());
        Arrays.stream(latents).forEach(flat::put);
        Shape rows = new Shape(ROWS, generator.latentSize());
        String reason = "";
        for (Shape shape : List.of(rows, rows.add(1, 1))) {
            try {
                if (agrees(forward(model, flat.array(), shape))) {
                    time(name, () -> forward(model, flat.array(), shape));
                } else {
                    leaveOut(name, "its outputs differ from ours, so it is another model");
                }
                return;
            } catch (EngineException | IllegalArgumentException e) {
                reason += (reason.isEmpty() ? "it cannot run latents of shape " : " or ") + shape;
            }
        }
        leaveOut(name, reason);
    }

    private static float[] forward(Model model, float[] latents, Shape shape) {
        try (NDManager scope = model.getNDManager().newSubManager()) {
            NDList input = new NDList(scope.create(latents, shape));
            ParameterStore parameters = new ParameterStore(scope, false);
            try (NDList output = model.getBlock().forward(parameters, input, false)) {
                return output.head().toFloatArray();
            }
        }
    }

    private boolean agrees(float[] outputs) {
        int size = generator.outputSize();
        boolean agrees = outputs.length == ROWS * size;
        for (int r = 0; agrees && r < ROWS; r++) {
            float[] ours = generator.generate(latents[r]);
            for (int i = 0; i < size; i++) {
                agrees &= Math.abs(ours[i] - outputs[r * size + i]) <= MOST_DIFFERENCE;
            }
        }
        return agrees;
    }

    private void leaveOut(String name, String reason) {
        report.print("  %-26s left out: %s", name, reason);
    }

    private void time(String name, Runnable pass) {
        double each = Timed.best(pass, seconds) / ROWS;
        double flops = 2 * graph.multiplyAdds() / each;
        report.print(
                "  %-26s %8.1f microseconds an image, %5.1f GFLOP/s, %3.0f%% of the peak",
                name, 1e6 * each, flops / 1e9, 100 * flops / peak);
    }

    private static double peakFlops(double seconds) {
        int size = PEAK_SIDE * PEAK_SIDE;
        NativeFloats factor = new NativeFloats(size);
        factor.putRow(0, Vectors.filled(size, 0.5f), size);
        NativeFloats result = new NativeFloats(size);
        Runnable product =
                () ->
                        MatrixProduct.OPENBLAS.multiply(
                                factor, factor, result, PEAK_SIDE, PEAK_SIDE, PEAK_SIDE);
        return 2.0 * size * PEAK_SIDE / Timed.best(product, seconds);
    }
}
