package ai.djl.mlvamp.window;

import static org.junit.jupiter.api.Assertions.assertEquals;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Inverter;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.Route;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SlidingTest {

    /** Fills a window with its first value, and reports that value as its variance too. */
    private static Posterior echo(Measurement window) {
        float[] values = Vectors.filled(window.values().length, window.values()[0]);
        return Posterior.ofData(Route.EXACT, values, values, List.of(), Double.NaN, List.of());
    }

    /** Two windows overlap in a gap. One says 1 with a variance of 1, and the other 4 with 4. */
    @ParameterizedTest
    @CsvSource({"1, false, 16", "2, false, 2", "2, true, 4"})
    void theSurerOfTwoWindowsCountsForMore(int height, boolean denoises, double ratio) {
        float[] values = new float[6 * height];
        values[0] = 1;
        values[2] = 4;
        values[3] = Float.NaN;
        Grid grid = new Grid(1, height, 6, values);
        Inverter windows =
                (rows, options, progress) -> rows.stream().map(SlidingTest::echo).toList();
        WindowModel model = new SolvedWindows(windows, denoises, SolverOptions.defaults(), null);
        Sliding sliding = new Sliding(new Window(1, height, 4, false, 2), model);
        Moments merged = new Moments(values, new float[values.length]);
        if (denoises) {
            sliding.denoise(grid, merged.variance(), new int[] {3}, 0);
        } else {
            sliding.fill(grid, merged.variance(), new int[] {3});
        }

        double weighted = (ratio * 1 + 4) / (ratio + 1);
        assertEquals(weighted, merged.mean()[3], 1e-5);
        assertEquals(weighted, merged.variance()[3], 1e-5);
    }
}
