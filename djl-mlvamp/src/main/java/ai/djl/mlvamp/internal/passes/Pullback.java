package ai.djl.mlvamp.internal.passes;

/**
 * What a kernel needs for a pullback.
 *
 * @param rows the number of rows in the forward pass
 * @param count the number of cotangents
 */
@SuppressWarnings("ArrayRecordComponent") // a view of buffers, never compared
record Pullback(
        float[][][] operands,
        float[][] memo,
        int rows,
        float[][] cotangents,
        float[][] result,
        int count) {}
