package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertEquals;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Marginal;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.model.RowDecoder;
import ai.djl.mlvamp.testing.Networks;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A table whose noise is stated. */
class NoisyTableTest {
    private static final Generator LINEAR =
            Networks.random(3, 1, Activations.IDENTITY, Activations.IDENTITY, 4, 30);

    private static List<Posterior> solve(InverseProblem.Builder builder, List<Measurement> rows) {
        try (InverseProblem problem = builder.build()) {
            return problem.solve(rows, SolverOptions.defaults());
        }
    }

    @Test
    void aColumnInSmallUnitsIsDenoisedToo() {
        float[] units = Vectors.filled(30, 1);
        units[0] = 1e4f;
        units[1] = 1e-3f;
        Generator table =
                LINEAR.toBuilder()
                        .optOutputAffine(units, new float[30])
                        .build()
                        .calibrated(
                                own ->
                                        own.withData(Calibration.Data.TABLE)
                                                .withNoise(Vectors.times(0.3f, units)));
        float[] std = Vectors.times(0.02f, units);
        float[] residual = Vectors.times(units, Networks.gaussian(new Random(0), 30, 0.3));
        float[] data = Vectors.plus(table.generate(new float[] {1, -1, 0.5f, 0}), 1, residual);
        Posterior got =
                solve(
                                InverseProblem.builder(table),
                                List.of(Measurement.of(data).withNoiseStd(std)))
                        .get(0);
        assertEquals(std[1], got.restoredStd()[1], 0.3 * std[1]);
    }

    /** The first column is 0 in half of the rows. The truth is summed on a grid of its score. */
    @ParameterizedTest
    @ValueSource(floats = {-0.1f, 0.2f, 2})
    void aSkewedColumnInNoiseAgreesWithQuadrature(float given) {
        Marginal skewed =
                new Marginal(new double[] {-5, -0.7, 0, 1, 5}, new double[] {0, 0, 0, 1, 13});
        double[][] covariance = {{1, 0.8}, {0.8, 1}};
        Generator table =
                new RowDecoder(
                                new int[] {-1, -1},
                                new float[][] {{1, 0}, {0, 1}},
                                new float[2],
                                Map.of(0, skewed))
                        .toGenerator()
                        .optPrior(
                                Prior.gaussianMixture(
                                        new double[] {1},
                                        new double[1][2],
                                        new double[][][] {covariance}))
                        .build()
                        .calibrated(
                                own ->
                                        own.withData(Calibration.Data.TABLE)
                                                .withNoise(1e-4f, 1e-4f));
        double mass = 0;
        double first = 0;
        double second = 0;
        for (double score = -6; score < 6; score += 0.001) {
            double weight =
                    Math.exp(
                            -(score * score + Math.pow((skewed.value(score) - given) / 0.2, 2))
                                    / 2);
            mass += weight;
            first += weight * score;
            second += weight * score * score;
        }
        double mean = first / mass;
        double std = Math.sqrt(0.36 + 0.64 * (second / mass - mean * mean));
        List<Measurement> rows =
                List.of(Measurement.of(new float[] {given, 0}, new boolean[] {true, false}));
        Posterior got =
                solve(InverseProblem.builder(table).optLikelihood(Likelihood.gaussian(0.2)), rows)
                        .get(0);
        assertEquals(Route.EXACT, got.route());
        assertEquals(0.8 * mean, got.restored()[1], 0.01);
        assertEquals(std, got.restoredStd()[1], 0.01);
    }
}
