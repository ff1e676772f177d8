package ai.djl.mlvamp.internal.calibration;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.FloatBuffer;
import java.util.Arrays;
import java.util.Base64;
import java.util.EnumMap;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.stream.IntStream;

/**
 * What was fitted to a user's examples, as a generator's metadata holds it: each part under its own
 * key, as little-endian floats in base64. Immutable.
 */
public final class Calibration {
    /** How far apart, along each axis, an image's residuals may be correlated. */
    public static final int REACH = 6;

    private static final String PREFIX = "mlvamp.calibration.";

    /**
     * The parts, of which those from {@link #MIXTURE} on came with format 3. An empty array stands
     * for one that is not there.
     */
    public enum Part {
        /** The score above which a fit is poor. */
        THRESHOLD,
        /** An image's noise level, or each column's. */
        NOISE,
        /**
         * An image's standardised residual's covariance by offset: rows 0 to R, columns −R to R.
         */
        NEIGHBOURS,
        /** The correlation between the residuals of a table's columns. */
        CORRELATION,
        /** The prior's mean, and then its covariance. */
        PRIOR,
        /** A mixture prior: see {@link StoredMixture}. */
        MIXTURE,
        /** The maps of a table's columns: see {@link Marginal}. */
        MARGINALS,
        /** The factors on the variances of hidden values: see {@link VarianceFactors}. */
        GAPS,
        /** One sensor's fingerprint, and then the factor on each value's variance behind it. */
        SENSOR;

        /** Returns the name of the part's entry in the metadata. */
        public String key() {
            return PREFIX + name().toLowerCase(Locale.ROOT);
        }
    }

    private final Map<Part, float[]> parts = new EnumMap<>(Part.class);

    /** Reads a generator's calibration, which may be empty. */
    public Calibration(Generator generator) {
        long outputs = generator.outputSize();
        long latent = generator.latentSize();
        for (Part part : Part.values()) {
            float[] values = decode(part, generator.metadata().getOrDefault(part.key(), ""));
            long size =
                    switch (part) {
                        case THRESHOLD -> 1;
                        case NOISE -> values.length == 1 ? 1 : outputs;
                        case NEIGHBOURS -> (REACH + 1) * (2 * REACH + 1);
                        case CORRELATION -> outputs * outputs;
                        case PRIOR -> latent * (latent + 1);
                        case MIXTURE, MARGINALS -> values.length;
                        case GAPS -> 2 * (VarianceFactors.DEPTHS + outputs);
                        case SENSOR -> 1 + outputs;
                    };
            int positive =
                    switch (part) {
                        case PRIOR, MIXTURE, MARGINALS -> 0;
                        case NOISE, GAPS, SENSOR -> values.length;
                        case THRESHOLD, NEIGHBOURS, CORRELATION -> 1;
                    };
            if (values.length > 0
                    && (values.length != size
                            || !Vectors.allFinite(values)
                            || IntStream.range(0, positive).anyMatch(i -> values[i] <= 0))) {
                throw damaged(part);
            }
            parts.put(part, values);
        }
    }

    /** Returns a generator with one part replaced. */
    public static Generator with(Generator generator, Part part, float... values) {
        ByteBuffer bytes =
                ByteBuffer.allocate(values.length * Float.BYTES).order(ByteOrder.LITTLE_ENDIAN);
        bytes.asFloatBuffer().put(values);
        return generator.toBuilder()
                .optMetadata(Map.of(part.key(), Base64.getEncoder().encodeToString(bytes.array())))
                .build();
    }

    /**
     * Returns a generator with the prior that its calibration holds, unless it has one of its own.
     */
    public static Generator withPrior(Generator generator) {
        double[] values = Vectors.toDoubles(new Calibration(generator).get(Part.PRIOR));
        int size = generator.latentSize();
        if (values.length == 0 || !generator.prior().equals(Prior.standardNormal())) {
            return generator;
        }
        double[][] rows =
                IntStream.rangeClosed(0, size)
                        .mapToObj(i -> Arrays.copyOfRange(values, i * size, (i + 1) * size))
                        .toArray(double[][]::new);
        return generator.toBuilder()
                .optPrior(Prior.gaussian(rows[0], Arrays.copyOfRange(rows, 1, size + 1)))
                .build();
    }

    /** Returns a part. The array is shared. */
    public float[] get(Part part) {
        return Objects.requireNonNull(parts.get(part));
    }

    /** Returns the refusal of a part that cannot be right. */
    public static IllegalArgumentException damaged(Part part) {
        return new IllegalArgumentException(
                "The model's "
                        + part.key()
                        + " is damaged, or is for another model; calibrate the original again");
    }

    private static float[] decode(Part part, String text) {
        try {
            FloatBuffer floats =
                    ByteBuffer.wrap(Base64.getDecoder().decode(text))
                            .order(ByteOrder.LITTLE_ENDIAN)
                            .asFloatBuffer();
            float[] values = new float[floats.remaining()];
            floats.get(values);
            return values;
        } catch (IllegalArgumentException e) {
            throw damaged(part);
        }
    }
}
