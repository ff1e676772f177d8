package ai.djl.mlvamp.internal.lowering;

import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Graph;
import java.util.Arrays;
import java.util.DoubleSummaryStatistics;
import java.util.Locale;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;

/**
 * Seeded random inputs, on which a generator must agree with the original that it was read from.
 */
public final class Probes {
    /** The number of inputs. */
    public static final int COUNT = 8;

    private static final double TOLERANCE = 1e-3;
    private static final double HALF_TOLERANCE = 5e-2;
    private static final double ROUNDING = 1e-5;
    private static final double HALF_ROUNDING = 2e-2;

    /** The latents, in multiples of 1/32, which 16-bit floats hold exactly. */
    public final float[][] latents;

    /** The labels, in zeros and ones, which suit an input of any type. */
    public final float[][] labels;

    private final Generator generator;

    /** Draws the inputs of a generator, whose labels may have to be one-hot. */
    public Probes(Generator generator, boolean oneHot) {
        this.generator = generator;
        RandomGenerator random = new SplittableRandom(0);
        latents = new float[COUNT][generator.latentSize()];
        labels = new float[COUNT][generator.conditionSize()];
        for (int p = 0; p < COUNT; p++) {
            for (int i = 0; i < latents[p].length; i++) {
                latents[p][i] = (float) Math.rint(32 * random.nextGaussian()) / 32;
            }
            int index = oneHot ? random.nextInt(labels[p].length) : 0;
            for (int i = 0; i < labels[p].length; i++) {
                labels[p][i] = (oneHot ? i == index : random.nextBoolean()) ? 1 : 0;
            }
        }
    }

    /**
     * Returns how well the two agree, in words, or refuses the import.
     *
     * @param theirs the original's outputs for one input after another
     * @param half whether the original computes in 16 bits
     * @param logVarianceLeads whether it gives its log variances before the signal
     */
    public String compare(String original, float[] theirs, boolean half, boolean logVarianceLeads) {
        float[][] ours = new float[COUNT][];
        Arrays.setAll(ours, p -> outputs(p, logVarianceLeads));
        int size = ours[0].length;
        if (theirs.length != COUNT * size) {
            throw mismatch(original, theirs.length / COUNT + " values for our " + size);
        }
        double[] tolerances = tolerances(ours, half);
        double worst = 0;
        for (int i = 0; i < theirs.length; i++) {
            float own = ours[i / size][i % size];
            worst = Math.max(worst, Math.abs(own - theirs[i]));
            if (!(Math.abs(own - theirs[i]) <= tolerances[i % size])) {
                throw mismatch(
                        original, theirs[i] + " for output " + i % size + ", where we give " + own);
            }
        }
        return String.format(
                Locale.ROOT,
                "matches %s on %d random latents, to within %.1e",
                original,
                COUNT,
                worst);
    }

    private float[] outputs(int p, boolean logVarianceLeads) {
        float[] signal = generator.generate(latents[p], labels[p]);
        Optional<Graph> headed = generator.graph().filter(Graph::hasLogVariance);
        float[] both = headed.map(graph -> graph.apply(latents[p], labels[p])).orElse(signal);
        if (logVarianceLeads) {
            System.arraycopy(both, signal.length, both, 0, signal.length);
        }
        System.arraycopy(signal, 0, both, logVarianceLeads ? signal.length : 0, signal.length);
        return both;
    }

    /**
     * Each output may miss by a share of its own spread over the probes and of the median spread,
     * and by rounding. One huge output so excuses none of the others.
     */
    private double[] tolerances(float[][] ours, boolean half) {
        double[] spreads = new double[ours[0].length];
        double[] tolerances = new double[spreads.length];
        float[] scale = generator.outputScale();
        for (int i = 0; i < spreads.length; i++) {
            DoubleSummaryStatistics seen = new DoubleSummaryStatistics();
            for (float[] row : ours) {
                seen.accept(row[i]);
            }
            spreads[i] = seen.getMax() - seen.getMin();
            double size =
                    Math.max(seen.getMax(), -seen.getMin()) + Math.abs(scale[i % scale.length]) / 5;
            tolerances[i] = (half ? HALF_ROUNDING : ROUNDING) * size;
        }
        double[] moving = Arrays.stream(spreads).filter(spread -> spread > 0).sorted().toArray();
        double median = moving.length == 0 ? 0 : moving[(moving.length - 1) / 2];
        double share = half ? HALF_TOLERANCE : TOLERANCE;
        Arrays.setAll(tolerances, i -> tolerances[i] + share * (spreads[i] + median));
        return tolerances;
    }

    private static Refusal mismatch(String original, String detail) {
        return Unsupported.of(
                "The import does not match the original: %s gives %s. The fault may be ours; please"
                        + " report it, with the model. If that is random, or mixes the samples of a"
                        + " batch, give the plain decoder in eval mode",
                original, detail);
    }
}
