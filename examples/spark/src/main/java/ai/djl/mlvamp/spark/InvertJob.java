package ai.djl.mlvamp.spark;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.translator.MlVampTranslatorFactory;
import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import org.apache.spark.sql.Dataset;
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
        StructType schema = rows.schema();
        Map<String, String> lenient = Jobs.lenient(arguments);
        // The job reads the masks itself.
        boolean isStated = lenient.containsKey("invertMask");
        String invert = Objects.requireNonNullElse(lenient.remove("invertMask"), "false").strip();
        if (!invert.matches("(?i)true|false")) {
            throw new IllegalArgumentException(
                    "invertMask must be true or false, but is '" + invert + "'");
        }
        boolean invertMask = Boolean.parseBoolean(invert);
        boolean slides;
        // A bad model or argument fails here, once, and not in every task.
        try (var loaded = WorkerModels.load(model, lenient)) {
            slides = MlVampTranslatorFactory.slides(loaded.getWrappedModel(), lenient);
        }
        Dataset<Row> typed = rows;
        for (String name : ArrayCodec.INPUTS) {
            // To any other model, a column named shape is the user's own.
            Optional<StructField> column =
                    name.equals("shape") && !slides ? Optional.empty() : column(schema, name);
            boolean needed =
                    name.equals("values")
                            || (name.equals("shape") && slides)
                            || (name.equals("mask") && invertMask);
            if (column.map(field -> !(field.dataType() instanceof ArrayType)).orElse(needed)) {
                throw new IllegalArgumentException(
                        "The data set needs an array column '"
                                + name
                                + "', but has "
                                + schema.simpleString());
            }
            var given =
                    column.map(field -> functions.col(field.name())).orElse(functions.lit(null));
            typed = typed.withColumn("_mlvamp_" + name, given.try_cast("array<float>"));
        }
        ArrayCodec codec = new ArrayCodec(invertMask);
        if (!isStated && column(schema, "mask").isPresent()) {
            List<Row> first =
                    typed.where("_mlvamp_mask is not null")
                            .takeAsList(slides ? 4 : ROWS_FOR_POLARITY);
            Mask.checkPolarity(first.stream().flatMap(row -> codec.sound(row).stream()).iterator());
        }
        StructType result = Jobs.extended(schema, ArrayCodec.RESULTS);

        int block = slides ? 1 : Partitions.BLOCK;
        return Partitions.solve(typed, model, lenient, block, codec, result);
    }

    /** Finds a column whatever its case, as Spark itself does. */
    private static Optional<StructField> column(StructType schema, String name) {
        List<StructField> matches =
                Arrays.stream(schema.fields())
                        .filter(field -> field.name().equalsIgnoreCase(name))
                        .toList();
        if (matches.size() > 1) {
            throw new IllegalArgumentException(
                    "The data set has several columns named '"
                            + name
                            + "' in different cases; keep one");
        }
        return matches.stream().findFirst();
    }
}
