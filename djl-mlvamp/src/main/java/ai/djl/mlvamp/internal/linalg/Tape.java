package ai.djl.mlvamp.internal.linalg;

/** A forward pass of some rows that an engine keeps on its device, until it is closed. */
public interface Tape {
    /** Returns the value at each row. */
    float[][] values();

    /** Returns the transposed Jacobian at each row, times its cotangent. */
    float[][] pullback(float[][] cotangents);

    /** Frees the engine's arrays. */
    void close();
}
