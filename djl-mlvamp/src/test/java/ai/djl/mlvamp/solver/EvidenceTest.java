package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.testing.Networks;
import java.util.List;
import java.util.Random;
import org.apache.commons.math3.distribution.NormalDistribution;
import org.apache.commons.math3.util.CombinatoricsUtils;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class EvidenceTest {
    private final Random random = new Random(0);

    static List<Likelihood> likelihoods() {
        return List.of(Likelihood.gaussian(0.3), Likelihood.bernoulli(), Likelihood.poisson(3));
    }

    private static double logDensity(Likelihood likelihood, float y, float x) {
        return switch (likelihood.kind()) {
            case GAUSSIAN ->
                    -Math.pow((y - x) / 0.3, 2) / 2 - Math.log(0.3 * Math.sqrt(2 * Math.PI));
            case BERNOULLI -> Math.log(y == 1 ? x : 1 - x);
            default -> y * Math.log(3 * x) - 3 * x - CombinatoricsUtils.factorialLog((int) y);
        };
    }

    @ParameterizedTest
    @MethodSource("likelihoods")
    void aCurvedModelsEvidenceIsThatOfQuadrature(Likelihood likelihood) {
        Generator generator =
                Networks.random(4, 2, Activations.TANH, Activations.SIGMOID, 2, 20, 60);
        try (InverseProblem problem =
                InverseProblem.builder(generator).optLikelihood(likelihood).build()) {
            for (Measurement row : Networks.Trial.of(problem, 3, 1, 1).measurements()) {
                float[] y = row.values();
                double sum = 0;
                for (int n = 0; n < 81 * 81; n++) {
                    float[] z = {0.1f * (n / 81 - 40), 0.1f * (n % 81 - 40)};
                    float[] x = generator.generate(z);
                    double joint = -Vectors.dot(z, z) / 2 - Math.log(2 * Math.PI);
                    for (int i = 0; i < y.length; i++) {
                        joint += logDensity(likelihood, y[i], x[i]);
                    }
                    sum += 0.01 * Math.exp(joint);
                }
                assertEquals(Math.log(sum), problem.solve(row).logEvidence(), 1);
            }
        }
    }

    /** Each value is alone, and is a mixture of two Gaussians. */
    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aMixturePriorsEvidenceIsItsDensity(boolean joint) {
        int size = joint ? 1 : 50;
        Prior prior =
                joint
                        ? Prior.gaussianMixture(
                                new double[] {0.8, 0.2},
                                new double[2][1],
                                new double[][][] {{{0.01}}, {{4}}})
                        : Prior.mixture(
                                new double[] {0.8, 0.2}, new double[2], new double[] {0.1, 2});
        float[] y =
                Vectors.plus(prior.sample(size, random), 1, Networks.gaussian(random, size, 0.3));
        double exact = 0;
        for (float value : y) {
            exact +=
                    Math.log(
                            0.8 * new NormalDistribution(0, Math.hypot(0.1, 0.3)).density(value)
                                    + 0.2
                                            * new NormalDistribution(0, Math.hypot(2, 0.3))
                                                    .density(value));
        }
        try (InverseProblem problem =
                InverseProblem.builder(Generator.ofPrior(prior, size))
                        .optLikelihood(Likelihood.gaussian(0.3))
                        .build()) {
            assertEquals(exact, problem.solve(Measurement.of(y)).logEvidence(), 0.005 * size);
        }
    }

    /**
     * y = z + 3·(first label) − 3·(second label) + N(0, 1), so y = 0.25 has the odds e^(3/4), and z
     * = (y ∓ 3) / 2.
     */
    @Test
    void anUnknownLabelIsWeighedByItsEvidence() {
        LinearStage stage =
                LinearStage.of(new float[] {1}, new float[1])
                        .withConditionWeights(new float[] {3, -3});
        Generator generator =
                Generator.builder().addLayer(new Layer(stage, Activations.IDENTITY)).build();
        Measurement row = Measurement.of(new float[] {0.25f}).withNoiseStd(1);
        double p = 1 / (1 + Math.exp(-0.75));
        SolverOptions listed =
                SolverOptions.builder()
                        .optCandidates(new float[] {1, 0}, new float[] {0, 1})
                        .optSamples(400)
                        .build();
        try (InverseProblem problem = InverseProblem.builder(generator).build();
                InverseProblem indexed =
                        InverseProblem.builder(generator.toBuilder().optClassLabel(true).build())
                                .build()) {
            List<Posterior> results = problem.solve(List.of(row.withCondition(0, 1), row), listed);
            assertEquals(1.625, results.get(0).latent()[0], 1e-3);
            assertEquals(0, results.get(0).candidateProbabilities().length);
            Posterior mixed = results.get(1);
            assertArrayEquals(
                    new float[] {(float) p, (float) (1 - p)},
                    mixed.candidateProbabilities(),
                    1e-3f);
            assertEquals(1.625 - 3 * p, mixed.latent()[0], 1e-2);
            assertEquals(Math.sqrt(0.5 + 9 * p * (1 - p)), mixed.latentStd()[0], 1e-2);
            assertEquals(
                    mixed.latent()[0],
                    mixed.latentSamples().stream().mapToDouble(z -> z[0]).average().orElseThrow(),
                    0.25);
            assertEquals(
                    Math.log(new NormalDistribution(3, Math.sqrt(2)).density(0.25) / p / 2),
                    mixed.logEvidence(),
                    1e-2);
            assertArrayEquals(
                    mixed.candidateProbabilities(), indexed.solve(row).candidateProbabilities());
            assertThrows(BadMeasurementException.class, () -> problem.solve(row));
        }
    }
}
