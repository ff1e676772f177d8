package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import java.util.List;
import java.util.Random;
import java.util.stream.DoubleStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class DamageSearchTest {

    private static final int SIZE = 80;
    private static final int WRONG = 7;

    private final Random random = new Random(2);

    private float[] normal(int count, double std) {
        return Vectors.toFloats(
                DoubleStream.generate(() -> std * random.nextGaussian()).limit(count).toArray());
    }

    private InverseProblem.Builder problem(int latent) {
        return InverseProblem.builder(
                        Generator.builder()
                                .addLayer(
                                        new Layer(
                                                LinearStage.of(
                                                        normal(20 * latent, 1 / Math.sqrt(latent)),
                                                        new float[20]),
                                                Activations.TANH))
                                .addLayer(
                                        new Layer(
                                                LinearStage.of(
                                                        normal(SIZE * 20, 0.3), new float[SIZE]),
                                                Activations.IDENTITY))
                                .build())
                .optLikelihood(Likelihood.gaussian(0.05));
    }

    /**
     * Returns the results for a row with one wrong value and one gap, and for that row without the
     * wrong value.
     */
    private List<Posterior> assertFound(
            InverseProblem problem, float[] clean, SolverOptions.Builder options) {
        clean[0] = Float.NaN;
        float[] damaged = clean.clone();
        damaged[WRONG] += 3;
        List<Posterior> results =
                problem.solve(
                        List.of(
                                Measurement.of(damaged).withNanHidden(),
                                Measurement.of(clean).withNanHidden()),
                        options.optFindDamage(true).build());
        for (int i = 0; i < clean.length; i++) {
            assertEquals(i == WRONG, results.get(0).damage()[i] > 0.5, "value " + i);
            assertTrue(results.get(1).damage()[i] < 0.5);
        }
        assertEquals(0, results.get(0).damage()[0]);
        assertTrue(results.get(0).anomaly() > results.get(1).anomaly() + 2);
        return results;
    }

    private float[] draw(InverseProblem problem) {
        return problem.simulate(
                problem.generator().generate(normal(problem.generator().latentSize(), 1)), random);
    }

    @ParameterizedTest
    @CsvSource({"3,MLVAMP", "12,MLVAMP", "3,ADAM"})
    void aWrongValueIsRepairedAndACleanRowIsKept(int latent, SolverOptions.Method method) {
        try (InverseProblem problem = problem(latent).build()) {
            float[] clean = draw(problem);
            List<Posterior> results =
                    assertFound(
                            problem,
                            clean,
                            SolverOptions.builder().optMethod(method).optKeepObserved(true));
            assertEquals(clean[WRONG], results.get(0).restored()[WRONG], 0.2);
            assertEquals(clean[WRONG], results.get(1).restored()[WRONG], 0.01);
        }
    }

    @Test
    void behindAnOperatorTheMeasurementsAreJudged() {
        Operator operator =
                Operator.matrix(
                        Stream.generate(() -> normal(SIZE, 0.1)).limit(50).toArray(float[][]::new));
        try (InverseProblem problem = problem(3).optOperator(operator).build()) {
            assertEquals(
                    50,
                    assertFound(problem, draw(problem), SolverOptions.builder())
                            .get(0)
                            .damage()
                            .length);
        }
    }

    @Test
    void aBadRowKeepsItsStatus() {
        try (InverseProblem problem = problem(3).build()) {
            List<Measurement> rows =
                    List.of(Measurement.of(new float[3]), Measurement.of(draw(problem)));
            SolverOptions.Builder options = SolverOptions.builder().optFindDamage(true);
            assertThrows(BadMeasurementException.class, () -> problem.solve(rows, options.build()));
            assertEquals(
                    Posterior.Status.BAD_INPUT,
                    problem.solve(rows, options.optSkipBadRows(true).build()).get(0).status());
        }
    }

    @Test
    void oneNoiseLevelForARowIsTheSameAsOneForEachValue() {
        Generator line =
                Generator.builder()
                        .addLayer(
                                new Layer(
                                        LinearStage.of(
                                                new float[] {1, 2, 3, 4, 5, 6}, new float[6]),
                                        Activations.IDENTITY))
                        .build();
        Measurement row = Measurement.of(new float[] {1, 2, 3, -40, 5, 6});
        List<Measurement> rows =
                List.of(row.withNoiseStd(0.1f), row.withNoiseStd(Vectors.filled(6, 0.1f)));
        try (InverseProblem problem = InverseProblem.builder(line).build()) {
            List<Posterior> found =
                    problem.solve(rows, SolverOptions.builder().optFindDamage(true).build());
            assertArrayEquals(found.get(1).damage(), found.get(0).damage(), 1e-4f);
            assertTrue(found.get(0).damage()[3] > found.get(0).damage()[0]);
        }
    }
}
