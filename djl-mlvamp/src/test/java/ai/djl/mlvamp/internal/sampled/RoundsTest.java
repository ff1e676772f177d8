package ai.djl.mlvamp.internal.sampled;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.likelihood.Tempering;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.function.IntToDoubleFunction;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RoundsTest {

    /** Runs with no gradient, and a precision that is a given function of the step. */
    private static Rounds run(
            int size, double tolerance, boolean handsOver, IntToDoubleFunction ridge) {
        Rounds rounds =
                new Rounds(
                        SolverOptions.builder().optTolerance(tolerance).build(),
                        size,
                        new Tempering(null, 0),
                        handsOver,
                        false);

        while (!rounds.isDone()) {
            Gaussian belief =
                    Gaussian.around(new float[size], 1 / ridge.applyAsDouble(rounds.steps()));
            rounds.count(new float[size], new float[size], belief, 1);
        }
        return rounds;
    }

    @ParameterizedTest
    @CsvSource({"2, 21", "32, 21", "100, 66", "250, 70"})
    void aLargerLatentIsAveragedForLonger(int size, int steps) {
        assertEquals(steps, run(size, 0.15, false, step -> 1).lastLength());
    }

    @Test
    void aSharpRunThatNoPerturbedDrawsFinishIsRough() {
        assertTrue(
                run(20, 0, true, step -> 100)
                        .record(new Inference((Gaussian) null, null))
                        .isRough());
        assertFalse(
                run(20, 0, true, step -> 2).record(new Inference((Gaussian) null, null)).isRough());
        assertFalse(
                run(20, 0.15, true, step -> 100)
                        .record(new Inference((Gaussian) null, null))
                        .isRough());
    }
}
