package ai.djl.mlvamp.internal.route.sampled;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.likelihood.Tempering;
import org.junit.jupiter.api.Test;

class RoundsTest {

    private static final int SIZE = 50;

    /** Runs with no gradient, and a precision that falls by a tenth in each of the first steps. */
    private static int steps(int widening) {
        Rounds rounds =
                new Rounds(
                        new SampledGradient.Schedule(300, 0.15, 0, 0),
                        SIZE,
                        new Tempering(null, 0),
                        false);
        Precision precision = Precision.of(SIZE);
        while (!rounds.isDone()) {
            precision.factorise(Math.pow(1.1, Math.max(0, widening - rounds.steps())));
            rounds.count(new float[SIZE], new float[SIZE], precision);
        }
        assertTrue(rounds.convergence().converged());
        return rounds.steps();
    }

    @Test
    void aRunGoesOnUntilItsSpreadHasStoppedWidening() {
        assertEquals(
                steps(0) + 4 * SampledTuning.FIRST_LENGTH, steps(5 * SampledTuning.FIRST_LENGTH));
    }
}
