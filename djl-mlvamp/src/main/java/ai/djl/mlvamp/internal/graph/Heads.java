package ai.djl.mlvamp.internal.graph;

import ai.djl.mlvamp.model.Activations;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;

/** Tells which outputs of a graph are numbers, and which are probabilities. */
public final class Heads {
    /** An output that is a plain number. */
    public static final int NUMBER = -1;

    /** An output that comes straight from a sigmoid. */
    public static final int SIGMOID = -2;

    private Heads() {}

    /** Returns, for each value, one of the constants or else the number of its softmax group. */
    public static int[] of(Dataflow dataflow) {
        Map<Value, int[]> kinds = new HashMap<>();
        int groups = 0;
        for (Value value : dataflow.values()) {
            Operation operation = value.operation();
            if (operation instanceof Operation.Softmax softmax) {
                int first = groups;
                kinds.put(
                        value,
                        Arrays.stream(Indexing.across(value.shape(), softmax.axis()))
                                .map(group -> first + group)
                                .toArray());
                groups += value.size();
            } else if (operation instanceof Operation.Activate activate
                    && activate.activation().equals(Activations.SIGMOID)) {
                kinds.put(value, filled(value, SIGMOID));
            } else if (passesOn(value) && value.inputs().stream().anyMatch(kinds::containsKey)) {
                int[] given =
                        value.inputs().stream()
                                .flatMapToInt(input -> Arrays.stream(kindsOf(input, kinds)))
                                .toArray();
                kinds.put(value, Indexing.pick(given, value.origins()));
            }
        }
        return kindsOf(dataflow.output(), kinds);
    }

    /** Returns the kinds of so many plain numbers. */
    public static int[] numbers(int size) {
        return IntStream.range(0, size).map(i -> NUMBER).toArray();
    }

    /** Returns the output, and the values that are only moved or joined on their way to it. */
    static Set<Value> exposed(Dataflow dataflow) {
        Set<Value> exposed = new HashSet<>(List.of(dataflow.output()));
        for (int i = dataflow.values().size() - 1; i >= 0; i--) {
            Value value = dataflow.values().get(i);
            if (exposed.contains(value) && passesOn(value)) {
                exposed.addAll(value.inputs());
            }
        }
        return exposed;
    }

    private static boolean passesOn(Value value) {
        return value.isMove() || value.operation() instanceof Operation.Concat;
    }

    private static int[] kindsOf(Value value, Map<Value, int[]> kinds) {
        int[] known = kinds.get(value);
        return known == null ? filled(value, NUMBER) : known;
    }

    private static int[] filled(Value value, int kind) {
        return IntStream.range(0, value.size()).map(i -> kind).toArray();
    }
}
