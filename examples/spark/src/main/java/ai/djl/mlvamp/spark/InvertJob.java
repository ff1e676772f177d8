package ai.djl.mlvamp.spark;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.translator.MlVampTranslatorFactory;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;
import org.apache.spark.broadcast.Broadcast;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Encoders;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.functions;
import org.apache.spark.sql.types.ArrayType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;

/**
 * Adds a posterior to each row of a data set. The rows need an array column {@code values}, and may
 * have {@code mask}, {@code condition} and, for a model of windows, {@code shape}, in any case. A
 * bad row gets a status, and the job goes on.
 */
public final class InvertJob {

    /** The driver looks at so many masks, to refuse those that are plainly inverted. */
    private static final int ROWS_FOR_POLARITY = 200;

    private InvertJob() {}

    /** Takes a model file or zoo name, the input and output paths, then arguments as KEY=VALUE. */
    public static void main(String[] args) throws IOException, MalformedModelException {
        Jobs.run("InvertJob", args, InvertJob::invert);
    }

    /** Returns the rows with their posteriors. The model's bytes are broadcast to the workers. */
    static Dataset<Row> invert(Dataset<Row> rows, byte[] model, Map<String, String> arguments)
            throws IOException, MalformedModelException {
        // The job reads the masks itself.
        Map<String, String> given = new HashMap<>(arguments);
        String invert = Objects.requireNonNullElse(given.remove("invertMask"), "false").strip();
        if (!invert.matches("(?i)true|false")) {
            throw new IllegalArgumentException("invertMask must be true or false, not " + invert);
        }
        ArrayCodec codec = new ArrayCodec(Boolean.parseBoolean(invert));
        Broadcast<WorkerModel> shared = WorkerModel.broadcast(rows, model, given);
        boolean slides =
                MlVampTranslatorFactory.slides(shared.value().get().getWrappedModel(), given);
        StructType schema = rows.schema();
        // To a model of one size, a column named shape is the user's own.
        Column inputs =
                functions.array(
                        column(schema, "values", true),
                        column(schema, "mask", codec.invertMask()),
                        column(schema, "condition", false),
                        column(schema, "noise_map", false),
                        column(slides ? schema : new StructType(), "shape", slides));
        Dataset<Row> typed = rows.withColumn("_mlvamp", inputs);
        if (!arguments.containsKey("invertMask")) {
            Dataset<Row> masked = typed.where("_mlvamp[1] is not null");
            List<Row> first = masked.takeAsList(slides ? 4 : ROWS_FOR_POLARITY);
            Mask.checkPolarity(first.stream().flatMap(codec::sound).iterator());
        }
        Partitions solver = new Partitions(shared, slides ? 1 : Partitions.BLOCK, codec);
        return typed.mapPartitions(solver, Encoders.row(Jobs.extended(schema, ArrayCodec.RESULTS)));
    }

    /**
     * Returns an array column as floats, or null for none. As in Spark, its name may have any case.
     */
    private static Column column(StructType schema, String name, boolean needed) {
        List<StructField> found =
                Stream.of(schema.fields())
                        .filter(one -> one.name().equalsIgnoreCase(name))
                        .toList();
        if (found.isEmpty() && !needed) {
            return functions.lit(null).cast("array<float>");
        } else if (found.size() != 1 || !(found.get(0).dataType() instanceof ArrayType)) {
            String form = "The data set needs one array column '%s', in any case, but has %s";
            throw new IllegalArgumentException(form.formatted(name, schema.simpleString()));
        }
        return functions.col(found.get(0).name()).try_cast("array<float>");
    }
}
