package ai.djl.mlvamp.internal.inference.likelihood;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;

import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Counts at an exposure of 10, against the closed forms for a Poisson mean. */
class DensityOutputTest {

    private static final DensityOutput COUNTS =
            new DensityOutput(
                    Likelihood.poisson(10).density().orElseThrow(),
                    Typical.of(new float[][] {{1, 2}, {2, 1}, {0, 3}, {3, 0}}));

    /** The spread d, in counts, solves d² = max(mean, count) + d. */
    @ParameterizedTest
    @CsvSource({"0,0", "0.5,30", "4,10"})
    void aCountIsAGaussianMeasurementOfAtLeastOneCountsSpread(float rate, float count) {
        float[] misses = new float[1];
        float[] root = new float[1];
        COUNTS.linearise(
                new Observation(Measurement.of(new float[] {count}), COUNTS),
                COUNTS.startingNoise(),
                new float[] {rate},
                misses,
                root);
        double spread = 0.5 + Math.sqrt(0.25 + Math.max(10 * rate, count));
        assertEquals(10 / spread, root[0], 0.05 * 10 / spread);
        assertEquals((count - 10 * rate) / spread, misses[0], 0.01);
    }

    @Test
    void overdispersionIsSquaredMissesOverTheMeansAndHeatFlattensTheCurvature() {
        Observation row = new Observation(Measurement.of(new float[] {4, 30}), COUNTS);
        float[] rates = {1, 2};
        assertEquals((36 + 100) / 30.0, COUNTS.overdispersion(row, rates), 1e-6);
        float[] pull = new float[2];
        float[] root = new float[2];
        COUNTS.differentiate(row, COUNTS.startingNoise().widened(2), rates, pull, root);
        assertArrayEquals(new float[] {-3, 2.5f}, pull, 1e-5f);
        assertArrayEquals(Vectors.sqrt(new float[] {5, 2.5f}), root, 1e-5f);
    }
}
