package ai.djl.mlvamp.spark;

import ai.djl.inference.Predictor;
import ai.djl.mlvamp.internal.binding.ArrayRules;
import ai.djl.mlvamp.internal.io.NamedArrays;
import ai.djl.mlvamp.internal.math.Vectors;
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
import java.util.Objects;
import java.util.Optional;
import java.util.UUID;
import java.util.stream.IntStream;
import org.apache.spark.TaskContext;
import org.apache.spark.api.java.function.MapPartitionsFunction;
import org.apache.spark.broadcast.Broadcast;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.RowFactory;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.util.TaskCompletionListener;

/** Inverts one partition with one predictor, a block of rows at a time. */
final class Inverter implements MapPartitionsFunction<Row, Row> {

    /** Each row ends with these columns again, as arrays of floats. */
    static final List<String> INPUTS = NamedArrays.NAMES;

    static final StructType RESULTS =
            StructType.fromDDL(
                    "status string, note string, latent array<float>, latent_std array<float>,"
                            + " signal array<float>, signal_std array<float>");

    private static final long serialVersionUID = 1L;
    private static final int BLOCK = 256;

    private final String key = UUID.randomUUID().toString();
    private final Broadcast<byte[]> model;
    private final MlVampTranslatorFactory factory;
    private final HashMap<String, String> arguments;
    private final boolean invertMask;

    Inverter(
            Broadcast<byte[]> model,
            MlVampTranslatorFactory factory,
            Map<String, String> arguments,
            boolean invertMask) {
        this.invertMask = invertMask;
        this.model = model;
        this.factory = factory;
        this.arguments = new HashMap<>(arguments);
    }

    static String floatColumn(String name) {
        return "_mlvamp_" + name;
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
        List<Row> accepted = new ArrayList<>();
        List<Measurement> measurements = new ArrayList<>();
        for (int count = 0; count < BLOCK && rows.hasNext(); count++) {
            Row row = rows.next();
            try {
                measurements.add(measurement(row));
                accepted.add(row);
            } catch (IllegalArgumentException e) {
                results.add(
                        extended(
                                row,
                                Posterior.Status.BAD_INPUT,
                                String.valueOf(e.getMessage()),
                                List.of()));
            }
        }
        try {
            Iterator<Row> sources = accepted.iterator();
            for (Posterior p : predictor.batchPredict(measurements)) {
                results.add(
                        extended(
                                sources.next(),
                                p.status(),
                                p.note(),
                                p.status().isUsable()
                                        ? List.of(
                                                p.latent(),
                                                p.latentStd(),
                                                p.signal(),
                                                p.signalStd())
                                        : List.of()));
            }
        } catch (TranslateException e) {
            throw new IllegalStateException(e.getMessage(), e);
        }
    }

    private Measurement measurement(Row row) {
        float[] values =
                floats(row, 0)
                        .orElseThrow(() -> new IllegalArgumentException("The values are null"));
        Measurement measurement =
                floats(row, 1)
                        .map(mask -> Measurement.of(values, ArrayRules.observed(mask, invertMask)))
                        .orElseGet(() -> Measurement.of(values));
        return floats(row, 2).map(measurement::withCondition).orElse(measurement);
    }

    /** Reads one of the inputs; a null element becomes NaN. */
    private static Optional<float[]> floats(Row row, int input) {
        int column = row.size() - INPUTS.size() + input;
        return row.isNullAt(column)
                ? Optional.empty()
                : Optional.of(
                        Vectors.toFloats(
                                row.<Float>getList(column).stream()
                                        .mapToDouble(
                                                value ->
                                                        Objects.requireNonNullElse(
                                                                value, Float.NaN))
                                        .toArray()));
    }

    private static Row extended(
            Row row, Posterior.Status status, String note, List<float[]> estimates) {
        int own = row.size() - INPUTS.size();
        Object[] cells = new Object[own + RESULTS.size()];
        IntStream.range(0, own).forEach(i -> cells[i] = row.get(i));
        cells[own] = status.name();
        cells[own + 1] = note;
        IntStream.range(0, estimates.size()).forEach(i -> cells[own + 2 + i] = estimates.get(i));
        return RowFactory.create(cells);
    }
}
