package ai.djl.mlvamp.internal.graph;

import java.util.stream.IntStream;

/** The operations that only move one operand's values about. */
public final class Moves {
    private Moves() {}

    /** Returns whether a value is the result of such an operation. */
    public static boolean isMove(Value value) {
        Operation operation = value.operation();
        return operation instanceof Operation.Reshape
                || operation instanceof Operation.Transpose
                || (operation instanceof Operation.Resample resample && resample.onlyPicks());
    }

    /** Returns where each of a move's values lay in its operand. */
    public static int[] sources(Value move) {
        int[] from = move.input().shape();
        if (move.operation() instanceof Operation.Transpose transpose) {
            return Indexing.transposed(from, transpose.order());
        }
        if (move.operation() instanceof Operation.Resample resample) {
            int inner = Indexing.strides(from)[resample.axis()];
            int length = resample.sources().length;
            return IntStream.range(0, move.size())
                    .map(
                            i ->
                                    (i / inner / length * from[resample.axis()]
                                                            + resample.sources()[
                                                                    i / inner % length][0])
                                                    * inner
                                            + i % inner)
                    .toArray();
        }
        return IntStream.range(0, move.size()).toArray();
    }
}
