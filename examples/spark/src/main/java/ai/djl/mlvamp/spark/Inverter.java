package ai.djl.mlvamp.spark;

import ai.djl.inference.Predictor;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.MlVampTranslatorFactory;
import ai.djl.repository.zoo.ZooModel;
import ai.djl.translate.TranslateException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import org.apache.spark.TaskContext;
import org.apache.spark.api.java.function.MapPartitionsFunction;
import org.apache.spark.broadcast.Broadcast;
import org.apache.spark.sql.Row;
import org.apache.spark.util.TaskCompletionListener;

/** Inverts one partition with one predictor, a block of rows at a time, and keeps their order. */
final class Inverter implements MapPartitionsFunction<Row, Row> {

    private static final long serialVersionUID = 1L;
    private static final int BLOCK = 256;

    private final String key = UUID.randomUUID().toString();
    private final Broadcast<byte[]> model;
    private final MlVampTranslatorFactory factory;
    private final HashMap<String, String> arguments;
    private final RowCodec codec;

    Inverter(
            Broadcast<byte[]> model,
            MlVampTranslatorFactory factory,
            Map<String, String> arguments,
            RowCodec codec) {
        this.codec = codec;
        this.model = model;
        this.factory = factory;
        this.arguments = new HashMap<>(arguments);
    }

    @Override
    public Iterator<Row> call(Iterator<Row> rows) throws Exception {
        ZooModel<Measurement, Posterior> shared =
                WorkerModels.acquire(
                        key, () -> WorkerModels.load(model.value(), factory, arguments));
        Predictor<Measurement, Posterior> predictor = shared.newPredictor();
        TaskContext.get()
                .addTaskCompletionListener(
                        (TaskCompletionListener)
                                task -> {
                                    predictor.close();
                                    WorkerModels.release(key);
                                });
        return new Iterator<>() {
            private final Deque<Row> ready = new ArrayDeque<>();

            @Override
            public boolean hasNext() {
                return !ready.isEmpty() || rows.hasNext();
            }

            @Override
            public Row next() {
                if (ready.isEmpty()) {
                    solveBlock(rows, predictor, ready);
                }
                return ready.remove();
            }
        };
    }

    private void solveBlock(
            Iterator<Row> rows, Predictor<Measurement, Posterior> predictor, Deque<Row> results) {
        List<Row> block = new ArrayList<>();
        Map<Integer, String> refusals = new HashMap<>();
        List<Measurement> measurements = new ArrayList<>();
        while (block.size() < (codec.hasLargeRows() ? 1 : BLOCK) && rows.hasNext()) {
            Row row = rows.next();
            try {
                measurements.add(codec.measurement(row));
            } catch (IllegalArgumentException e) {
                refusals.put(block.size(), String.valueOf(e.getMessage()));
            }
            block.add(row);
        }
        Iterator<Posterior> solved;
        try {
            solved = predictor.batchPredict(measurements).iterator();
        } catch (TranslateException e) {
            if (codec.hasLargeRows() && e.getCause() instanceof IllegalArgumentException refusal) {
                results.add(
                        codec.unsolved(
                                block.get(0),
                                Posterior.Status.BAD_INPUT,
                                String.valueOf(refusal.getMessage())));
                return;
            }
            throw new IllegalStateException(e.getMessage(), e);
        }
        for (int r = 0; r < block.size(); r++) {
            Row row = block.get(r);
            String refusal = refusals.get(r);
            if (refusal != null) {
                results.add(codec.unsolved(row, Posterior.Status.BAD_INPUT, refusal));
                continue;
            }
            Posterior posterior = solved.next();
            results.add(
                    posterior.status().isUsable()
                            ? codec.solved(row, posterior)
                            : codec.unsolved(row, posterior.status(), posterior.note()));
        }
    }
}
