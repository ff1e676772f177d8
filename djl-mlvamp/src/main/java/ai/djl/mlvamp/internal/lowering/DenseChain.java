package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.internal.graph.CompiledGraph;
import ai.djl.mlvamp.internal.graph.Dataflow;
import ai.djl.mlvamp.internal.graph.Indexing;
import ai.djl.mlvamp.internal.graph.Operation;
import ai.djl.mlvamp.internal.graph.Value;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Generator;
import ai.djl.ndarray.types.Shape;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.IntStream;

/** Reads a dataflow as a chain of dense layers, in which consecutive linear maps merge. */
public final class DenseChain {

    private final Map<Value, Flow> flows = new HashMap<>();
    private final int labels;
    private final Budget budget;

    private DenseChain(int labels, Budget budget) {
        this.labels = labels;
        this.budget = budget;
    }

    /** Returns the generator that computes a dataflow: a chain if it is one, and else a graph. */
    public static Generator.Builder orGraph(Dataflow dataflow, Budget budget) {
        return of(dataflow, budget).orElseGet(() -> CompiledGraph.generator(dataflow));
    }

    private static Optional<Generator.Builder> of(Dataflow dataflow, Budget budget) {
        if (dataflow.logVariance().isPresent() || !isChain(dataflow)) {
            return Optional.empty();
        }
        DenseChain chain = new DenseChain(dataflow.conditionSize(), budget);
        for (Value value : dataflow.values()) {
            if (value.operation() instanceof Operation.Activate activate
                    && !chain.flow(value.input()).takes(activate.activation())) {
                return Optional.empty();
            }
            if (!isConstant(value)) {
                chain.flows.put(value, chain.follow(value));
            }
        }
        Shape shape = CompiledGraph.shape(dataflow.output());
        return Optional.of(chain.flow(dataflow.output()).toGenerator(budget).optOutputShape(shape));
    }

    /** In a chain, whatever is combined comes from the same activation, or from the labels. */
    private static boolean isChain(Dataflow dataflow) {
        Map<Value, Value> trunks = new HashMap<>();
        for (Value value : dataflow.values()) {
            List<Value> sources =
                    value.inputs().stream()
                            .filter(Value::varies)
                            .map(trunks::get)
                            .distinct()
                            .toList();
            if (sources.size() > 1 || !fitsChain(value)) {
                return false;
            }
            trunks.put(
                    value,
                    sources.isEmpty() || value.operation() instanceof Operation.Activate
                            ? value
                            : sources.get(0));
        }
        return true;
    }

    private static boolean fitsChain(Value value) {
        Operation operation = value.operation();
        if (value.inputs().stream().allMatch(DenseChain::isConstant)) {
            return value.inputs().isEmpty();
        }
        if (operation instanceof Operation.Dense dense) {
            return value.size() == dense.bias().length;
        }
        return value.isMove()
                || operation instanceof Operation.Sum
                || operation instanceof Operation.Concat
                || (operation instanceof Operation.Activate && value.varies())
                || (operation instanceof Operation.Product
                        && value.inputs().stream().anyMatch(DenseChain::isConstant));
    }

    private static boolean isConstant(Value value) {
        return value.operation() instanceof Operation.Constant;
    }

    private Flow flow(Value value) {
        return Objects.requireNonNull(flows.get(value));
    }

    private Flow follow(Value value) {
        Operation operation = value.operation();
        budget.work(8L * value.size());
        if (value.inputs().isEmpty()) {
            return new Flow(
                    List.of(),
                    Affine.picking(
                            value.varies() ? value.size() : 0,
                            labels,
                            IntStream.range(0, value.size()).toArray()));
        }
        Flow trunk =
                flow(
                        value.inputs().stream()
                                .filter(input -> !isConstant(input))
                                .max(Comparator.comparing(Value::varies))
                                .orElseThrow());
        if (operation instanceof Operation.Dense dense) {
            return trunk.with(
                    trunk.map()
                            .multiplied(dense.weights(), value.size(), budget)
                            .rescaled(i -> 1, i -> dense.bias()[i], budget));
        }
        if (operation instanceof Operation.Activate activate) {
            int[] units = Indexing.along(value.shape(), activate.axis());
            return trunk.activated(Flow.picked(activate.activation(), units));
        }
        if (operation instanceof Operation.Concat) {
            return trunk.with(joined(value, trunk.map()));
        }
        return trunk.with(value.isMove() ? trunk.map().picked(value.origins()) : combined(value));
    }

    private Affine combined(Value value) {
        int first = isConstant(value.input()) ? 1 : 0;
        Function<Value, int[]> places = input -> Indexing.broadcast(input.shape(), value.shape());
        Function<Value, Affine> spread = input -> flow(input).map().picked(places.apply(input));
        Affine map = spread.apply(value.inputs().get(first));
        Value other = value.inputs().get(1 - first);
        if (!(other.operation() instanceof Operation.Constant constant)) {
            return map.plus(spread.apply(other), budget);
        }
        float[] numbers = Vectors.picked(constant.values(), places.apply(other));
        return value.operation() instanceof Operation.Sum
                ? map.rescaled(i -> 1, i -> numbers[i], budget)
                : map.rescaled(i -> numbers[i], i -> 0, budget);
    }

    private Affine joined(Value value, Affine trunk) {
        List<Affine> parts = new ArrayList<>();
        for (Value input : value.inputs()) {
            if (input.operation() instanceof Operation.Constant constant) {
                Affine any = Affine.picking(trunk.sourceSize(), labels, new int[input.size()]);
                parts.add(any.rescaled(i -> 0, i -> constant.values()[i], budget));
            } else {
                parts.add(flow(input).map());
            }
        }
        return Affine.stacked(parts, budget).picked(value.origins());
    }
}
