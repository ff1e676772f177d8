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
import java.io.Serializable;
import java.util.HashMap;
import java.util.Map;
import org.apache.spark.SparkContext;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.broadcast.Broadcast;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.jspecify.annotations.Nullable;

/**
 * A model's file and arguments, to be broadcast. Spark keeps one copy of a broadcast in each JVM
 * until the job is forgotten, so all the tasks there share what it loads.
 */
final class WorkerModel implements Serializable {
    private static final long serialVersionUID = 1L;

    private final byte[] file;
    private final HashMap<String, String> arguments;
    private transient @Nullable ZooModel<Measurement, Posterior> loaded;

    WorkerModel(byte[] file, Map<String, String> arguments) {
        this.file = file;
        this.arguments = new HashMap<>(arguments);
        this.arguments.put("skipBadRows", "true");
    }

    /** Sends a model to a data set's workers. Under it, a bad row gets a status. */
    static Broadcast<WorkerModel> broadcast(
            Dataset<Row> rows, byte[] file, Map<String, String> arguments) {
        SparkContext context = rows.sparkSession().sparkContext();
        return JavaSparkContext.fromSparkContext(context)
                .broadcast(new WorkerModel(file, arguments));
    }

    /**
     * Returns the model. The driver asks first, so that a bad one fails once and not in every task.
     */
    synchronized ZooModel<Measurement, Posterior> get()
            throws IOException, MalformedModelException {
        if (loaded == null) {
            Model model = Model.newInstance("generator", MlVampEngineProvider.ENGINE_NAME);
            model.load(new ByteArrayInputStream(file), arguments);
            var translator =
                    new MlVampTranslatorFactory()
                            .newInstance(Measurement.class, Posterior.class, model, arguments);
            loaded = new ZooModel<>(model, translator);
        }
        return loaded;
    }
}
