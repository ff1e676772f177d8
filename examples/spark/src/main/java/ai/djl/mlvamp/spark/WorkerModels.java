package ai.djl.mlvamp.spark;

import ai.djl.MalformedModelException;
import ai.djl.Model;
import ai.djl.mlvamp.engine.MlVampEngineProvider;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.MlVampTranslatorFactory;
import ai.djl.repository.zoo.ZooModel;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Keeps one loaded model for all of a job's tasks in this JVM, until another job needs room. */
final class WorkerModels {

    private static final Logger LOGGER = LoggerFactory.getLogger(WorkerModels.class);
    private static final Map<String, ZooModel<Measurement, Posterior>> MODELS = new HashMap<>();
    private static final Map<String, Integer> TASKS = new HashMap<>();
    private static int loads;

    private WorkerModels() {}

    static ZooModel<Measurement, Posterior> load(byte[] file, Map<String, String> arguments)
            throws IOException, MalformedModelException {
        Model model = Model.newInstance("generator", MlVampEngineProvider.ENGINE_NAME);
        try {
            model.load(new ByteArrayInputStream(file), arguments);
            MlVampTranslatorFactory factory = new MlVampTranslatorFactory();
            return new ZooModel<>(
                    model,
                    factory.newInstance(Measurement.class, Posterior.class, model, arguments));
        } catch (IOException | MalformedModelException | RuntimeException e) {
            model.close();
            throw e;
        }
    }

    static synchronized ZooModel<Measurement, Posterior> acquire(
            String key, byte[] file, Map<String, String> arguments)
            throws IOException, MalformedModelException {
        ZooModel<Measurement, Posterior> model = MODELS.get(key);
        if (model == null) {
            List<String> idle =
                    MODELS.keySet().stream().filter(other -> !TASKS.containsKey(other)).toList();
            idle.forEach(other -> Objects.requireNonNull(MODELS.remove(other)).close());
            model = load(file, arguments);
            MODELS.put(key, model);
            loads++;
            LOGGER.info("Loaded model {} of this worker", loads);
        }
        TASKS.merge(key, 1, Integer::sum);
        return model;
    }

    static synchronized void release(String key) {
        TASKS.merge(key, -1, Integer::sum);
        TASKS.remove(key, 0);
    }

    static synchronized int loads() {
        return loads;
    }
}
