package ai.djl.mlvamp.spark;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.engine.GeneratorBlock;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.importer.OnnxExport;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.table.TableSchema;
import ai.djl.mlvamp.training.DecoderTrainer;
import ai.djl.mlvamp.zoo.MlVampZoo;
import java.io.IOException;
import java.io.InputStream;
import java.math.BigDecimal;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.IntStream;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.RowFactory;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.types.StructType;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

@Tag("slow")
class InvertJobTest {

    private static final int GOOD = 100;

    private static SparkSession session() {
        return SparkSession.builder()
                .master("local[2]")
                .config("spark.ui.enabled", "false")
                .config("spark.driver.host", "127.0.0.1")
                .config("spark.driver.bindAddress", "127.0.0.1")
                .config("spark.sql.shuffle.partitions", "2")
                .getOrCreate();
    }

    @Test
    void matchesOneJvmAndGivesBadRowsAStatus(@TempDir Path folder) throws Exception {
        List<Row> rows = new ArrayList<>();
        List<Posterior> expected;
        try (InputStream in = MlVampZoo.open("mnist-vae");
                var model = new WorkerModel(in.readAllBytes(), Map.of()).get();
                var predictor = model.newPredictor()) {
            Generator generator = ((GeneratorBlock) model.getBlock()).generator();
            Random random = new Random(1);
            List<Measurement> measurements = new ArrayList<>();
            for (int id = 0; id < GOOD; id++) {
                measurements.add(
                        Measurement.of(
                                generator.generate(generator.prior().sample(20, random)),
                                Mask.hideRows(id % 20, id % 20 + 7).observed(28, 28)));
                rows.add(
                        RowFactory.create(
                                id,
                                Vectors.toDoubles(measurements.get(id).values()),
                                measurements.get(id).observed()));
            }
            expected = predictor.batchPredict(measurements);
        }
        rows.add(RowFactory.create(GOOD, null, null));
        rows.add(RowFactory.create(GOOD + 1, new double[3], null));
        rows.add(RowFactory.create(GOOD + 2, new double[784], new boolean[5]));
        rows.add(RowFactory.create(GOOD + 3, new Double[784], null));
        String input = folder.resolve("in").toString();
        String output = folder.resolve("out").toString();
        session()
                .createDataFrame(
                        rows,
                        StructType.fromDDL("id int, VALUES array<double>, Mask array<boolean>"))
                .repartition(5)
                .write()
                .parquet(input);

        InvertJob.main(new String[] {"mnist-vae", input, output, "seed=0"});

        SparkSession spark = session();
        List<Row> results = spark.read().parquet(output).orderBy("id").collectAsList();
        checkTasksShareOneModel(spark.read().parquet(input));
        checkInvertedMasks(spark.read().parquet(input).where("id = 0"), expected.get(0));
        checkNullsAreHidden(spark.read().parquet(input).where("id = 0"), expected.get(0));
        spark.stop();
        assertEquals(rows.size(), results.size());
        int close = 0;
        for (int id = 0; id < GOOD; id++) {
            float[] signal =
                    Vectors.toFloats(
                            results
                                    .get(id)
                                    .<Float>getList(results.get(id).fieldIndex("signal"))
                                    .stream()
                                    .mapToDouble(value -> value)
                                    .toArray());
            float[] want = expected.get(id).signal();
            // Rounding differs with a row's place in its batch, and can tip a row's last step.
            assertArrayEquals(want, signal, 0.05f);
            close +=
                    IntStream.range(0, 784).allMatch(i -> Math.abs(want[i] - signal[i]) < 1e-3)
                            ? 1
                            : 0;
        }
        assertTrue(close >= 0.98 * GOOD, close + " rows agree closely");
        for (Row bad : results.subList(GOOD, results.size())) {
            assertEquals("BAD_INPUT", bad.getAs("status"));
            assertFalse(bad.<String>getAs("note").isEmpty());
            assertNull(bad.getAs("signal"));
        }
    }

