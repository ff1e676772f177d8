package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.graph.CompiledGraph;
import ai.djl.mlvamp.internal.graph.Dataflow;
import ai.djl.mlvamp.internal.graph.Indexing;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Tail;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.IntStream;

/** Reads a dataflow as a chain of dense layers, in which consecutive linear maps merge. */
public final class DenseChain {
    private static final int MAX_LAYERS = 256;

    /** The widest activation that gets a diagonal layer when no dense one comes before it. */
    private static final int MAX_DIAGONAL = 4096;

    /** A form takes about as much room as this many values. */
    private static final int FORM_COST = 32;

    /** A finished layer, whose matrix is not yet written out. */
    private record Stage(List<AffineForm> forms, Activation activation) {}

    private final Map<Value, List<AffineForm>> known = new HashMap<>();
    private final List<Stage> stages = new ArrayList<>();
    private final int labels;
    private final Budget budget;

    private DenseChain(int labels, Budget budget) {
        this.labels = labels;
        this.budget = budget;
    }

    /** Returns the generator that computes a dataflow: a chain if it is one, and else a graph. */
    public static Generator.Builder orGraph(Dataflow dataflow, Budget budget) {
        if (dataflow.logVariance().isPresent() || !isChain(dataflow)) {
            return CompiledGraph.generator(dataflow);
        }
        DenseChain chain = new DenseChain(dataflow.conditionSize(), budget);
        for (Value value : dataflow.values()) {
            if (value.operation() instanceof Operation.Activate activate
                    && !chain.takes(activate.activation(), chain.forms(value.input()))) {
                return CompiledGraph.generator(dataflow);
            }
            budget.work((long) FORM_COST * value.size());
            chain.known.put(value, chain.follow(value));
        }
        return chain.finish(dataflow);
    }

    /** In a chain, whatever is combined comes from the same activation, or from the labels. */
    private static boolean isChain(Dataflow dataflow) {
        Map<Value, Value> trunks = new HashMap<>();
        for (Value value : dataflow.values()) {
            Set<Value> sources = new HashSet<>();
            value.inputs().stream().filter(Value::varies).map(trunks::get).forEach(sources::add);
            if (sources.size() > 1 || !fitsChain(value)) {
                return false;
            }
            boolean starts = sources.isEmpty() || value.operation() instanceof Operation.Activate;
            trunks.put(value, starts ? value : sources.iterator().next());
        }
        return true;
    }

    private static boolean fitsChain(Value value) {
        Operation operation = value.operation();
        if (value.inputs().stream().allMatch(DenseChain::isConstant)) {
            return value.inputs().isEmpty();
        } else if (operation instanceof Operation.Dense dense) {
            return value.size() == dense.bias().length;
        } else if (operation instanceof Operation.Product) {
            return value.inputs().stream().anyMatch(DenseChain::isConstant);
        }
        return value.isMove()
                || operation instanceof Operation.Sum
                || operation instanceof Operation.Concat
                || (operation instanceof Operation.Activate && value.varies());
    }

    private static boolean isConstant(Value value) {
        return value.operation() instanceof Operation.Constant;
    }

    private List<AffineForm> forms(Value value) {
        return Objects.requireNonNull(known.get(value));
    }

    private List<AffineForm> follow(Value value) {
        Operation operation = value.operation();
        if (operation instanceof Operation.Constant constant) {
            return Arrays.stream(Vectors.toDoubles(constant.values()))
                    .mapToObj(number -> AffineForm.input(labels).rescaled(0, number))
                    .toList();
        } else if (value.inputs().isEmpty()) {
            return inputs(value.varies() ? labels : 0, value.size());
        } else if (operation instanceof Operation.Dense dense) {
            return AffineForm.through(dense, forms(value.input()), budget);
        } else if (operation instanceof Operation.Activate activate) {
            Activation f =
                    picked(activate.activation(), Indexing.along(value.shape(), activate.axis()));
            if (changesNothing(f, forms(value.input()))) {
                return forms(value.input());
            }
            stages.add(new Stage(forms(value.input()), f));
            return inputs(labels, value.size());
        } else if (operation instanceof Operation.Binary) {
            return combined(value);
        }
        List<AffineForm> joined = new ArrayList<>();
        value.inputs().forEach(input -> joined.addAll(forms(input)));
        return picked(joined, value.origins());
    }

