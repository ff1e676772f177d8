package ai.djl.mlvamp.solver;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNotEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.testing.Networks;
import ai.djl.util.Progress;
import java.lang.reflect.Proxy;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.function.Executable;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class InverseProblemTest {

    private static final Generator GENERATOR =
            Networks.random(1, Activations.RELU, Activations.IDENTITY, 5, 40, 60);

    private final InverseProblem problem =
            InverseProblem.builder(GENERATOR).optLikelihood(Likelihood.gaussian(0.1)).build();
    private final List<Measurement> data = Networks.Trial.of(problem, 9, 0.7, 1).measurements();

    @AfterEach
    void close() {
        problem.close();
    }

    @ParameterizedTest
    @EnumSource
    void aRowThatOverflowsLeavesItsNeighboursAlone(SolverOptions.Method method) {
        SolverOptions options = SolverOptions.builder().optMethod(method).optIterations(20).build();
        List<Measurement> mixed = new ArrayList<>(data);
        // So few values cannot be put down to a residual.
        boolean[] few = new boolean[60];
        Arrays.fill(few, 0, 3, true);
        mixed.set(4, Measurement.of(Vectors.filled(60, 3e38f), few));
        List<Posterior> clean = problem.solve(data, options);
        List<Posterior> results = problem.solve(mixed, options);
        assertTrue(
                Set.of(Posterior.Status.FAILED, Posterior.Status.DIVERGED)
                        .contains(results.get(4).status()));
        assertTrue(Float.isNaN(results.get(4).signal()[0]));
        for (int r : new int[] {0, 3, 5, 8}) {
            assertArrayEquals(clean.get(r).latent(), results.get(r).latent(), 1e-4f);
        }
    }

    @Test
    void aBadRowFailsTheCallOrGetsAStatus() {
        List<Measurement> mixed =
                List.of(
                        data.get(0),
                        Measurement.of(Vectors.filled(60, Float.NaN)),
                        Measurement.of(new float[7]));
        BadMeasurementException thrown =
                assertThrows(
                        BadMeasurementException.class,
                        () -> problem.solve(mixed, SolverOptions.defaults()));
        assertEquals(1, thrown.row());
        assertTrue(thrown.getMessage().contains("NaN"));
        List<Posterior> results =
                problem.solve(mixed, SolverOptions.builder().optSkipBadRows(true).build());
        assertEquals(Posterior.Status.CONVERGED, results.get(0).status());
        assertEquals(Posterior.Status.BAD_INPUT, results.get(1).status());
        assertTrue(results.get(2).note().contains("60"));
    }

    @Test
    void hiddenValuesNeverMatter() {
        boolean[] mask = data.get(0).observed();
        float[] junk = data.get(0).values();
        IntStream.range(0, 60).filter(i -> !mask[i]).forEach(i -> junk[i] = Float.NaN);
        SolverOptions options = SolverOptions.builder().optSamples(1).build();
        Posterior clean = problem.solve(data.subList(0, 1), options).get(0);
        Posterior dirty = problem.solve(List.of(Measurement.of(junk, mask)), options).get(0);
        assertArrayEquals(clean.signal(), dirty.signal());
        assertArrayEquals(clean.signalSamples().get(0), dirty.signalSamples().get(0));
    }

    @ParameterizedTest
    @EnumSource(names = {"MLVAMP", "SGLD"})
    void theSeedFixesTheSamplesWhateverTheThreads(SolverOptions.Method method) {
        SolverOptions options =
                SolverOptions.builder()
                        .optMethod(method)
                        .optIterations(40)
                        .optSamples(2)
                        .optBatchSize(2)
                        .optSeed(3)
                        .build();
        float[] first = problem.solve(data, options).get(5).latentSamples().get(1);
        assertArrayEquals(
                first,
                problem.solve(data, options.toBuilder().optThreads(3).build())
                        .get(5)
                        .latentSamples()
                        .get(1));
        assertNotEquals(
                first[0],
                problem.solve(data, options.toBuilder().optSeed(4).build())
                        .get(5)
                        .latentSamples()
                        .get(1)[0]);
    }

    @ParameterizedTest
    @EnumSource
    void anInterruptStopsASolve(SolverOptions.Method method) throws Exception {
        SolverOptions.Builder endless =
                SolverOptions.builder().optMethod(method).optIterations(10_000_000).optThreads(2);
        SolverOptions options =
                (method == SolverOptions.Method.MLVAMP ? endless.optTolerance(0) : endless).build();
        AtomicBoolean cancelled = new AtomicBoolean();
        Thread solver =
                new Thread(
                        () -> {
                            assertThrows(
                                    CancellationException.class,
                                    () -> problem.solve(data, options));
                            cancelled.set(Thread.currentThread().isInterrupted());
                        });
        solver.start();
        while (Thread.getAllStackTraces().keySet().stream()
                .noneMatch(thread -> thread.getName().equals("mlvamp-solver"))) {
            Thread.sleep(5);
        }
        problem.close();
        solver.interrupt();
        solver.join();
        assertTrue(cancelled.get());
        assertThrows(IllegalStateException.class, () -> problem.solve(data.get(0)));
    }

    @Test
    void closingDoesNotDisturbASolveUnderWay() {
        SolverOptions options = SolverOptions.builder().optBatchSize(1).build();
        List<Posterior> undisturbed = problem.solve(data, options);
        AtomicInteger batches = new AtomicInteger();
        Progress closer =
                (Progress)
                        Proxy.newProxyInstance(
                                getClass().getClassLoader(),
                                new Class<?>[] {Progress.class},
                                (proxy, method, arguments) -> {
                                    if (batches.incrementAndGet() == 1) {
                                        problem.close();
                                        assertThrows(
                                                IllegalStateException.class,
                                                () -> problem.solve(data.get(0)));
                                    }
                                    return null;
                                });
        List<Posterior> results = problem.solve(data, options, closer);
        assertEquals(data.size(), batches.get());
        for (int r = 0; r < data.size(); r++) {
            assertArrayEquals(undisturbed.get(r).latent(), results.get(r).latent());
        }
    }

    @Test
    void saysWhyItLeavesTheRefinementOut() {
        try (InverseProblem large =
                InverseProblem.builder(
                                Networks.random(1, Activations.RELU, Activations.IDENTITY, 300, 20))
                        .build()) {
            Posterior got = large.solve(Measurement.of(new float[20]));
            assertEquals(0, got.refineSteps());
            assertTrue(got.note().contains("refineSteps"));
        }
    }

    @Test
    void refusesWhatCannotWork() {

        Map<String, Executable> cases =
                Map.of(
                        "sigmoid or tanh",
                                () ->
                                        InverseProblem.builder(GENERATOR)
                                                .optLikelihood(Likelihood.bernoulli())
                                                .build(),
                        "exposure", () -> Likelihood.poisson(0),
                        "measurements x outputs",
                                () ->
                                        InverseProblem.builder(GENERATOR)
                                                .optOperator(Operator.matrix(new float[60][7]))
                                                .build(),
                        "NaN", () -> LinearStage.of(new float[] {1, Float.NaN}, new float[2]),
                        "semidefinite",
                                () ->
                                        Prior.gaussian(
                                                new double[2], new double[][] {{1, 2}, {2, 1}}),
                        "does not apply", () -> SolverOptions.builder().optRestarts(2).build(),
                        "damping", () -> SolverOptions.builder().optDamping(Double.NaN));
        cases.forEach(
                (word, action) ->
                        assertTrue(
                                assertThrows(IllegalArgumentException.class, action)
                                        .getMessage()
                                        .contains(word),
                                word));
    }
}
