package ai.djl.mlvamp.internal.calibration;

import ai.djl.mlvamp.model.Generator;

/** Replaced by the ONNX reader. */
public final class StoredMixture {
    private StoredMixture() {}

    /** Returns the generator. */
    public static Generator restore(Generator generator) {
        return generator;
    }
}
