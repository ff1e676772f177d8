package ai.djl.mlvamp.spark;

import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Inverter;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.ndarray.types.Shape;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.RowFactory;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;
import scala.collection.Seq;

/**
 * Reads a measurement from a row, and adds its posterior's arrays. The row ends with an array of
 * its values, mask, condition, noise map and shape, each of floats or null.
 */
record ArrayCodec(boolean invertMask) implements Partitions.Codec {

    static final StructType RESULTS =
            StructType.fromDDL(
                    "status string, note string, latent array<float>, latent_std array<float>,"
                        + " signal array<float>, signal_std array<float>, restored array<float>,"
                        + " restored_std array<float>, poor_fit boolean, log_evidence double");

    @Override
    public List<Row> solve(List<Row> rows, Inverter inverter) {
        Row[] results = new Row[rows.size()];
        List<Measurement> sound = new ArrayList<>();
        for (int r = 0; r < results.length; r++) {
            try {
                sound.add(measurement(rows.get(r)));
            } catch (IllegalArgumentException e) {
                results[r] =
                        extended(rows.get(r), Posterior.Status.BAD_INPUT.name(), e.getMessage());
            }
        }
        Iterator<Posterior> found = inverter.solve(sound, SolverOptions.defaults()).iterator();
        Arrays.setAll(
                results, r -> results[r] == null ? solved(rows.get(r), found.next()) : results[r]);
        return List.of(results);
    }

    /** Returns a row's measurement, unless the row is bad. */
    Stream<Measurement> sound(Row row) {
        try {
            return Stream.of(measurement(row));
        } catch (IllegalArgumentException e) {
            return Stream.of();
        }
    }

    private Measurement measurement(Row row) {
        float[] values =
                floats(row, 0)
                        .orElseThrow(() -> new IllegalArgumentException("The values are null"));
        Optional<boolean[]> mask = floats(row, 1).map(all -> Measurement.readMask(all, invertMask));
        Measurement read =
                mask.isEmpty() ? Measurement.of(values) : Measurement.of(values, mask.get());
        read = floats(row, 2).map(read::withCondition).orElse(read);
        read = floats(row, 3).map(read::withNoiseStd).orElse(read);
        return floats(row, 4).map(ArrayCodec::shape).map(read::withShape).orElse(read);
    }

    private static Shape shape(float[] sides) {
        return new Shape(
                IntStream.range(0, sides.length).mapToLong(n -> (long) sides[n]).toArray());
    }

    private static Row solved(Row row, Posterior found) {
        if (!found.status().isUsable()) {
            return extended(row, found.status().name(), found.note());
        }
        return extended(
                row,
                found.status().name(),
                found.note(),
                found.latent(),
                found.latentStd(),
                found.signal(),
                found.signalStd(),
                found.restored(),
                found.restoredStd(),
                found.poorFit(),
                found.logEvidence());
    }

    /** Reads one of the inputs; a null element becomes NaN. */
    private static Optional<float[]> floats(Row row, int input) {
        Seq<Float> cells = row.<Seq<Float>>getList(row.size() - 1).get(input);
        if (cells == null) {
            return Optional.empty();
        }
        float[] values = new float[cells.size()];
        for (int i = 0; i < values.length; i++) {
            values[i] = Objects.requireNonNullElse(cells.apply(i), Float.NaN);
        }
        return Optional.of(values);
    }

    /** Results that are not given are null. */
    private static Row extended(Row row, @Nullable Object... results) {
        int own = row.size() - 1;
        Object[] cells = new Object[own + RESULTS.size()];
        IntStream.range(0, own).forEach(i -> cells[i] = row.get(i));
        System.arraycopy(results, 0, cells, own, results.length);
        return RowFactory.create(cells);
    }
}
