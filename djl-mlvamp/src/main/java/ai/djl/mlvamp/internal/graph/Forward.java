package ai.djl.mlvamp.internal.graph;

/**
 * What a kernel needs for a forward pass of some rows.
 *
 * @param operands indexed by operand, row and value
 * @param memo where each row keeps what its derivatives need
 */
@SuppressWarnings("ArrayRecordComponent") // a view of buffers, never compared
record Forward(float[][][] operands, float[][] result, float[][] memo, int rows) {}
