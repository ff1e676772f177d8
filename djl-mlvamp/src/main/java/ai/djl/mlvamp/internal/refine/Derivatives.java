package ai.djl.mlvamp.internal.refine;

import ai.djl.mlvamp.internal.linalg.Cholesky;

/** The gradient and the upper triangle of the curvature, in whitened coordinates. */
final class Derivatives {
    final double[] gradient;
    final double[][] curvature;

    /** The gradient in the latent's own coordinates, where some values are not coupled. */
    final float[] plainGradient;

    Derivatives(int size, int latentSize) {
        plainGradient = new float[latentSize];
        gradient = new double[size];
        curvature = Cholesky.square(size);
    }
}
