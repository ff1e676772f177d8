package ai.djl.mlvamp.internal.network;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.graph.CompiledGraph;
import ai.djl.mlvamp.internal.graph.Curve;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Program;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.model.Generator;
import ai.djl.ndarray.types.Shape;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * The values between a network's latent and its signal. A dense chain has each linear stage and its
 * activation, and a graph the input and the output of each activation. The last is the output's
 * preactivation. Immutable.
 */
public final class HiddenStages {

    /** So many draws give a standard deviation to about 4%. */
    public static final int DRAWS = 256;

    private final Network network;
    private final List<Program> programs;
    private final List<Shape> shapes;

    HiddenStages(Network network) {
        this.network = network;
        shapes = shapes(network.generator);
        if (network.layers.isEmpty()) {
            CompiledGraph graph = CompiledGraph.of(network.generator.graph().orElseThrow());
            programs =
                    Stream.concat(
                                    network.latent.program().stream(),
                                    Stream.of(graph.programOf(stages(graph))))
                            .toList();
        } else {
            programs = List.of(chainProgram());
        }
    }

    /** Returns the shape of each of a generator's stages. */
    public static List<Shape> shapes(Generator generator) {
        if (generator.graph().isPresent()) {
            return stages(CompiledGraph.of(generator.graph().get())).stream()
                    .map(CompiledGraph::shape)
                    .toList();
        }
        return IntStream.range(0, 2 * generator.layers().size() - 1)
                .mapToObj(s -> new Shape(generator.layers().get(s / 2).linear().outputs()))
                .toList();
    }

    /** Returns the moments of all the stages in a row, over some of the solvers' latents. */
    public Gaussian over(List<float[]> latents, float[] condition, Workspace workspace) {
        Pipeline pipeline = new Pipeline(programs, workspace);
        float[] mean = new float[programs.get(programs.size() - 1).outputs()];
        float[] variance = new float[mean.length];
        for (int first = 0; first < latents.size(); first += pipeline.rowsPerPass()) {
            float[][] block =
                    latents.subList(first, Math.min(latents.size(), first + pipeline.rowsPerPass()))
                            .toArray(float[][]::new);
            float[][] values = pipeline.forward(block, condition);
            for (int n = 0; n < block.length; n++) {
                Vectors.updateMoments(mean, variance, values[n], 1f / (first + n + 1));
            }
        }
        return Gaussian.independent(mean, variance);
    }

    /** Cuts such a row into its stages. */
    public List<float[]> split(float[] joined) {
        FloatBuffer rest = FloatBuffer.wrap(joined);
        List<float[]> stages = shapes.stream().map(shape -> new float[(int) shape.size()]).toList();
        stages.forEach(rest::get);
        return stages;
    }

    private static List<Value> stages(CompiledGraph graph) {
        List<Value> stages = new ArrayList<>();
        for (Value value : graph.dataflow().values()) {
            if (value.operation() instanceof Operation.Activate && value.varies()) {
                stages.addAll(List.of(value.input(), value));
            }
        }
        stages.add(graph.dataflow().output());
        return stages;
    }

    /** Each stage is copied out, on the generator's own scale, before it is changed in place. */
    private Program chainProgram() {
        Program.Builder program =
                new Program.Builder(network.latent.size(), network.generator.conditionSize());
        int[] copies = new int[shapes.size()];
        int slot = Program.LATENT;
        for (int s = 0; s < copies.length; s++) {
            DenseLayer layer = network.layers.get(s / 2);
            slot =
                    s % 2 == 0
                            ? layer.appendLinear(program, layer.matrix, slot)
                            : program.bend(
                                    program.sum(slot), Curve.of(layer.activation, layer.outputs()));
            copies[s] = program.scale(program.sum(slot), layer.unitScale);
        }
        return program.build(program.join(copies));
    }
}
