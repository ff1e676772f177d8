package ai.djl.mlvamp.spark;

import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.ndarray.types.Shape;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.IntStream;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.RowFactory;
import org.apache.spark.sql.types.StructType;

/** Reads a measurement from array columns, and adds its posterior's arrays. */
record ArrayCodec(boolean invertMask, boolean hasShapes) implements RowCodec {

    /** Each row ends with these columns again, as arrays of floats. */
    static final List<String> INPUTS = List.of("values", "mask", "condition", "shape");

    static final StructType RESULTS =
            StructType.fromDDL(
                    "status string, note string, latent array<float>, latent_std array<float>,"
                        + " signal array<float>, signal_std array<float>, restored array<float>,"
                        + " restored_std array<float>, poor_fit boolean");

    static String floatColumn(String name) {
        return "_mlvamp_" + name;
    }

    @Override
    public Measurement measurement(Row row) {
        float[] values =
                floats(row, 0)
                        .orElseThrow(() -> new IllegalArgumentException("The values are null"));
        Measurement measurement =
                floats(row, 1)
                        .map(mask -> Measurement.of(values, Measurement.readMask(mask, invertMask)))
                        .orElseGet(() -> Measurement.of(values));
        Measurement labelled = floats(row, 2).map(measurement::withCondition).orElse(measurement);
        return floats(row, 3)
                .map(
                        sides ->
                                new Shape(
                                        IntStream.range(0, sides.length)
                                                .mapToLong(n -> (long) sides[n])
                                                .toArray()))
                .map(labelled::withShape)
                .orElse(labelled);
    }

    @Override
    public boolean hasLargeRows() {
        return hasShapes;
    }

    @Override
    public Row solved(Row row, Posterior posterior) {
        return extended(
                row,
                posterior.status().name(),
                posterior.note(),
                posterior.latent(),
                posterior.latentStd(),
                posterior.signal(),
                posterior.signalStd(),
                posterior.restored(),
                posterior.restoredStd(),
                posterior.poorFit());
    }

    @Override
    public Row unsolved(Row row, Posterior.Status status, String note) {
        return extended(row, status.name(), note);
    }

    /** Reads one of the inputs; a null element becomes NaN. */
    private static Optional<float[]> floats(Row row, int input) {
        int column = row.size() - INPUTS.size() + input;
        if (row.isNullAt(column)) {
            return Optional.empty();
        }
        List<Float> list = row.getList(column);
        float[] values = new float[list.size()];
        IntStream.range(0, values.length)
                .forEach(i -> values[i] = Objects.requireNonNullElse(list.get(i), Float.NaN));
        return Optional.of(values);
    }

    /** Results that are not given are null. */
    private static Row extended(Row row, Object... results) {
        int own = row.size() - INPUTS.size();
        Object[] cells = new Object[own + RESULTS.size()];
        IntStream.range(0, own).forEach(i -> cells[i] = row.get(i));
        System.arraycopy(results, 0, cells, own, results.length);
        return RowFactory.create(cells);
    }
}
