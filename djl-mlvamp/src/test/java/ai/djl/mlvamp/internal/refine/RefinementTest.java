package ai.djl.mlvamp.internal.refine;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.IdleLatents;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Sensor;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import org.junit.jupiter.api.Test;

class RefinementTest {

    /**
     * y = W·z + b + noise of 0.5, with W = ((2, 0), (1, 1), (0, 3)). So the precision is ((21, 4),
     * (4, 41)).
     */
    private static final Generator LINEAR =
            Generator.builder()
                    .addLayer(
                            new Layer(
                                    LinearStage.of(
                                            new float[] {2, 0, 1, 1, 0, 3}, new float[] {1, 0, -1}),
                                    Activations.IDENTITY))
                    .build();

    private static final Problem PROBLEM =
            new Problem(Network.of(LINEAR), Sensor.linear(LINEAR, null), Likelihood.gaussian(0.5));
    private static final Observation ROW =
            PROBLEM.observe(Measurement.of(new float[] {3, 0, -4}), true);

    /** The covariance, ((41, −4), (−4, 21)) / 845, times Wᵀ·(y − b) / 0.25 = (16, −36). */
    private static final float[] MEAN = {800f / 845, -820f / 845};

    private static final float[] VARIANCES = {41f / 845, 21f / 845};

    private static Inference refine(float start, int steps) {
        return new Refinement(PROBLEM.chain, IdleLatents.none(2))
                .run(
                        ROW,
                        new Inference(
                                Gaussian.around(Vectors.filled(2, start), 1), ROW.startingNoise()),
                        steps,
                        0.01);
    }

    @Test
    void oneStepFindsALinearGaussiansMeanAndFullCovariance() {
        Gaussian belief = refine(3, 1).belief();
        assertArrayEquals(MEAN, belief.mean, 1e-4f);
        assertArrayEquals(VARIANCES, belief.variances(), 1e-5f);
        assertEquals((41 + 21 - 8) / 845.0, belief.varianceAlong(new float[] {1, 1}), 1e-5);
    }

    @Test
    void aRunStopsWhenItsStepIsShort() {
        assertEquals(1, refine(3, 1).steps());
        assertFalse(refine(3, 1).converged());
        assertEquals(2, refine(3, 50).steps());
        assertTrue(refine(3, 50).converged());
    }

    @Test
    void aStartThatOverflowedIsLeftAsItIs() {
        assertEquals(0, refine(Float.NaN, 50).steps());
        assertFalse(refine(Float.NaN, 50).converged());
    }
}
