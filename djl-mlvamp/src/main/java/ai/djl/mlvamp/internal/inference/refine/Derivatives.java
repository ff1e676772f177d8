package ai.djl.mlvamp.internal.inference.refine;

/** The gradient and the lower triangle of the curvature, in whitened coordinates. */
final class Derivatives {
    final double[] gradient;
    final double[][] curvature;

    Derivatives(int size) {
        gradient = new double[size];
        curvature = new double[size][size];
    }
}
