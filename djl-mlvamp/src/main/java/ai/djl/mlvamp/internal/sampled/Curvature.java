package ai.djl.mlvamp.internal.sampled;

import static ai.djl.mlvamp.internal.sampled.SampledTuning.ALLOWED_TRACE;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.LEAST_MEMORY;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.MEMORY_PER_STEP;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.MEMORY_PER_VALUE;
import static ai.djl.mlvamp.internal.sampled.SampledTuning.MOST_RIDGE_CHANGE;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.linalg.Vectors;

/**
 * A run's estimate of the posterior's precision: the prior's, a running average of sketches, and a
 * ridge for the directions that those have not met.
 *
 * <p>The true precision P* satisfies tr(P⁻¹·P*) = d at P = P*. A fresh sketch and a draw estimate
 * that trace for nothing, and the ridge is steered to keep it near d. Without that, a latent with
 * more informed directions than there are sketches would be drawn far too widely in the rest.
 */
final class Curvature {

    private final Sketches sketches;
    private Gaussian belief;

    private final int size;
    private final double startPrecision;
    private double adaptiveRidge;

    /** The weight of the start's ridge, which fades. */
    private double unseen = 1;

    private double trace;
    private double noiseVariance = Double.NaN;
    private int steps;
    private int settledSteps;

    /** Starts at a belief's average variance, about a copy of its mean. */
    Curvature(Gaussian start) {
        size = start.mean.length;
        startPrecision = size / Vectors.sum(start.variances());
        adaptiveRidge = startPrecision;
        sketches = new Sketches(size);
        belief = Gaussian.around(start.mean.clone(), 1 / startPrecision);
    }

    /** Returns the run's Gaussian. Its mean is the same array after every step. */
    Gaussian belief() {
        return belief;
    }

    /**
     * Takes two sketches, and the noise variance that they were made under.
     *
     * @param squaredOffset the squared length of the step's draw
     * @param settled whether the run is in its last round
     * @return false if the arithmetic has overflowed
     */
    boolean learn(
            float[] sketch, float[] other, double variance, double squaredOffset, boolean settled) {
        double rescaling = Double.isFinite(noiseVariance / variance) ? noiseVariance / variance : 1;
        noiseVariance = variance;
        double leverage =
                (belief.varianceAlong(sketch) + belief.varianceAlong(other)) / (2 * rescaling);
        double change = Math.sqrt((leverage + squaredOffset) / (ALLOWED_TRACE * size));
        change = Math.max(1 / MOST_RIDGE_CHANGE, Math.min(MOST_RIDGE_CHANGE, change));
        adaptiveRidge = Math.max(1, 1 + rescaling * (adaptiveRidge * change - 1));

        double growth = Math.min(steps, Math.max(0, MEMORY_PER_VALUE * size - LEAST_MEMORY));
        double weight = 1 / Math.max(LEAST_MEMORY + growth, MEMORY_PER_STEP * steps);
        steps++;
        // Once the mean has settled, no sketch goes stale.
        weight = settled ? 1 / (1 / weight + settledSteps++) : weight;
        sketches.update((1 - weight) * rescaling, weight / 2, sketch, other);
        trace =
                (1 - weight) * rescaling * trace
                        + weight / 2 * (Vectors.dot(sketch, sketch) + Vectors.dot(other, other));
        // A small latent is soon covered, and a lasting ridge would freeze its soft directions.
        unseen *= 1 - 1 / Math.max(2, Math.min(LEAST_MEMORY, size / 4.0));
        double ridge = Math.max(adaptiveRidge, 1 + unseen * (startPrecision - 1 + trace / size));
        Gaussian next = sketches.gaussian(belief.mean, ridge);
        belief = next == null ? Gaussian.around(belief.mean, Double.NaN) : next;
        return next != null;
    }
}
