package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.testing.Networks;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** A fit that the noise cannot explain is rare on the model's own data, and is never confident. */
class MisfitTest {

    private static final Generator SHALLOW =
            Networks.random(1, Activations.RELU, Activations.IDENTITY, 5, 40, 120);
    private static final Generator DEEP =
            Networks.random(1, Activations.RELU, Activations.IDENTITY, 10, 64, 64, 64, 64, 64, 200);

    private static InverseProblem problem(Generator generator, Likelihood likelihood) {
        return InverseProblem.builder(generator).optLikelihood(likelihood).build();
    }

    /** Solves rows of the deep network, and counts those that end in a local optimum. */
    private static int localOptima(SolverOptions options) {
        try (InverseProblem problem = problem(DEEP, Likelihood.gaussian(1e-3))) {
            Networks.Trial trial = Networks.Trial.of(problem, 100, 0.5, 5);
            List<Posterior> results = problem.solve(trial.measurements(), options);
            int count = 0;
            for (int i = 0; i < results.size(); i++) {
                Posterior got = results.get(i);
                double error = Networks.meanSquare(got.signal(), trial.signals().get(i));
                if (got.misfit() > 2) {
                    // A row that is stuck takes its misses for a residual, which widens its error
                    // bars.
                    assertTrue(
                            error < 30 * Networks.meanSquare(got.restoredStd()),
                            "row " + i + ": " + got);

                    count++;
                }
            }
            return count;
        }
    }

    @Test
    void aDeepNetworkUnderSmallNoiseSeldomEndsInALocalOptimum() {
        int count = localOptima(SolverOptions.defaults());
        assertTrue(count <= 3, count + " of 100");
    }

    @Test
    void temperingRescuesMostPoorStarts() {
        // Without tempering, 38 of these rows end in a local optimum.
        int count = localOptima(SolverOptions.builder().optIterations(10).build());
        assertTrue(count > 0 && count <= 22, count + " of 100");
    }

    @ParameterizedTest
    @EnumSource(SolverOptions.Method.class)
    void theMisfitIsTheResidualOverTheGivenNoise(SolverOptions.Method method) {
        Random random = new Random(1);
        Operator operator = Operator.matrix(Networks.matrix(random, 80, 120));
        try (InverseProblem problem =
                InverseProblem.builder(SHALLOW)
                        .optOperator(operator)
                        .optLikelihood(Likelihood.gaussian(0.1))
                        .build()) {
            float[] y = Networks.gaussian(random, 80, 1);
            boolean[] mask = Networks.mask(random, 80, 0.7);
            Posterior got =
                    problem.solve(
                                    List.of(Measurement.of(y, mask)),
                                    SolverOptions.builder().optMethod(method).build())
                            .get(0);
            float[] fitted = operator.apply(got.signal());
            double squaredMiss =
                    IntStream.range(0, 80)
                            .filter(i -> mask[i])
                            .mapToDouble(i -> Math.pow(fitted[i] - y[i], 2))
                            .average()
                            .orElseThrow();
            assertEquals(0.1, got.noiseStd(), 1e-8);
            assertEquals(Math.sqrt(squaredMiss) / 0.1, got.misfit(), 1e-4);
            assertTrue(got.poorFit(), got.toString());
        }
    }

    @ParameterizedTest
    @CsvSource({
        "GAUSSIAN,0",
        "GAUSSIAN,0.01",
        "GAUSSIAN,1",
        "MAGNITUDE,0.05",
        "PROBIT,0",
        "PROBIT,0.5"
    })
    void onlyDataOffTheModelWarn(Likelihood.Kind kind, double noise) {
        Likelihood likelihood =
                switch (kind) {
                    case PROBIT -> Likelihood.probit(noise);
                    case MAGNITUDE -> Likelihood.magnitude(noise);
                    default -> Likelihood.gaussian(noise);
                };
        try (InverseProblem problem = problem(SHALLOW, likelihood)) {
            for (Posterior got :
                    problem.solve(
                            Networks.Trial.of(problem, noise > 0 ? 400 : 50, 0.8, 1).measurements(),
                            SolverOptions.defaults())) {
                assertEquals("", got.note());
            }
            Random random = new Random(2);
            float[] foreign = problem.simulate(Networks.gaussian(random, 120, 3), random);
            if (kind != Likelihood.Kind.PROBIT || noise == 0) {
                assertTrue(problem.solve(Measurement.of(foreign)).poorFit());
            }
        }
    }
}
