package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.refine.Starts;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.testing.Cauchy;
import ai.djl.mlvamp.testing.Networks;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;

/** A user's density whose slope fades for a far value, so that only log densities show a misfit. */
class HeavyTailsTest {
    private static final ImageShape IMAGE = ImageShape.grey(12, 12);
    private static final Generator GENERATOR =
            Networks.random(3, 3, Activations.RELU, Activations.SIGMOID, 8, 40, IMAGE.size());

    private static InverseProblem.Builder builder() {
        return InverseProblem.builder(GENERATOR).optLikelihood(Likelihood.of(new Cauchy(0.02)));
    }

    @Test
    void aWildValueDoesNotChooseTheStart() {
        try (InverseProblem problem = builder().build()) {
            Networks.Trial trial = Networks.Trial.of(problem, 1, 1, 1);
            Problem prepared = builder().problem();
            float[] values = trial.signals().get(0).clone();
            List<Observation> rows = new ArrayList<>();
            for (float wild : new float[] {1e2f, 1e4f}) {
                values[5] = wild;
                rows.add(prepared.observe(Measurement.of(values), false));
            }
            List<List<float[]>> starts = new Starts(prepared).find(rows, 1, new Workspace());
            assertArrayEquals(starts.get(0).get(0), starts.get(1).get(0));
        }
    }

    @Test
    void aWhitePictureFitsPoorly() {
        try (InverseProblem problem = builder().build()) {
            assertEquals(
                    List.of(Warning.Kind.POOR_FIT),
                    problem
                            .solve(Measurement.of(Vectors.filled(IMAGE.size(), 1)))
                            .warnings()
                            .stream()
                            .map(Warning::kind)
                            .toList());
        }
    }

    @Test
    void aBlursOwnEdgesAreNotDoubted() {
        float[][] kernel = new float[5][];
        Arrays.setAll(kernel, row -> Vectors.filled(5, 0.04f));
        try (InverseProblem problem = builder().optOperator(Operator.blur(IMAGE, kernel)).build()) {
            for (Posterior posterior :
                    problem.solve(
                            Networks.Trial.of(problem, 12, 1, 2).measurements(),
                            SolverOptions.defaults())) {
                assertTrue(
                        posterior.warnings().stream()
                                .noneMatch(warning -> warning.kind() == Warning.Kind.OPERATOR),
                        posterior.note());
            }
        }
    }
}
