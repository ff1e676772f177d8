package ai.djl.mlvamp.internal.linalg;

/**
 * The thin decomposition A = U·diag(s)·Vᵀ, without the singular values that are zero. U and V both
 * take one coordinate for each value. The array is shared.
 */
@SuppressWarnings("ArrayRecordComponent") // never compared
public record Spectrum(float[] values, LinearMap left, LinearMap right) {}
