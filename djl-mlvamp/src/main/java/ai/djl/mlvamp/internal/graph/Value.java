package ai.djl.mlvamp.internal.graph;

import java.util.List;

/** The result of an operation on earlier values. Made by {@link GraphBuilder}. Immutable. */
public final class Value {
    private final Operation operation;
    private final List<Value> inputs;
    private final int[] shape;
    private final int order;
    private final boolean varies;

    Value(Operation operation, List<Value> inputs, int[] shape, int order) {
        this.operation = operation;
        this.inputs = inputs;
        this.shape = shape;
        this.order = order;
        varies = operation instanceof Operation.Latent || inputs.stream().anyMatch(Value::varies);
    }

    /** Returns the operation. */
    public Operation operation() {
        return operation;
    }

    /** Returns the operands. */
    public List<Value> inputs() {
        return inputs;
    }

    /** Returns the first operand. */
    public Value input() {
        return inputs.get(0);
    }

    /** Returns the shape of one sample, which has at least one axis. */
    public int[] shape() {
        return shape.clone();
    }

    /** Returns the number of values in one sample. */
    public int size() {
        return Indexing.size(shape, 0, shape.length);
    }

    /** Returns whether this depends on the latent. */
    public boolean varies() {
        return varies;
    }

    /** Returns whether this is the only operand's values, moved about. */
    public boolean isMove() {
        return operation.onlyMoves();
    }

    /** Returns where each value of a move or a join lay among its operands, laid end to end. */
    public int[] origins() {
        if (!(operation instanceof Operation.Concat concat)) {
            return operation.origins(input().shape);
        }
        int rows = Indexing.size(shape, 0, concat.axis());
        int[] origins = new int[size()];
        int start = 0;
        for (Value input : inputs) {
            int count = input.size();
            int run = count / rows;
            for (int i = 0; i < count; i++) {
                origins[i / run * (origins.length / rows) + start / rows + i % run] = start + i;
            }
            start += count;
        }
        return origins;
    }

    /** Returns a number that is above those of the operands. */
    int order() {
        return order;
    }
}
