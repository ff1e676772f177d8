package ai.djl.mlvamp.spark;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.importer.OnnxExport;
import ai.djl.mlvamp.zoo.MlVampZoo;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;

/** What the jobs share: their command line, and the names of their results. */
final class Jobs {

    /** Makes one data set of another. */
    interface Job {
        Dataset<Row> apply(Dataset<Row> rows, byte[] model, Map<String, String> arguments)
                throws IOException, MalformedModelException;
    }

    private Jobs() {}

    /** Runs a job from Parquet to Parquet. */
    static void run(String name, String[] args, Job job)
            throws IOException, MalformedModelException {
        if (args.length < 3 || !Arrays.stream(args).skip(3).allMatch(word -> word.contains("="))) {
            System.err.println("Usage: " + name + " MODEL IN.parquet OUT.parquet [KEY=VALUE...]");
            System.exit(2);
        }
        Map<String, String> arguments = new HashMap<>();
        for (int n = 3; n < args.length; n++) {
            String[] pair = args[n].split("=", 2);
            arguments.put(pair[0], pair[1]);
        }
        // Without these, DJL contacts a cloud metadata address as an engine starts.
        System.setProperty("ai.djl.offline", "true");
        System.setProperty("OPT_OUT_TRACKING", "true");
        byte[] model = read(args[0]);
        SparkSession spark =
                SparkSession.builder()
                        .appName("mlvamp")
                        .config("spark.executorEnv.DJL_OFFLINE", "true")
                        .config("spark.executorEnv.OPT_OUT_TRACKING", "true")
                        .getOrCreate();
        try {
            job.apply(spark.read().parquet(args[1]), model, arguments).write().parquet(args[2]);
        } finally {
            spark.stop();
        }
    }

    private static byte[] read(String model) throws IOException {
        if (Files.isRegularFile(Path.of(model))) {
            return OnnxExport.selfContained(Path.of(model));
        }
        try (InputStream in = MlVampZoo.open(model)) {
            return in.readAllBytes();
        }
    }

    /** Returns a data set's columns followed by a result's. A name that is taken gets a prefix. */
    static StructType extended(StructType own, StructType added) {
        StructType all = own;
        for (StructField field : added.fields()) {
            String name = field.name();
            while (Arrays.stream(all.fieldNames()).anyMatch(name::equalsIgnoreCase)) {
                name = "mlvamp_" + name;
            }
            all = all.add(name, field.dataType());
        }
        return all;
    }
}
