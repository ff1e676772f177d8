package ai.djl.mlvamp.window;

import static org.junit.jupiter.api.Assertions.assertEquals;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.Random;
import org.junit.jupiter.api.Test;

/** A random walk, whose gaps are Brownian bridges. */
class SeriesTest {

    private static final int DRAWS = 8;

    /** The walk's steps are far from 1, so that a unit that is dropped shows. */
    private static final double STEP = 30;

    @Test
    void drawsSpreadAsTheErrorBarsAndTheBridgeDo() {
        Random random = new Random(0);
        float[] given = new float[1600];
        double walk = 0;
        for (int t = 0; t < given.length; t++) {
            walk += STEP * random.nextGaussian();
            given[t] = t % 20 > 10 && t % 20 < 15 ? Float.NaN : (float) walk;
        }
        SolverOptions options = SolverOptions.builder().optSamples(DRAWS).build();
        Series series = Series.fill(new float[][] {given}, options, null);
        double spread = 0;
        for (int n = 0; n < DRAWS; n++) {
            spread += Vectors.squaredDistance(series.sample(n, 0), series.filled(0)) / DRAWS;
            assertEquals(given[10], series.sample(n, 0)[10]);
        }
        assertEquals(1, spread / Vectors.dot(series.std(0), series.std(0)), 0.2);
        // A bridge over 5 steps has the variances t·(5 − t) / 5, which sum to 4.
        assertEquals(1, spread / (80 * 4 * STEP * STEP), 0.35);
    }
}