    @Test
    void restoresPicturesOfAnySize() throws Exception {
        double[] ramp =
                IntStream.range(0, 20 * 30)
                        .mapToDouble(i -> i == 315 ? Double.NaN : i % 30 / 30.0)
                        .toArray();
        try (SparkSession spark = session();
                InputStream in = MlVampZoo.open("photo")) {
            byte[] model = in.readAllBytes();
            Dataset<Row> rows =
                    spark.createDataFrame(
                            List.of(
                                    RowFactory.create(ramp, new int[] {1, 20, 30}),
                                    RowFactory.create(ramp, new int[] {1, 20, 31})),
                            StructType.fromDDL("values array<double>, shape array<int>"));
            List<Row> results =
                    InvertJob.invert(rows, model, Map.of("hideNan", "true")).collectAsList();

            assertEquals(
                    0.5,
                    results.get(0).<Float>getList(results.get(0).fieldIndex("restored")).get(315),
                    0.01);
            assertEquals("BAD_INPUT", results.get(1).getAs("status"));
            assertThrows(
                    IllegalArgumentException.class,
                    () -> InvertJob.invert(rows.drop("shape"), model, Map.of()));
        }
    }

    /** The model is (z, 2z, 1000 + z), so one cell of a row tells the others. */
    @Test
    void fillsNamedColumns(@TempDir Path folder) throws Exception {
        LinearStage linear = LinearStage.of(new float[] {1, 2, 1}, new float[] {0, 0, 1000});
        Generator plain =
                Generator.builder().addLayer(new Layer(linear, Activations.IDENTITY, 0)).build();
        OnnxExport.write(
                TableSchema.of(plain)
                        .withNames(List.of("a", "b.x", "c"))
                        .storeIn(plain)
                        .calibrated(own -> own.withNoise(0.01f, 0.01f, 0.01f)),
                folder.resolve("m"));
        byte[] model = Files.readAllBytes(folder.resolve("m"));
        Map<String, String> arguments = Map.of();
        try (SparkSession spark = session()) {
            Dataset<Row> rows =
                    spark.createDataFrame(
                            List.of(
                                    RowFactory.create(null, "p", Float.NaN, 0.1),
                                    RowFactory.create(1001, "q", null, null),
                                    RowFactory.create(null, "r", null, Double.POSITIVE_INFINITY),
                                    RowFactory.create(1003, "s", -2f, 1.0)),
                            StructType.fromDDL("C int, id string, `b.x` float, a double"));
            List<Row> filled = ImputeJob.impute(rows, model, arguments).collectAsList();
            assertEquals(
                    List.of("p", "q", "r", "s"), filled.stream().map(row -> row.get(1)).toList());
            assertEquals(0.1, filled.get(0).getDouble(3));
            assertEquals(1000, filled.get(0).getInt(0));
            assertEquals(0.01 * Math.sqrt(5), filled.get(0).<Double>getAs("b.x_std"), 0.003);
            assertFalse(filled.get(0).<Boolean>getAs("poor_fit"));
            assertEquals(2, filled.get(1).getFloat(2), 0.01);
            assertEquals("BAD_INPUT", filled.get(2).getAs("status"));
            assertNull(filled.get(2).get(0));
            assertTrue(filled.get(3).<Boolean>getAs("poor_fit"));
            assertThrows(
                    IllegalArgumentException.class,
                    () -> ImputeJob.impute(rows.drop("a"), model, arguments));
            assertThrows(
                    IllegalArgumentException.class,
                    () -> ImputeJob.impute(rows, model, Map.of("columns", "a,id,c")));
            checkLabelsAreFilled(spark, folder);
            Dataset<Row> exact =
                    spark.sql(
                            "select 9007199254740993L as a, cast(null as decimal(5, 2)) as `b.x`,"
                                    + " 1.5 as c union all select 1L, null, null");
            List<Row> kept = ImputeJob.impute(exact, model, arguments).collectAsList();
            assertEquals(9007199254740993L, kept.get(0).getLong(0));
            assertEquals(new BigDecimal("2.00"), kept.get(1).getDecimal(1));
        }
    }

