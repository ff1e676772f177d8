package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.importer.internal.graph.Refusal;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.model.Generator;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import java.util.stream.DoubleStream;

/** Compares an import with the original, on seeded random latents. */
public final class Verification {

    /** The text for a check that the user turned off. */
    public static final String TURNED_OFF = "not checked: turned off";

    private static final int PROBES = 8;
    private static final double TOLERANCE = 1e-3;
    private static final double HALF_TOLERANCE = 5e-2;

    private final Lowered lowered;
    private final List<float[]> inputs = new ArrayList<>();
    private final List<float[]> labels = new ArrayList<>();
    private final List<float[]> expected = new ArrayList<>();

    /** Draws the probes. */
    public Verification(Lowered lowered) {
        this.lowered = lowered;
        Generator generator = lowered.generator();
        RandomGenerator random = new SplittableRandom(0);
        for (int p = 0; p < PROBES; p++) {
            float[] latent = draw(generator.latentSize(), random);
            float[] condition = draw(generator.conditionSize(), random);
            int index = lowered.indexedLabel() ? random.nextInt(condition.length) : 0;
            for (int i = 0; i < condition.length; i++) {
                // Whole numbers suit a label input of any type.
                condition[i] = (lowered.indexedLabel() ? i == index : condition[i] > 0) ? 1 : 0;
            }
            List<Integer> columns = lowered.cut().labelColumns();
            int before = columns.isEmpty() ? 0 : columns.get(0);
            inputs.add(
                    FloatBuffer.allocate(latent.length + columns.size())
                            .put(latent, 0, before)
                            .put(condition, 0, columns.size())
                            .put(latent, before, latent.length - before)
                            .array());
            labels.add(lowered.indexedLabel() ? new float[] {index} : condition);
            expected.add(generator.generate(latent, condition));
        }
    }

    /** Returns the original's main input for each probe. */
    public List<float[]> inputs() {
        return inputs;
    }

    /** Returns its label input for each probe. */
    public List<float[]> labels() {
        return labels;
    }

    /**
     * Returns the result in words, or refuses the import.
     *
     * @param half whether the original computes in 16 bits
     */
    public String judge(List<float[]> outputs, String runtime, boolean half) {
        double worst = 0;
        double size = 0;
        for (int p = 0; p < PROBES; p++) {
            float[] ours = expected.get(p);
            if (outputs.get(p).length != ours.length) {
                throw mismatch(runtime, outputs.get(p).length + " values for our " + ours.length);
            }
            for (int i = 0; i < ours.length; i++) {
                worst = Math.max(worst, Math.abs(ours[i] - outputs.get(p)[i]));
                size = Math.max(size, Math.abs(ours[i]));
            }
        }
        String difference = String.format(Locale.ROOT, "%.1e", worst);
        if (!(worst <= (half ? HALF_TOLERANCE : TOLERANCE) * size + 1e-6)) {
            throw mismatch(runtime, "values that differ from ours by " + difference);
        }
        return "matches " + runtime + " on " + PROBES + " random latents, to within " + difference;
    }

    private Refusal mismatch(String runtime, String detail) {
        return new Refusal(
                "The import, of "
                        + lowered.generator().layers().size()
                        + " layers, does not match the original: "
                        + runtime
                        + " gives "
                        + detail
                        + ". Export the plain decoder, in eval mode");
    }

    /** Multiples of 1/32, which 16-bit floats hold exactly. */
    private static float[] draw(int size, RandomGenerator random) {
        return Vectors.toFloats(
                DoubleStream.generate(() -> Math.rint(32 * random.nextGaussian()) / 32)
                        .limit(size)
                        .toArray());
    }
}
