package ai.djl.mlvamp.command;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.command.support.Models;
import ai.djl.mlvamp.importer.OnnxExport;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.table.TableSchema;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** The model is (z, 2z, 1000 + z), so one cell of a row tells the others. */
@Tag("slow")
class ImputeCommandTest {

    /** In a template, {GAP|VALUE} is a gap's text and the number that should replace it. */
    private static final Pattern GAP = Pattern.compile("\\{([^|}]*)\\|([^}]*)}");

    private static final String RUN = "impute --input @in.csv --output @out.csv --noise-std 0.01";
    private static final String NAMED = " --model @named.onnx";
    private static final String PLAIN = " --model @plain.onnx";

    @TempDir Path folder;
    private Cli cli;

    @BeforeEach
    void writeModels() throws IOException {
        cli = new Cli(folder);
        LinearStage linear = LinearStage.of(new float[] {1, 2, 1}, new float[] {0, 0, 1000});
        Generator plain =
                Generator.builder().addLayer(new Layer(linear, Activations.IDENTITY, 0)).build();
        OnnxExport.write(plain, folder.resolve("plain.onnx"));
        OnnxExport.write(
                TableSchema.of(plain).withNames(List.of("a", "b (€)", "c")).storeIn(plain),
                folder.resolve("named.onnx"));
    }

    static Stream<Arguments> dialects() {
        String usual = "a,b (€),c\n0.50,{|1.0},{NA|1000.5}\n{?|-0.25},-5e-1,{null|999.75}\n";
        String european = "a;b (€);c\r\n0,5;{|1,0};1.000,5\r\n{N/A|-0,25};-0,5;{NaN|999,75}";
        Stream<Arguments> eitherModel =
                Stream.of(
                                List.of("UTF-8", usual),
                                List.of("UTF-8", "\ufeff" + usual.replace('\n', '\r')),
                                List.of("UTF-16LE", "\ufeff" + usual.replace(',', '\t')),
                                List.of("UTF-16BE", usual),
                                List.of("windows-1252", european),
                                List.of("UTF-8", "sep=;\n" + european),
                                List.of("UTF-8", "Survey,,\nYear,2020,\n\n" + usual + " \n,,\n"),
                                List.of("UTF-8", usual.replace(",", ", ")),
                                List.of("UTF-8", usual.replace("\n", ",\n")),
                                List.of("UTF-8", "0.5,{|1.0},1000.5\n\n{|1.0},2,1001\n"),
                                List.of("UTF-8", "a,b (€),c\n{|0.0},{|0.0},{|1000.0}\n1,2,1001\n"),
                                List.of("UTF-8", "a,b (€),c\n\"0,5\",\"{|1,0}\",\"1000,5\"\n"),
                                List.of("UTF-8", "a,b (€),c\nTRUE,{|2.0},\"1,001.0\"\n"),
                                List.of(
                                        "UTF-8",
                                        "\"\",\"a\",\"b....\",\"c\"\n\"1\",0.5,{NA|1.0},1000.5\n"),
                                List.of(
                                        "UTF-8",
                                        "\"a\" \"b\" \"c\"\n"
                                                + "\"1\" 0.5 {NA|1.0} 1000.5\n"
                                                + "\"2\" 1 2 1001\n"),
                                List.of(
                                        "UTF-8",
                                        "who,a,b (€),c\n"
                                                + "\"=x, \"\"y\"\"\r\n"
                                                + "z\",0.5,{|1.0},1000.5\n"))
                        .flatMap(
                                form ->
                                        Stream.of(NAMED, PLAIN)
                                                .map(
                                                        m ->
                                                                Arguments.of(
                                                                        m,
                                                                        form.get(0),
                                                                        form.get(1))));
        return Stream.concat(
                eitherModel,
                Stream.of(
                        Arguments.of(NAMED, "UTF-8", "C ,id,B (€),A\n{|1000.5},007,{|1.0},0.5\n"),
                        Arguments.of(PLAIN, "UTF-8", ",0,1,2\n0,0.5,{|1.0},1000.5\n"),
                        Arguments.of(
                                PLAIN + " --columns z,y,x", "UTF-8", "n,x,y,z\n7,{|1001.0},2,1\n"),
                        Arguments.of(
                                PLAIN + " --decimal point",
                                "UTF-8",
                                "a;b;c\n1.500;{|3.0};1001.5\n"),
                        Arguments.of(
                                PLAIN + " --header-line 2",
                                "UTF-8",
                                "a,b,c\nm,m,s\n1,{|2.0},1001\n")));
    }