    /** The sign of x tells both other columns. */
    private static void checkLabelsAreFilled(SparkSession spark, Path folder) throws Exception {
        List<Double> x = new Random(0).doubles(100, -1, 1).boxed().toList();
        Map<String, List<?>> table =
                Map.of(
                        "x",
                        x,
                        "Status",
                        x.stream().map(v -> v > 0 ? "up" : "down").toList(),
                        "positive",
                        x.stream().map(v -> v > 0).toList());
        OnnxExport.write(
                DecoderTrainer.builder()
                        .optMaxSteps(150)
                        .build()
                        .train(new TreeMap<>(table))
                        .generator(),
                folder.resolve("labels"));
        Dataset<Row> rows =
                spark.createDataFrame(
                        List.of(
                                RowFactory.create(0.8, null, null),
                                RowFactory.create(null, "down", false)),
                        StructType.fromDDL("x double, Status string, positive boolean"));
        List<Row> filled =
                ImputeJob.impute(rows, Files.readAllBytes(folder.resolve("labels")), Map.of())
                        .collectAsList();
        assertEquals(List.of("up", true), List.of(filled.get(0).get(1), filled.get(0).get(2)));
        assertEquals(0.1, filled.get(0).<Double>getAs("Status_std"), 0.1);
        assertEquals(-0.5, filled.get(1).getDouble(0), 0.25);
        assertEquals("CONVERGED", filled.get(1).getAs("mlvamp_status"));
    }

    private static void checkNullsAreHidden(Dataset<Row> row, Posterior expected) throws Exception {
        Dataset<Row> gaps =
                row.selectExpr(
                        "zip_with(`VALUES`, Mask, (v, seen) -> if(seen, v, null)) as values");
        Row result = InvertJob.invert(gaps, zooModel(), Map.of("hideNan", "true")).first();

        List<Float> restored = result.getList(result.fieldIndex("restored"));
        float[] want = expected.restored();
        IntStream.range(0, 784).forEach(i -> assertEquals(want[i], restored.get(i), 0.05));
        assertEquals(expected.poorFit(), result.<Boolean>getAs("poor_fit"));
    }

    private static byte[] zooModel() throws IOException {
        try (InputStream in = MlVampZoo.open("mnist-vae")) {
            return in.readAllBytes();
        }
    }

    private static void checkInvertedMasks(Dataset<Row> row, Posterior expected) throws Exception {
        byte[] model = zooModel();

        Dataset<Row> flipped =
                row.selectExpr("`VALUES`", "transform(Mask, seen -> not seen) as MASK");
        Row result = InvertJob.invert(flipped, model, Map.of("invertMask", "true")).first();
        List<Float> latent = result.getList(result.fieldIndex("latent"));
        IntStream.range(0, 20).forEach(i -> assertEquals(expected.latent()[i], latent.get(i), 0.1));
        assertThrows(
                IllegalArgumentException.class,
                () ->
                        InvertJob.invert(
                                flipped.selectExpr(
                                        "transform(MASK, (seen, i) -> if(seen, 0.0, i % 2)) as"
                                                + " values",
                                        "MASK"),
                                model,
                                Map.of()));
        Row renamed =
                InvertJob.invert(row.withColumnRenamed("id", "Status"), model, Map.of()).first();
        assertEquals(0, renamed.<Integer>getAs("Status"));
        assertEquals("CONVERGED", renamed.getAs("mlvamp_status"));
    }

    private static void checkTasksShareOneModel(Dataset<Row> rows) throws IOException {
        try (InputStream in = MlVampZoo.open("mnist-vae")) {
            var shared = WorkerModel.broadcast(rows, in.readAllBytes(), Map.of());
            var models =
                    rows.javaRDD()
                            .repartition(4)
                            .map(row -> System.identityHashCode(shared.value().get()));
            assertEquals(1, Set.copyOf(models.collect()).size());
        }
    }
}
