package ai.djl.mlvamp.internal.inference.problem;

/**
 * How a run ended.
 *
 * @param iterations the number of ML-VAMP iterations, or of Adam or SGLD steps
 * @param steps the number of natural-gradient steps
 */
public record Ending(int iterations, int steps, boolean converged) {}