    @ParameterizedTest
    @MethodSource("dialects")
    void onlyTheGapsChange(String model, String encoding, String template) throws IOException {
        Charset charset = Charset.forName(encoding);
        Files.write(
                folder.resolve("in.csv"), GAP.matcher(template).replaceAll("$1").getBytes(charset));
        boolean tellsItself = encoding.equals("UTF-8") || template.startsWith("\ufeff");
        if (!tellsItself) {
            assertTrue(cli.run(RUN + model).err().contains("give its --encoding"));
        }
        cli.succeed(RUN + model + (tellsItself ? "" : " --encoding " + encoding));
        String filled = new String(Files.readAllBytes(folder.resolve("out.csv")), charset);
        Matcher gaps = GAP.matcher(template);
        int read = 0;
        int written = 0;
        while (gaps.find()) {
            String kept = template.substring(read, gaps.start());
            assertTrue(filled.startsWith(kept, written), filled);
            String mark = gaps.group(2).contains(",") ? "," : "\\.";
            Matcher number = Pattern.compile("-?\\d+(" + mark + "\\d+)?").matcher(filled);
            assertTrue(number.region(written + kept.length(), filled.length()).lookingAt(), filled);
            assertEquals(number(gaps.group(2)), number(number.group()), 0.01, filled);
            read = gaps.end();
            written = number.end();
        }
        assertEquals(template.substring(read), filled.substring(written));
    }

    static Stream<Arguments> faults() {
        return Stream.of(
                Arguments.of(NAMED, "a,b,c\n1,2,1001\n1,about 2,\n", "Line 3: Column 'b' holds"),
                Arguments.of(PLAIN, "a,b,c\n1,=2,\n1,2,1001\n1,2,\n", "Line 2: Column 'b' holds"),
                Arguments.of(NAMED, "a,b,c\n1,1e99,\n", "Line 2: Column 'b' holds"),
                Arguments.of(NAMED, "a,b,c\n1,2,\n1,5,3,\n1,2,\n", "Line 3: There are 4 cell(s)"),
                Arguments.of(NAMED, "a,b,c\n1,2,\n1,2\n", "Line 3: There are 2 cell(s)"),
                Arguments.of(NAMED, "a,b,c\n1,2,\n\"1,2,\n1,2,\n", "Line 3 has a quoted cell"),
                Arguments.of(NAMED, "a;b;c\n1,5;;\n1.5;;\n", "comma in '1,5' on line 2"),
                Arguments.of(NAMED, "a;b;c\n1;2;1.001\n", "'1.001' on line 2 could set off"),
                Arguments.of(NAMED, "a,b,d\n1,2,\n", "needs the column(s) 'c'"),
                Arguments.of(NAMED, "x,y,z\n1,2,3\n", "needs the column(s) 'a'"),
                Arguments.of(NAMED, "a,b,c,a\n1,2,,1\n", "unclear which column is 'a'"),
                Arguments.of(PLAIN, "n,a,b,c\n7,1,2,\n", "--columns"),
                Arguments.of(PLAIN, "a,b,c\nm,m,s\n1,2,1001\n1,2,1001\n", "Line 1 and line 2"),
                Arguments.of(NAMED, "a,b,c\n", "no rows"),
                Arguments.of(NAMED, "", "empty"),
                Arguments.of(NAMED, "PK\3\4", "workbook"),
                Arguments.of(NAMED + " --std-output @out.csv", "1,2,\n", "two outputs"),
                Arguments.of(NAMED + " --report @in.csv", "1,2,\n", "also an input"));
    }

