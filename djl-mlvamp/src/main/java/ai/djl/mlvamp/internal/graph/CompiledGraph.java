package ai.djl.mlvamp.internal.graph;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Graph;
import ai.djl.mlvamp.model.RowDecoder;
import ai.djl.ndarray.types.Shape;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A dataflow with its program: the one kind of {@link Graph}. */
public final class CompiledGraph implements Graph {
    private final Dataflow dataflow;
    private final Program program;

    private final AtomicReference<@Nullable Passes> idle = new AtomicReference<>();

    /** Compiles a dataflow as it is. */
    public CompiledGraph(Dataflow dataflow) {
        this.dataflow = dataflow;
        program =
                GraphCompiler.compile(
                        dataflow,
                        Stream.concat(Stream.of(dataflow.output()), dataflow.logVariance().stream())
                                .toList());
    }

    /**
     * Returns a builder of the generator that computes a dataflow. The output's activation, scale
     * and shift leave the graph, and become the generator's own.
     */
    public static Generator.Builder generator(Dataflow dataflow) {
        Tail tail = Tail.of(dataflow.output());
        Dataflow body = new Dataflow(tail.preactivation(), dataflow.logVariance().orElse(null));
        return Generator.builder()
                .setGraph(new CompiledGraph(body), tail.activation())
                .optOutputAffine(tail.scale(), tail.shift())
                .optOutputShape(shape(dataflow.output()));
    }

    /** Returns a generator's graph in this form. */
    public static CompiledGraph of(Graph graph) {
        if (graph instanceof CompiledGraph compiled) {
            return compiled;
        } else if (graph instanceof RowDecoder rows) {
            return new CompiledGraph(RowGraph.of(rows));
        }
        throw Faults.of(
                "A graph must come from an importer, not from %s; export the model as ONNX",
                graph.getClass().getName());
    }

    /** Returns the operations up to the generator's output activation. */
    public Dataflow dataflow() {
        return dataflow;
    }

    /** Compiles a program that gives some of the values, end to end. */
    public Program programOf(List<Value> values) {
        return GraphCompiler.compile(dataflow, values);
    }

    /** Returns the program, whose output is followed by any log variances. */
    public Program program() {
        return program;
    }

    @Override
    public List<Graph.Node> nodes() {
        List<Value> values = dataflow.values();
        List<Graph.Node> nodes = new ArrayList<>();
        for (Value value : values) {
            List<Integer> inputs = value.inputs().stream().map(values::indexOf).toList();
            nodes.add(new Graph.Node(value.operation().describe(), inputs, shape(value)));
        }
        return List.copyOf(nodes);
    }

    @Override
    public int latentSize() {
        return program.steps.get(Program.LATENT).kernel.outputs();
    }

    @Override
    public int conditionSize() {
        return program.steps.get(Program.LABELS).kernel.outputs();
    }

    @Override
    public int outputSize() {
        return dataflow.output().size();
    }

    @Override
    public boolean hasLogVariance() {
        return dataflow.logVariance().isPresent();
    }

    @Override
    public long multiplyAdds() {
        return dataflow.multiplyAdds();
    }

    @Override
    public float[] apply(float[] latent, float[] condition) {
        Checks.length("latent", latent.length, latentSize());
        Checks.length("condition", condition.length, conditionSize());
        Passes passes = idle.getAndSet(null);
        if (passes == null) {
            passes = new Passes(program, new Workspace());
        }
        float[] output =
                passes.forward(new float[][] {latent}, new float[][] {condition}, 1)[0].clone();
        idle.set(passes);
        return output;
    }

    /** Returns a value's shape. */
    public static Shape shape(Value value) {
        return new Shape(Arrays.stream(value.shape()).asLongStream().toArray());
    }
}
