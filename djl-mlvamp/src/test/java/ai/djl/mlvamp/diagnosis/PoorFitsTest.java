package ai.djl.mlvamp.diagnosis;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.testing.Networks;
import java.util.Arrays;
import java.util.Random;
import java.util.function.DoubleUnaryOperator;
import org.junit.jupiter.api.Test;

class PoorFitsTest {
    private static final Generator GENERATOR =
            Networks.random(1, 3, Activations.RELU, Activations.SIGMOID, 3, 30, 100);

    private static String diagnose(DoubleUnaryOperator mistake) {
        try (InverseProblem problem =
                InverseProblem.builder(GENERATOR)
                        .optLikelihood(Likelihood.gaussian(0.02))
                        .build()) {
            PoorFits poorFits = new PoorFits(problem, SolverOptions.defaults());
            for (float[] signal : Networks.Trial.of(problem, 4, 1, 1).signals()) {
                Measurement row =
                        Measurement.of(
                                Vectors.toFloats(
                                        Arrays.stream(Vectors.toDoubles(signal))
                                                .map(mistake)
                                                .toArray()));
                poorFits.add("a", problem.solve(row), row);
            }
            return String.join("\n", poorFits.warnings("row"));
        }
    }

    @Test
    void soundRowsGiveNoWarning() {
        assertEquals("", diagnose(x -> x));
    }

    @Test
    void negativesAndWrongUnitsAreNamed() {
        assertTrue(diagnose(x -> 1 - x).contains("negatives"));
        assertTrue(diagnose(x -> x / 255).contains("units are wrong"));
        String signed = diagnose(x -> 2 * x - 1);
        assertTrue(signed.contains("run from -"), signed);
    }

    @Test
    void noCauseIsInvented() {
        Random random = new Random(1);
        assertEquals(
                "warning: 4 of 4 row(s) fit poorly: a, a, a, a",
                diagnose(x -> random.nextDouble()));
    }
}
