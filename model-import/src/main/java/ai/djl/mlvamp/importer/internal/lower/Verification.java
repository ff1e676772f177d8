package ai.djl.mlvamp.importer.internal.lower;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.internal.lowering.Unsupported;
import ai.djl.mlvamp.model.Generator;
import java.nio.FloatBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/** Compares an import with the original, on seeded random latents. */
public final class Verification {

    private static final int PROBES = 8;
    private static final double TOLERANCE = 1e-3;
    private static final double HALF_TOLERANCE = 5e-2;
    private static final double ROUNDING = 1e-5;
    private static final double HALF_ROUNDING = 2e-2;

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
            expected.add(outputs(latent, condition));
        }
    }

    /** Returns the signal and any log variance, in the original's order. */
    private float[] outputs(float[] latent, float[] condition) {
        float[] signal = lowered.generator().generate(latent, condition);
        if (lowered.cut().logVariance().isEmpty()) {
            return signal;
        }
        float[] both = lowered.generator().graph().orElseThrow().apply(latent, condition);
        boolean leads = lowered.cut().logVarianceLeads();
        System.arraycopy(both, signal.length, both, 0, signal.length);
        System.arraycopy(signal, 0, both, leads ? signal.length : 0, signal.length);
        return both;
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
     * Returns the verdict, or refuses the import.
     *
     * @param half whether the original computes in 16 bits
     */
    public Verdict judge(List<float[]> outputs, String runtime, boolean half) {
        int size = expected.get(0).length;
        for (float[] theirs : outputs) {
            if (theirs.length != size) {
                throw mismatch(runtime, theirs.length + " values for our " + size);
            }
        }
        double[] tolerances = tolerances(size, half);
        double worst = 0;
        for (int p = 0; p < PROBES; p++) {
            for (int i = 0; i < size; i++) {
                double miss = Math.abs(expected.get(p)[i] - outputs.get(p)[i]);
                if (!(miss <= tolerances[i])) {
                    throw mismatch(
                            runtime,
                            String.format(
                                    Locale.ROOT,
                                    "%g for output %d, where we give %g",
                                    outputs.get(p)[i],
                                    i,
                                    expected.get(p)[i]));
                }
                worst = Math.max(worst, miss);
            }
        }
        return new Verdict(
                Verdict.Outcome.MATCHED,
                String.format(
                        Locale.ROOT,
                        "matches %s on %d random latents, to within %.1e",
                        runtime,
                        PROBES,
                        worst));
    }

    /**
     * Each output may miss by a share of its own spread over the probes and of the median spread,
     * and by rounding. One huge output so excuses none of the others.
     */
    private double[] tolerances(int size, boolean half) {
        double[] spreads = new double[size];
        double[] sizes = new double[size];
        float[] scale = lowered.generator().outputScale();
        for (int i = 0; i < size; i++) {
            double low = Double.POSITIVE_INFINITY;
            double high = Double.NEGATIVE_INFINITY;
            for (float[] ours : expected) {
                low = Math.min(low, ours[i]);
                high = Math.max(high, ours[i]);
            }
            spreads[i] = high - low;
            sizes[i] = Math.max(high, -low) + Math.abs(scale[i % scale.length]) / 5;
        }
        double[] moving = Arrays.stream(spreads).filter(spread -> spread > 0).sorted().toArray();
        double median = moving.length == 0 ? 0 : moving[(moving.length - 1) / 2];
        return IntStream.range(0, size)
                .mapToDouble(
                        i ->
                                (half ? HALF_TOLERANCE : TOLERANCE) * (spreads[i] + median)
                                        + (half ? HALF_ROUNDING : ROUNDING) * sizes[i])
                .toArray();
    }

    private static Refusal mismatch(String runtime, String detail) {
        return new Unsupported(
                "The import does not match the original: "
                        + runtime
                        + " gives "
                        + detail
                        + ". The fault may be ours; please report it, with the file. If the model"
                        + " is random, or mixes the samples of a batch, export the plain decoder in"
                        + " eval mode");
    }

    /** Multiples of 1/32, which 16-bit floats hold exactly. */
    private static float[] draw(int size, RandomGenerator random) {
        return Vectors.toFloats(
                DoubleStream.generate(() -> Math.rint(32 * random.nextGaussian()) / 32)
                        .limit(size)
                        .toArray());
    }
}
