package ai.djl.mlvamp.internal.residual;

import ai.djl.mlvamp.internal.linalg.Krylov;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.List;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;

/**
 * The two levels that best explain a row's misses r ~ N(0, residual·M + noise·I), by their marginal
 * likelihood. Each is a factor on what was assumed.
 *
 * @param largest about the largest eigenvalue of residual·M
 * @param cost the negative log of that likelihood, up to a constant
 */
record VarianceComponents(double residual, double noise, double largest, double cost) {

    /** The levels where the data say nothing. */
    static final VarianceComponents ASSUMED =
            new VarianceComponents(1, 1, 0, Double.POSITIVE_INFINITY);

    // The search is over t = residual / noise, times the largest eigenvalue of M.
    private static final double LEAST_RATIO = 1e-3;
    private static final double MOST_RATIO = 1e4;
    private static final double LOG_STEP = 0.25;

    /**
     * Where the data cannot tell the levels apart, each factor of e from the assumed one costs
     * this.
     */
    private static final double NATS_PER_E = 3;

    /** Below this logarithm it costs no more, so that the model's own draws get no residual. */
    private static final double LEAST_LOG = -3;

    /** A residual that is not assumed must gain this much. */
    private static final double NATS_TO_SHOW = 5;

    private static final int PROBES = 2;
    private static final int LEAST_STEPS_FOR_NOISE = 8;
    private static final int MOST_STEPS = 40;

    /**
     * Returns how far, at most, the misses' variance in any direction is from the assumed noise.
     */
    double excess() {
        return largest + Math.abs(noise - 1);
    }

    /**
     * Learns the levels.
     *
     * @param beyond about the size of M in any directions that {@code matrix} leaves out
     * @param probes gives vectors of random signs at the values that are observed
     * @param learnsNoise whether the noise may differ from 1
     * @param expected whether a residual is assumed; if not, there is none unless the misses show
     *     it
     */
    static VarianceComponents learn(
            UnaryOperator<float[][]> matrix,
            double beyond,
            float[] misses,
            Supplier<float[]> probes,
            int count,
            boolean learnsNoise,
            boolean expected) {
        VarianceComponents unknown =
                expected
                        ? ASSUMED
                        : new VarianceComponents(
                                0, 1, 0, Vectors.dot(misses, misses) / 2 - NATS_TO_SHOW);
        List<Krylov.Lanczos> runs =
                Stream.concat(
                                Stream.of(misses),
                                Stream.generate(probes).limit(learnsNoise ? PROBES : 1))
                        .map(Krylov.Lanczos::new)
                        .toList();
        int wanted = learnsNoise ? LEAST_STEPS_FOR_NOISE : 2;
        for (int steps = 1; ; steps++) {
            float[][] products =
                    matrix.apply(runs.stream().map(Krylov.Lanczos::next).toArray(float[][]::new));
            for (int n = 0; n < products.length; n++) {
                runs.get(n).step(products[n]);
            }
            double reach = runs.stream().mapToDouble(Krylov.Lanczos::reach).max().orElseThrow();
            if (count < 1 || !(reach > 0 && Double.isFinite(reach))) {
                return unknown.reaching(Double.isFinite(beyond) ? beyond : 0);
            }
            // That size is a mean over directions, of which the largest has about twice as much.
            reach = Math.max(reach, 2 * beyond);
            if (steps == wanted) {
                VarianceComponents best = likeliest(runs, reach, count, learnsNoise, unknown);
                // The quadrature's error falls as exp(−4·steps / √condition).
                int needed =
                        (int)
                                Math.min(
                                        MOST_STEPS,
                                        Math.ceil(Math.sqrt(1 + best.largest / best.noise)));
                if (steps >= needed) {
                    return best;
                }
                // A search costs several steps, but an early one may overstate the need.
                wanted = Math.min(needed, 2 * steps);
            }
        }
    }

    private VarianceComponents reaching(double size) {
        return new VarianceComponents(residual, noise, residual * size, cost);
    }

    /** Uses d log det(I + t·M) / d log t = n − tr (I + t·M)⁻¹, with the trace from the probes. */
    private static VarianceComponents likeliest(
            List<Krylov.Lanczos> runs,
            double reach,
            int count,
            boolean learnsNoise,
            VarianceComponents unknown) {
        VarianceComponents best = unknown;
        double logDeterminant = 0;
        double lastSlope = 0;
        int points = (int) (Math.log(MOST_RATIO / LEAST_RATIO) / LOG_STEP);
        for (int point = 0; point <= points; point++) {
            double t = LEAST_RATIO * Math.exp(point * LOG_STEP) / reach;
            double slope = 0;
            for (Krylov.Lanczos probe : runs.subList(1, runs.size())) {
                slope += (probe.quadratic(0) - probe.quadratic(t)) / (runs.size() - 1);
            }
            logDeterminant += LOG_STEP * (slope + lastSlope) / 2;
            lastSlope = slope;
            double squares = runs.get(0).quadratic(t);
            // A given noise that is too small for floats to use counts as larger.
            double noise =
                    Math.max(
                            learnsNoise || point == points ? squares / count : 0,
                            learnsNoise ? 1e-8 : 1);
            double cost =
                    (squares / noise + count * Math.log(noise) + logDeterminant) / 2
                            + unknown.residual
                                    * NATS_PER_E
                                    * Math.abs(Math.max(Math.log(t * noise), LEAST_LOG));
            if (cost < best.cost) {
                best = new VarianceComponents(t * noise, noise, t * noise * reach, cost);
            }
        }
        return best;
    }
}
