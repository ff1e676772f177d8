package ai.djl.mlvamp.window;

import static org.junit.jupiter.api.Assertions.assertEquals;

import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.List;
import java.util.random.RandomGenerator;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SlidingTest {

    /** Fills a window with its first value, and reports that value as its variance too. */
    private record Echo(Window window) implements WindowModel {
        @Override
        public List<Estimates> solve(List<float[]> windows) {
            return windows.stream()
                    .map(own -> Vectors.filled(own.length, own[0]))
                    .map(own -> new Estimates(own, own))
                    .toList();
        }

        @Override
        public List<float[]> draw(List<float[]> windows, RandomGenerator random) {
            return windows;
        }

        @Override
        public WindowModel withNoise(double std) {
            return this;
        }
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
        Sliding sliding = new Sliding(new Echo(new Window(1, height, 4, false, 2)));
        Estimates merged = new Estimates(values, new float[values.length]);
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
