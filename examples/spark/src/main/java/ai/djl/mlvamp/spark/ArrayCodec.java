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
import org.apache.spark.sql.Row;
import org.apache.spark.sql.RowFactory;
import org.apache.spark.sql.types.StructType;
import org.jspecify.annotations.Nullable;

/** Reads a measurement from array columns, and adds its posterior's arrays. */
record ArrayCodec(boolean invertMask) implements Partitions.Codec {

    /** Each row ends with these columns again, as arrays of floats. */
    static final List<String> INPUTS = List.of("values", "mask", "condition", "shape", "noise_map");

    static final StructType RESULTS =
            StructType.fromDDL(
                    "status string, note string, latent array<float>, latent_std array<float>,"
                        + " signal array<float>, signal_std array<float>, restored array<float>,"
                        + " restored_std array<float>, poor_fit boolean, log_evidence double");

    @Override
    public List<Row> solve(List<Row> rows, Inverter inverter) {
        Row[] results = new Row[rows.size()];
        List<Measurement> measurements = new ArrayList<>();
        for (int r = 0; r < results.length; r++) {
            try {
                measurements.add(measurement(rows.get(r)));
            } catch (IllegalArgumentException e) {
                results[r] =
                        extended(rows.get(r), Posterior.Status.BAD_INPUT.name(), e.getMessage());
            }
        }
        Iterator<Posterior> found =
                inverter.solve(measurements, SolverOptions.defaults()).iterator();
        Arrays.setAll(
                results, r -> results[r] == null ? solved(rows.get(r), found.next()) : results[r]);
        return List.of(results);
    }

    /** Returns a row's measurement, unless the row is bad. */
    Optional<Measurement> sound(Row row) {
        try {
            return Optional.of(measurement(row));
        } catch (IllegalArgumentException e) {
            return Optional.empty();
        }
    }

    private Measurement measurement(Row row) {
        float[] values = floats(row, 0);
        float[] mask = floats(row, 1);
        float[] condition = floats(row, 2);
        float[] sides = floats(row, 3);
        if (values == null) {
            throw new IllegalArgumentException("The values are null");
        }
        Measurement read =
                mask == null
                        ? Measurement.of(values)
                        : Measurement.of(values, Measurement.readMask(mask, invertMask));
        read = condition == null ? read : read.withCondition(condition);
        float[] noise = floats(row, 4);
        read = noise == null ? read : read.withNoiseStd(noise);
        if (sides == null) {
            return read;
        }
        return read.withShape(
                new Shape(
                        IntStream.range(0, sides.length)
                                .mapToLong(n -> (long) sides[n])
                                .toArray()));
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
    private static float @Nullable [] floats(Row row, int input) {
        int column = row.size() - INPUTS.size() + input;
        if (row.isNullAt(column)) {
            return null;
        }
        List<Float> list = row.getList(column);
        float[] values = new float[list.size()];
        for (int i = 0; i < values.length; i++) {
            values[i] = Objects.requireNonNullElse(list.get(i), Float.NaN);
        }
        return values;
    }

    /** Results that are not given are null. */
    private static Row extended(Row row, @Nullable Object... results) {
        int own = row.size() - INPUTS.size();
        Object[] cells = new Object[own + RESULTS.size()];
        IntStream.range(0, own).forEach(i -> cells[i] = row.get(i));
        System.arraycopy(results, 0, cells, own, results.length);
        return RowFactory.create(cells);
    }
}
