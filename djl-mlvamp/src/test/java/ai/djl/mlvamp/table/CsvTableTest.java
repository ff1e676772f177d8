package ai.djl.mlvamp.table;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.util.JsonUtils;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * The model is (z, 2z), and then constant columns whose labels are as a stranger's file might have
 * them.
 */
class CsvTableTest {
    private static final Generator PLAIN =
            Generator.builder()
                    .addLayer(
                            new Layer(
                                    LinearStage.of(new float[] {1, 2}, new float[2]),
                                    Activations.IDENTITY))
                    .build();

    private static TableSchema schema(String label) {
        return new TableSchema(
                List.of(
                        Column.number("a"),
                        Column.of("b", Column.Kind.WHOLE, new double[] {0, 9}, null, true),
                        Column.category("c", List.of(label))),
                0);
    }

    private static CsvTable open(String text, String label, CsvOptions options) throws IOException {
        return CsvTable.of(
                text.getBytes(StandardCharsets.UTF_8),
                TableSchema.of(schema(label).storeIn(PLAIN)),
                options);
    }

    /** Returns the filled table, its errors, and the warnings about its rows. */
    private static List<String> fill(CsvTable table) throws IOException {
        ByteArrayOutputStream filled = new ByteArrayOutputStream();
        ByteArrayOutputStream std = new ByteArrayOutputStream();
        CsvTable.Summary done;
        try (InverseProblem problem =
                InverseProblem.builder(PLAIN.calibrated(own -> own.withNoise(0.01f, 0.01f)))
                        .build()) {
            done =
                    table.fill(
                            problem,
                            SolverOptions.defaults(),
                            new CsvTable.Outputs(filled, std, null, List.of()),
                            null);
        }
        return List.of(
                filled.toString(StandardCharsets.UTF_8),
                std.toString(StandardCharsets.UTF_8),
                done.warnings().toString());
    }

    @Test
    void noImpossibleValueIsFilledInAndTheErrorSaysSo() throws IOException {
        List<String> files = fill(open("a,b,c\n-1,,x\n1.2,,x\n", "x", CsvOptions.defaults()));
        assertEquals("a,b,c\n-1,0,x\n1.2,2,x\n", files.get(0));
        List<Double> errors =
                files.get(1)
                        .lines()
                        .skip(1)
                        .map(line -> Double.valueOf(line.split(",")[1]))
                        .toList();
        assertEquals(2, errors.get(0), 0.02);
        assertEquals(0.4, errors.get(1), 0.02);
    }

    @Test
    void noLabelBecomesAFormula() throws IOException {
        Map<String, String> written =
                Map.of(
                        "=1+1",
                        "'=1+1",
                        "\t@SUM(A1)",
                        "'\t'@SUM(A1)",
                        "-2+3",
                        "'-2+3",
                        "x;=1",
                        "x;'=1",
                        "x\",=1",
                        "\"x\"\",'=1\"",
                        "-2",
                        "-2",
                        "+",
                        "+",
                        "+ve",
                        "+ve");
        for (Map.Entry<String, String> label : written.entrySet()) {
            assertEquals(
                    "a,b,c\n1,2," + label.getValue() + "\n",
                    fill(open("a,b,c\n1,2,\n", label.getKey(), CsvOptions.defaults())).get(0));
        }
    }

    @Test
    void anUnseenLabelStaysWithAWarning() throws IOException {
        List<String> files = fill(open("a,b,c\n1,,new\n", "x", CsvOptions.defaults()));
        assertEquals("a,b,c\n1,2,new\n", files.get(0));
        assertTrue(files.get(2).contains("'new' in 'c'"), files.get(2));
    }

    @Test
    void aCodeIsAGapUnlessItIsVouchedFor() throws IOException {
        String text = "a,b,c\n1,2,x\n2,4,x\n3,6,x\n1,-999,x\n2,-999.0,x\n";
        CsvTable table = open(text, "x", CsvOptions.defaults());
        assertTrue(
                table.warnings().get(0).contains("'b', -999 is taken for a gap"),
                table.warnings().toString());
        assertTrue(fill(table).get(0).endsWith("3,6,x\n1,2,x\n2,4,x\n"));
        assertEquals(
                text,
                fill(open(text, "x", CsvOptions.builder().optNotMissing(List.of("-999")).build()))
                        .get(0));
        CsvOptions named = CsvOptions.builder().optMissing(List.of("-200", ".")).build();
        assertEquals("a,b,c\n1,2,x\n", fill(open("a,b,c\n1,-200.0,.\n", "x", named)).get(0));
    }

    @Test
    void aTotalIsCopiedAndALabelThatTheFileHoldsIsNoFormula() throws IOException {
        assertEquals(
                "n,a,b,c\np,1,2,=x\nq,2,4,=x\nTotal,3,,\nMean,1.5,,\n",
                fill(open(
                                "n,a,b,c\np,1,2,=x\nq,2,,\nTotal,3,,\nMean,1.5,,\n",
                                "=x",
                                CsvOptions.defaults()))
                        .get(0));
    }

    @Test
    void aHeaderOfNumbersIsQueried(@TempDir Path folder) throws IOException {
        Path file =
                Files.writeString(
                        folder.resolve("t.csv"),
                        "id,1100,1102,1104,1106\np,1,5,2,3\nq,4,1,1,7\nr,2,2,9,1\n");
        assertTrue(
                assertThrows(
                                IllegalArgumentException.class,
                                () -> CsvTable.readColumns(file, CsvOptions.defaults(), 0))
                        .getMessage()
                        .contains("`headerLine` 1"));
        assertEquals(
                List.of(5.0, 1.0, 2.0),
                CsvTable.readColumns(file, CsvOptions.builder().optHeaderLine(1).build(), 0)
                        .get("1102"));
    }

    @Test
    void aDamagedSchemaIsRefused() {
        for (String json :
                List.of(
                        "[null]",
                        "{",
                        "[{\"name\":\"a\"}]",
                        JsonUtils.GSON.toJson(List.of(Column.number("a"))))) {
            Generator damaged =
                    PLAIN.toBuilder()
                            .optMetadata(Map.of("mlvamp.calibration.schema", json))
                            .build();
            assertTrue(
                    assertThrows(IllegalArgumentException.class, () -> TableSchema.of(damaged))
                            .getMessage()
                            .contains("again"),
                    json);
        }
    }
}