    private List<AffineForm> combined(Value value) {
        Value left = value.inputs().get(isConstant(value.input()) ? 1 : 0);
        Value right = value.inputs().get(isConstant(value.input()) ? 0 : 1);
        List<AffineForm> a = picked(forms(left), Indexing.broadcast(left.shape(), value.shape()));
        List<AffineForm> b = picked(forms(right), Indexing.broadcast(right.shape(), value.shape()));
        FloatBuffer ones = FloatBuffer.wrap(new float[] {1, 1});
        List<AffineForm> results = new ArrayList<>();
        for (int i = 0; i < a.size(); i++) {
            if (value.operation() instanceof Operation.Product) {
                results.add(a.get(i).rescaled(b.get(i).shift(), 0));
            } else if (isConstant(right)) {
                results.add(a.get(i).rescaled(1, b.get(i).shift()));
            } else {
                results.add(AffineForm.sum(ones, List.of(a.get(i), b.get(i)), budget));
            }
        }
        return results;
    }

    /** A final transposition or selection moves into the last layer's rows. */
    private Generator.Builder finish(Dataflow dataflow) {
        List<AffineForm> outputs = forms(dataflow.output());
        Generator.Builder builder = Generator.builder();
        if (stages.isEmpty() || !isElementwise(outputs)) {
            stages.add(new Stage(outputs, Activations.IDENTITY));
        } else {
            Stage last = stages.remove(stages.size() - 1);
            int[] units = outputs.stream().mapToInt(form -> form.first() - labels).toArray();
            stages.add(new Stage(picked(last.forms(), units), picked(last.activation(), units)));
            builder.optOutputAffine(AffineForm.gains(outputs), AffineForm.shifts(outputs));
        }
        int width = dataflow.latentSize();
        for (Stage stage : stages) {
            LinearStage linear = AffineForm.toStage(stage.forms(), labels, width, budget);
            builder.addLayer(new Layer(linear, stage.activation()));
            width = linear.outputs();
        }
        return builder.optOutputShape(CompiledGraph.shape(dataflow.output()));
    }

    /** Returns whether an activation would leave the chain small enough to be worth having. */
    private boolean takes(Activation f, List<AffineForm> forms) {
        boolean tooWide = forms.size() > MAX_DIAGONAL && isElementwise(forms);
        return changesNothing(f, forms) || (stages.size() < MAX_LAYERS && !tooWide);
    }

    /** Exported models often end with a clamp to bounds that a sigmoid or tanh already keeps. */
    private boolean changesNothing(Activation f, List<AffineForm> forms) {
        if (stages.isEmpty() || !isElementwise(forms) || f.equals(Activations.IDENTITY)) {
            return f.equals(Activations.IDENTITY);
        }
        Activation last = stages.get(stages.size() - 1).activation();
        return Tail.keeps(f, last, AffineForm.gains(forms), AffineForm.shifts(forms));
    }

    /** Returns whether each form is one output of the last activation, rescaled. */
    private boolean isElementwise(List<AffineForm> forms) {
        return forms.stream().allMatch(x -> x.weights().limit() == 0 && x.first() >= labels);
    }

    private static List<AffineForm> inputs(int first, int count) {
        return IntStream.range(first, first + count).mapToObj(AffineForm::input).toList();
    }

    private static List<AffineForm> picked(List<AffineForm> forms, int[] places) {
        return Arrays.stream(places).mapToObj(forms::get).toList();
    }

    /** Returns the activation whose unit i is another's unit units[i]. Only a PReLU's differ. */
    private static Activation picked(Activation f, int[] units) {
        return f.forUnit(0).equals(f)
                ? f
                : Activations.prelu(
                        Arrays.stream(units).mapToDouble(f.parameters()::get).toArray());
    }
}
