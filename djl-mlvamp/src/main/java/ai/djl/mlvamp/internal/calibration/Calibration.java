package ai.djl.mlvamp.internal.calibration;

import ai.djl.mlvamp.model.Generator;
import java.nio.*;
import java.util.*;

/** Replaced by the model's typed calibration. */
public final class Calibration {
    public static final int REACH = 6;

    /** The parts. */
    public enum Part {
        THRESHOLD,
        NOISE,
        CORRELATION,
        PRIOR,
        MARGINALS
    }

    private static final String KEY = "mlvamp.calibration.marginals";
    private final Generator generator;

    public Calibration(Generator generator) {
        this.generator = generator;
    }

    public static Generator with(Generator generator, Part part, float... values) {
        ByteBuffer bytes =
                ByteBuffer.allocate(values.length * Float.BYTES).order(ByteOrder.LITTLE_ENDIAN);
        bytes.asFloatBuffer().put(values);
        return switch (part) {
            case THRESHOLD -> generator.calibrated(own -> own.withThreshold(values[0]));
            case NOISE -> generator.calibrated(own -> own.withNoise(values));
            case CORRELATION -> generator.calibrated(own -> own.withCorrelation(values));
            case PRIOR -> generator;
            case MARGINALS ->
                    generator.toBuilder()
                            .optMetadata(
                                    Map.of(KEY, Base64.getEncoder().encodeToString(bytes.array())))
                            .build();
        };
    }

    public static Generator withPrior(Generator generator) {
        return generator;
    }

    public float[] get(Part part) {
        if (part != Part.MARGINALS) {
            return part == Part.NOISE
                    ? generator.calibration().noise()
                    : generator.calibration().correlation();
        }
        FloatBuffer floats =
                ByteBuffer.wrap(
                                Base64.getDecoder()
                                        .decode(generator.metadata().getOrDefault(KEY, "")))
                        .order(ByteOrder.LITTLE_ENDIAN)
                        .asFloatBuffer();
        float[] values = new float[floats.remaining()];
        floats.get(values);
        return values;
    }

    public static IllegalArgumentException damaged(Part part) {
        return ai.djl.mlvamp.model.Calibration.damaged(part.name());
    }
}
