package ai.djl.mlvamp.internal.linalg;

/**
 * A row's likelihood as a variance function V of its mean f, where f is the network's last
 * activation (Wedderburn, 1974). Its slope in f is (y − f) / V, and its curvature 1 / V. It is
 * plain data, so that an engine can evaluate it. The arrays are shared.
 *
 * <p>V is 1 / precision or, if there are margins, (f − low + under)·(high + over − f) / precision
 * for the bounds of a sigmoid or tanh.
 *
 * @param values the data y, in the units of f
 * @param precision 0 where a value is hidden
 */
@SuppressWarnings("ArrayRecordComponent") // never compared
public record QuasiLikelihood(float[] values, float[] precision, float[] under, float[] over) {}