    @ParameterizedTest
    @MethodSource("faults")
    void aFaultIsNamedAndNothingIsWritten(String model, String text, String message)
            throws IOException {
        Files.writeString(folder.resolve("in.csv"), text);
        Cli.Result result = cli.run(RUN + model);
        assertEquals(2, result.code(), result.out());
        assertTrue(result.err().contains(message), result.err());
        assertEquals(List.of("in.csv", "named.onnx", "plain.onnx"), cli.files(""));
    }

    @Test
    void linesHaveLimits() throws IOException {
        aFaultIsNamedAndNothingIsWritten(
                NAMED, "a,b,c\n1,2,\n1,2,\"" + "x".repeat(4 << 20), "Line 3 has over 1048576");
        aFaultIsNamedAndNothingIsWritten(
                PLAIN, "1,2,3\n4,5,6\n7,8,9\n" + "1,".repeat(20_000), "Line 4 has over 16384");
    }

    @Test
    void errorsAndTroubledRowsAreReported() throws Exception {
        Files.writeString(folder.resolve("in.csv"), "id,a,b,c\np,1,,\nq,oops,,\nr,1,-2,1003\n");
        Generator named = Models.load(folder.resolve("named.onnx").toString());
        OnnxExport.write(
                named.calibrated(own -> own.withNoise(0.01f, 0.01f, 0.01f)),
                folder.resolve("noisy.onnx"));
        Cli.Result result =
                cli.run(
                        "impute --input @in.csv --output @out.csv --model @noisy.onnx --std-output"
                                + " @std.csv --report @rows.csv --skip-bad-rows");
        assertEquals(0, result.code(), result.err());
        assertTrue(
                result.err().contains("1 row(s) fit the model poorly, on line(s) 4"), result.err());
        assertEquals("q,oops,,", Files.readAllLines(folder.resolve("out.csv")).get(2));
        List<String> std = Files.readAllLines(folder.resolve("std.csv"));
        assertEquals(List.of("id,a,b,c", "q,,,"), List.of(std.get(0), std.get(2)));
        // b = 2z + noise, and a leaves z a variance of 0.01².
        assertEquals(0.01 * Math.sqrt(5), number(std.get(1).split(",", -1)[2]), 0.003);
        List<String> report = Files.readAllLines(folder.resolve("rows.csv"));
        assertEquals(3, report.size());
        assertTrue(report.get(1).startsWith("3,not filled,"), report.get(1));
        assertTrue(report.get(2).startsWith("4,poor fit,"), report.get(2));
    }

    @Test
    void rowsKeepTheirOrderAcrossBlocks() throws IOException {
        List<String> lines =
                IntStream.range(0, 2500).mapToObj(r -> "r" + r + "," + r / 1000f + ",,").toList();
        Files.write(folder.resolve("in.csv"), lines, UTF_8);
        cli.succeed(RUN + PLAIN);
        List<String> filled = Files.readAllLines(folder.resolve("out.csv"));
        assertEquals(lines.size(), filled.size());
        for (int r = 0; r < lines.size(); r++) {
            String[] cells = filled.get(r).split(",", -1);
            assertEquals("r" + r, cells[0]);
            assertEquals(r / 500.0, number(cells[2]), 0.01);
        }
    }

    @Test
    void nanIsHiddenOnRequestAndEachColumnHasItsOwnNoise() throws IOException {
        cli.save("y.npy", new float[] {1, 0, Float.NaN}, 1, 3);
        String invert = "invert --input @y.npy --output @out.npz --noise-std 0.5,2,1" + PLAIN;
        assertTrue(cli.run(invert).err().contains("--hide-nan"));
        assertFalse(Files.exists(folder.resolve("out.npz")));
        cli.succeed(invert + " --hide-nan");
        // The precision is 1 + 1/0.5² + 2²/2², and the shift 1/0.5².
        assertArrayEquals(new float[] {4f / 6}, cli.load("out.npz", "latent"), 0.02f);
        String refusal = cli.run(invert.replace(",1 ", " ")).err();
        assertTrue(refusal.contains("has 2 values, but 3 are needed"), refusal);
    }

    private static double number(String text) {
        return Double.parseDouble(text.replace(',', '.'));
    }
}
