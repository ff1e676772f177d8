package ai.djl.mlvamp.internal.graph;

/**
 * What a kernel needs to multiply some vectors by its Jacobian, or by the transpose. Vector n
 * belongs to the forward pass's row n mod rows.
 *
 * @param rows the number of rows in the forward pass
 * @param count the number of vectors
 */
@SuppressWarnings("ArrayRecordComponent") // a view of buffers, never compared
record Derivative(
        float[][][] operands,
        float[][] memo,
        int rows,
        float[][] vectors,
        float[][] result,
        int count) {}
