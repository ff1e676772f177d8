package ai.djl.mlvamp.spark;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.table.TableSchema;
import ai.djl.mlvamp.translator.Generators;
import java.io.IOException;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.spark.broadcast.Broadcast;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Encoders;
import org.apache.spark.sql.Row;

/** Fills the nulls and NaNs in a data set's ordinary columns. A bad row gets a status. */
public final class ImputeJob {

    private static final List<String> INDIRECT =
            List.of("matrix", "blur", "downsample", "fourier", "measureWith");

    private ImputeJob() {}

    /** Takes a model file, the input and output paths, then arguments as KEY=VALUE. */
    public static void main(String[] args) throws IOException, MalformedModelException {
        Jobs.run("ImputeJob", args, ImputeJob::impute);
    }

    /**
     * Returns the rows with the model's columns filled, and with {@code status}, {@code note},
     * {@code poor_fit} and a {@code NAME_std} for each of those columns.
     *
     * @param model the bytes of a model file
     * @param arguments the translator's, and optionally {@code columns}: the model's columns in
     *     order, separated by commas
     */
    public static Dataset<Row> impute(
            Dataset<Row> rows, byte[] model, Map<String, String> arguments)
            throws IOException, MalformedModelException {
        Map<String, String> given = new HashMap<>(arguments);
        String listed = given.remove("columns");

        boolean direct =
                given.getOrDefault("likelihood", "gaussian")
                        .matches("(?i)\\s*(gaussian|bernoulli)\\s*");
        if (!direct || !Collections.disjoint(given.keySet(), INDIRECT)) {
            String form =
                    "A table's cells are the model's outputs themselves; leave out %s, and use the"
                            + " Gaussian or Bernoulli likelihood";
            throw new IllegalArgumentException(form.formatted(INDIRECT));
        }
        Broadcast<WorkerModel> shared = WorkerModel.broadcast(rows, model, given);
        TableSchema columns = TableSchema.of(Generators.of(shared.value().get().getWrappedModel()));
        columns = listed == null ? columns : columns.withNames(List.of(listed.split(",", -1)));
        ColumnCodec codec = new ColumnCodec(columns, rows.schema());
        Partitions solver = new Partitions(shared, Partitions.BLOCK, codec);
        return rows.mapPartitions(solver, Encoders.row(codec.result()));
    }
}
