package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.VarianceFactors;
import java.util.Random;
import org.junit.jupiter.api.Test;

class HoldOutTest {

    /**
     * The reported deviation is 1 throughout, but the error's variance is 4 at a depth of 1 and 9
     * at 2.
     */
    @Test
    void theFactorsAreTheErrorOverTheVarianceAtEachDepth() {
        Random random = new Random(0);
        int[] depths = new int[30_000];
        float[] mean = new float[depths.length];
        for (int i = 0; i < depths.length; i++) {
            depths[i] = i % 3;
            mean[i] = (float) ((1 + depths[i]) * random.nextGaussian());
        }
        HoldOut test =
                HoldOut.of(
                        Measurement.of(new float[mean.length]),
                        depths,
                        mean,
                        Vectors.filled(mean.length, 1));
        assertEquals(20_000, test.score().count());
        assertEquals(6.5, test.score().errorOverVariance(), 0.2);
        VarianceFactors factors = test.fitByDepth();
        assertArrayEquals(new float[] {1, 4, 9, 9}, factors.at(new int[] {0, 1, 2, 50}), 0.3f);
        assertEquals(0.9, test.scaled(factors::at).score().coverage(), 0.01);
    }

    @Test
    void onlyHiddenValuesWhoseTruthIsKnownAreScored() {
        Measurement truth = Measurement.of(new float[] {7, Float.NaN, 3}).withNanHidden();
        HoldOut test = HoldOut.of(truth, new int[] {0, 1, 1}, new float[3], new float[] {1, 1, 1});
        assertEquals(new HoldOut.Score(3, 0, 9, 1), test.score());
    }
}
