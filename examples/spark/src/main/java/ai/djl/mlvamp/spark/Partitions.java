package ai.djl.mlvamp.spark;

import ai.djl.inference.Predictor;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Inverter;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.translate.TranslateException;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.stream.Stream;
import org.apache.spark.TaskContext;
import org.apache.spark.api.java.function.MapPartitionsFunction;
import org.apache.spark.broadcast.Broadcast;
import org.apache.spark.sql.Row;
import org.apache.spark.util.TaskCompletionListener;

/** Solves each partition with one predictor, a block of rows at a time, and keeps their order. */
record Partitions(Broadcast<WorkerModel> model, int blockSize, Codec codec)
        implements MapPartitionsFunction<Row, Row> {

    /** The rows in a block, unless each is a whole picture. */
    static final int BLOCK = 256;

    /** What a job does to a block. */
    interface Codec extends Serializable {
        /** Returns each row with its results. A bad row gets a status. */
        List<Row> solve(List<Row> rows, Inverter inverter);
    }

    @Override
    public Iterator<Row> call(Iterator<Row> rows) throws Exception {
        Predictor<Measurement, Posterior> predictor = model.value().get().newPredictor();
        TaskCompletionListener release = task -> predictor.close();
        TaskContext.get().addTaskCompletionListener(release);
        // The arguments have set the translator's options.
        Inverter inverter =
                (measurements, options, progress) -> {
                    try {
                        return predictor.batchPredict(measurements);
                    } catch (TranslateException e) {
                        throw new IllegalStateException(e.getMessage(), e);
                    }
                };
        return Stream.iterate(block(rows), block -> !block.isEmpty(), any -> block(rows))
                .flatMap(block -> codec.solve(block, inverter).stream())
                .iterator();
    }

    private List<Row> block(Iterator<Row> rows) {
        List<Row> block = new ArrayList<>();
        while (block.size() < blockSize && rows.hasNext()) {
            block.add(rows.next());
        }
        return block;
    }
}
