package ai.djl.mlvamp.internal.residual;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;

import ai.djl.mlvamp.internal.graph.Program;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Network;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Sensor;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.testing.Networks;
import java.util.List;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Counts at an exposure of 10, against the closed forms for a Poisson mean. */
class CountsTest {
    private static final Generator RATES =
            Networks.random(1, Activations.RELU, Activations.SOFTPLUS, 2, 2);
    private static final Problem COUNTS =
            new Problem(Network.of(RATES), Sensor.linear(RATES, null), Likelihood.poisson(10));

    /** The spread d, in counts, solves d² = mean + d / 8. */
    @ParameterizedTest
    @CsvSource({"0,0", "0.5,30", "4,10"})
    void aCountIsAGaussianMeasurementThatIsNeverExact(float rate, float count) {
        Observation row = COUNTS.observe(Measurement.of(new float[] {count, 0}), false);
        Linearised sensor =
                new Linearised(
                        new Pipeline(
                                List.of(new Program.Builder(2, 0).build(Program.LATENT)),
                                new Workspace()),
                        COUNTS,
                        row,
                        row.startingNoise(),
                        new float[] {rate, 0});
        double spread = (1 + Math.sqrt(1 + 2560 * rate)) / 16;
        assertEquals(10 / spread, sensor.apply(new float[][] {{1, 0}})[0][0], 0.05 * 10 / spread);
        assertEquals((count - 10 * rate) / spread, sensor.misses[0], 0.01);
    }

    /** A log-variance head's curvature lies beyond the observed values. */
    @Test
    void aSketchGivesEveryEntryOfTheCurvatureARandomSign() {
        Observation row = COUNTS.observe(Measurement.of(new float[] {4, 30}), false);
        float[] root = Vectors.filled(1000, 2);
        row.sketch(root, new SplittableRandom(0));
        assertEquals(4000, Vectors.dot(root, root));
        assertEquals(0, Vectors.sum(root), 200);
    }

    @Test
    void theDevianceIsPoissonsAndHeatFlattensTheCurvature() {
        Observation row = COUNTS.observe(Measurement.of(new float[] {4, 30}), false);
        float[] rates = {1, 2};
        assertEquals(
                2 * (4 * Math.log(0.4) + 6 + 30 * Math.log(1.5) - 10),
                row.deviance(row.startingNoise(), rates),
                0.02);
        float[] gradient = new float[2];
        float[] root = new float[2];
        row.differentiate(row.startingNoise().withDispersion(2), rates, gradient, root);
        assertArrayEquals(new float[] {-3, 2.5f}, gradient, 1e-5f);
        assertArrayEquals(Vectors.sqrt(new float[] {5, 2.5f}), root, 1e-5f);
    }
}
