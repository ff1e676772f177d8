package ai.djl.mlvamp.translator;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;

import ai.djl.Model;
import ai.djl.inference.Predictor;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.testing.Graphs;
import ai.djl.mlvamp.testing.Networks;
import ai.djl.mlvamp.testing.Operators;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.NDScope;
import ai.djl.translate.TranslateException;
import ai.djl.util.Progress;
import java.lang.reflect.Proxy;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Random;

/** Ordinary ways of managing DJL's memory. A fault here kills the JVM, so each runs in its own. */
final class MemoryHabits {
    private static final Generator DENSE =
            Networks.random(1, 3, Activations.RELU, Activations.SIGMOID, 8, 300, 784);

    private MemoryHabits() {}

    public static void main(String[] arguments) throws Exception {
        scopes(DENSE, new MlVampTranslatorFactory());
        scopes(Graphs.convolutional(Activations.SIGMOID, 0), new MlVampTranslatorFactory());
        scopes(
                DENSE,
                MlVampTranslatorFactory.builder()
                        .optOperator(Operators.runningSums(784).operator())
                        .build());
        cappedAndBorrowedManagers();
        closingMidSolve();
        shortLivedTranslators();
    }

    private static Measurement row(Generator generator) {
        return Measurement.of(
                generator.generate(new float[generator.latentSize()]),
                Networks.mask(new Random(1), generator.outputSize(), 0.5));
    }

    private static Predictor<Measurement, Posterior> predictor(
            Model model, MlVampTranslatorFactory factory, Map<String, ?> arguments) {
        return model.newPredictor(
                factory.newInstance(Measurement.class, Posterior.class, model, arguments));
    }

    private static void scopes(Generator generator, MlVampTranslatorFactory factory)
            throws TranslateException {
        try (Model model = TranslatorTest.load(generator);
                var predictor = predictor(model, factory, Map.of())) {
            List<float[]> answers = new ArrayList<>();
            for (int rows = 1; rows < 10; rows *= 3) {
                try (NDScope scope = new NDScope()) {
                    scope.suppressNotUsedWarning();
                    answers.add(predictor.predict(row(generator)).latent());
                    predictor.batchPredict(Collections.nCopies(rows, row(generator)));
                }
            }
            float[] unscoped = predictor.predict(row(generator)).latent();
            answers.forEach(answer -> assertArrayEquals(unscoped, answer));
        }
    }

    private static void cappedAndBorrowedManagers() throws TranslateException {
        try (Model model = TranslatorTest.load(DENSE);
                NDManager owner = NDManager.newBaseManager()) {
            model.getNDManager().cap();
            var predictor =
                    model.newPredictor(
                            new MlVampTranslatorFactory()
                                    .newInstance(NDList.class, NDList.class, model, Map.of()));
            NDArray values = owner.create(row(DENSE).values());
            float[] borrowed;
            try (NDManager temporary = NDManager.newBaseManager()) {
                values.tempAttach(temporary);
                borrowed = predictor.predict(new NDList(values)).get("latent").toFloatArray();
            }
            assertArrayEquals(
                    borrowed, predictor.predict(new NDList(values)).get("latent").toFloatArray());
        }
    }

    private static void closingMidSolve() throws TranslateException {
        Model model = TranslatorTest.load(DENSE);
        Progress closer =
                (Progress)
                        Proxy.newProxyInstance(
                                Progress.class.getClassLoader(),
                                new Class<?>[] {Progress.class},
                                (proxy, method, arguments) -> {
                                    if (method.getName().equals("increment")) {
                                        model.getNDManager().close();
                                        System.gc();
                                    }
                                    return null;
                                });
        var predictor =
                predictor(
                        model,
                        MlVampTranslatorFactory.builder().optProgress(closer).build(),
                        Map.of("batchSize", 1));
        List<Posterior> results = predictor.batchPredict(Collections.nCopies(3, row(DENSE)));
        assertArrayEquals(results.get(0).latent(), results.get(2).latent());
    }

    /** Were they kept, these would fill the heap several times over. */
    private static void shortLivedTranslators() throws TranslateException {
        try (Model model = TranslatorTest.load(DENSE)) {
            for (int n = 0; n < 150; n++) {
                try (var predictor =
                        predictor(
                                model,
                                new MlVampTranslatorFactory(),
                                Map.of("noiseStd", 0.2 + n / 1e3))) {
                    predictor.predict(row(DENSE));
                }
            }
        }
    }
}
