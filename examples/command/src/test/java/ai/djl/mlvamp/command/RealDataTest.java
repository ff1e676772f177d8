package ai.djl.mlvamp.command;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.table.Imputation;
import ai.djl.mlvamp.training.DecoderTrainer;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.LocalDate;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.function.DoubleBinaryOperator;
import java.util.function.IntFunction;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Tables and series as people have them. */
class RealDataTest {

    private static final String RUN = "impute --input @in.csv --output @out.csv";

    @TempDir Path folder;
    private final Random random = new Random(5);

    private void table(String header, int count, IntFunction<String> row) throws IOException {
        Files.write(
                folder.resolve("in.csv"),
                Stream.concat(Stream.of(header), IntStream.range(0, count).mapToObj(row)).toList());
    }

    private List<String> column(String file, int place) throws IOException {
        return Files.readAllLines(folder.resolve(file)).stream()
                .skip(1)
                .map(line -> line.split(",", -1)[place])
                .toList();
    }

    private double[] numbers(String file, int place) throws IOException {
        return column(file, place).stream().mapToDouble(Double::parseDouble).toArray();
    }

    private static String text(String format, Object... values) {
        return String.format(Locale.ROOT, format, values);
    }

    @Test
    void fillsKeepTheirColumnsFormAndSparePredictorsAndCodes() throws IOException {
        table(
                "price,share,region,age",
                120,
                r -> {
                    double x = 10 + random.nextGaussian();
                    return (r == 0 ? "" : text("$%.2f", 10 * x))
                            + ","
                            + (r == 1 ? "" : r == 2 ? "none" : text("%.1f%%", x))
                            + ","
                            + (r % 2 == 0 ? "NA" : "EU")
                            + ","
                            + (r == 3 ? "" : text("%.1f", x + random.nextGaussian()));
                });
        new Cli(folder).succeed(RUN + " --not-missing NA --predictors age --not-applicable none");
        assertTrue(column("out.csv", 0).get(0).matches("\\$\\d+\\.\\d{2,3}"));
        assertTrue(column("out.csv", 1).get(1).matches("\\d+\\.\\d\\d?%"));
        assertEquals("none", column("out.csv", 1).get(2));
        assertEquals(column("in.csv", 2), column("out.csv", 2));
        assertEquals("", column("out.csv", 3).get(3));
    }

    @Test
    void aSkewedColumnsIntervalsArePositiveAndHoldTheTruth() throws IOException {
        double[] truth = new double[500];
        table(
                "x,y",
                truth.length,
                r -> {
                    double x = random.nextGaussian();
                    truth[r] = Math.exp(0.6 * x + random.nextGaussian());
                    return text("%.3f,", x) + (r % 4 == 0 ? "" : text("%.4f", truth[r]));
                });
        new Cli(folder).succeed(RUN + " --interval-output @i.csv");
        double[] lower = numbers("i-lower.csv", 1);
        double[] upper = numbers("i-upper.csv", 1);
        assertTrue(Arrays.stream(lower).allMatch(x -> x > 0));
        assertEquals(
                0.9,
                IntStream.range(0, 125)
                                .filter(
                                        n ->
                                                lower[4 * n] <= truth[4 * n]
                                                        && truth[4 * n] <= upper[4 * n])
                                .count()
                        / 125.0,
                0.07);
    }

    @Test
    void aSlopePooledByRubinsRulesIsCovered() {
        int trials = 60;
        int draws = 16;
        int covered = 0;
        for (int trial = 0; trial < trials; trial++) {
            double[] x = DoubleStream.generate(random::nextGaussian).limit(100).toArray();
            Map<String, List<Double>> table =
                    new TreeMap<>(
                            Map.of(
                                    "x",
                                    Arrays.stream(x).boxed().toList(),
                                    "y",
                                    Arrays.stream(x)
                                            .mapToObj(
                                                    v ->
                                                            random.nextDouble() < 0.4
                                                                    ? null
                                                                    : v + random.nextGaussian())
                                            .toList()));
            try (InverseProblem problem =
                    InverseProblem.builder(
                                    DecoderTrainer.builder()
                                            .optSeed(trial)
                                            .optNotes(note -> {})
                                            .build()
                                            .train(table)
                                            .generator())
                            .build()) {
                Imputation result =
                        Imputation.of(
                                table, problem, SolverOptions.builder().optSamples(draws).build());
                double[][] fits =
                        IntStream.range(0, draws)
                                .mapToObj(n -> slopeAndVariance(x, result.sample(n).get("y")))
                                .toArray(double[][]::new);
                double slope = Arrays.stream(fits).mapToDouble(fit -> fit[0]).sum() / draws;
                double variance =
                        Arrays.stream(fits)
                                .mapToDouble(
                                        fit ->
                                                fit[1] / draws
                                                        + (1 + 1.0 / draws)
                                                                * Math.pow(fit[0] - slope, 2)
                                                                / (draws - 1))
                                .sum();
                covered += Math.abs(slope - 1) <= 2 * Math.sqrt(variance) ? 1 : 0;
            }
        }
        assertTrue(covered >= 0.85 * trials, covered + " covered");
    }

    private static double[] slopeAndVariance(double[] x, List<Object> y) {
        double xx = Arrays.stream(x).map(v -> v * v).sum();
        double slope =
                IntStream.range(0, x.length).mapToDouble(r -> x[r] * (Double) y.get(r)).sum() / xx;
        return new double[] {
            slope,
            IntStream.range(0, x.length)
                            .mapToDouble(r -> Math.pow((Double) y.get(r) - slope * x[r], 2))
                            .sum()
                    / (x.length - 1)
                    / xx
        };
    }

    @Test
    void slippedPointsAreNamedAndChangedOnlyOnRequest() throws IOException {
        table(
                "a,b,c",
                120,
                r -> {
                    double x = 20 + 2 * random.nextGaussian();
                    return text(
                            "%.2f,%.2f,%.2f",
                            x * (r == 7 || r == 8 ? 10 : 1),
                            x + 0.3 * random.nextGaussian(),
                            x + 0.3 * random.nextGaussian());
                });
        new Cli(folder)
                .succeed(
                        RUN
                                + " --find-damage --damage-output @d.csv --report @r.csv"
                                + " --save-model @m.onnx");
        assertEquals(column("in.csv", 0), column("out.csv", 0));
        double[] damage = numbers("d.csv", 0);
        assertArrayEquals(
                new int[] {7, 8}, IntStream.range(0, 120).filter(r -> damage[r] > 0.5).toArray());
        assertEquals(List.of("9", "10"), column("r.csv", 0));
        new Cli(folder).succeed(RUN + " --find-damage --repair --model @m.onnx");
        assertEquals(numbers("in.csv", 1)[7], numbers("out.csv", 0)[7], 1);
    }

    @Test
    void groupsAreFilledApartWithTheirAbsentRows() throws IOException {
        DoubleBinaryOperator level = (sensor, t) -> 100 * sensor + 5 * Math.sin(t / 4);
        table(
                "sensor,t,level",
                598,
                r -> {
                    int t = r / 2 + (r >= 100 ? 1 : 0);
                    return text(
                            "s%d,%d,%.2f",
                            r % 2,
                            t,
                            level.applyAsDouble(r % 2, t)
                                    + 0.1 * random.nextGaussian()
                                    + (r == 301 ? 6 : 0));
                });
        Cli cli = new Cli(folder);
        assertTrue(cli.run(RUN + " --time t").err().contains("--group"));
        cli.succeed(
                RUN + " --time t --group sensor --add-rows --find-damage --repair --report @r.csv");
        assertEquals(List.of("303"), column("r.csv", 0));
        double[] times = numbers("out.csv", 1);
        double[] levels = numbers("out.csv", 2);
        List<String> sensors = column("out.csv", 0);
        assertEquals(600, times.length);
        for (int r = 0; r < times.length; r++) {
            assertEquals(
                    level.applyAsDouble(sensors.get(r).charAt(1) - '0', times[r]), levels[r], 0.5);
        }
    }

    private void waves(int start, int steps, double unit) throws IOException {
        table(
                "t,a,b",
                steps,
                r ->
                        (start + r)
                                + text(",%.3f,", unit * (500 + 40 * Math.sin((start + r) / 9.0)))
                                + (r % 60 >= 10 && r % 60 < 18
                                        ? ""
                                        : text(
                                                "%.3f",
                                                Math.cos((start + r) / 7.0)
                                                        + 0.02 * random.nextGaussian())));
    }

    @Test
    void aSavedModelFillsALaterSeriesAndNoticesOtherUnits() throws IOException {
        Cli cli = new Cli(folder);
        waves(0, 400, 1);
        cli.succeed(RUN + " --time t --save-model @m.onnx");
        assertTrue(
                cli.succeed("train --input @in.csv --time t --window 20 --output @w.onnx")
                        .contains("windows of 20 steps"));
        waves(1000, 28, 1);
        for (String model : List.of("@m.onnx", "@w.onnx")) {
            assertFalse(cli.run(RUN + " --time t --model " + model).err().contains("warning"));
            assertEquals(Math.cos(1014 / 7.0), numbers("out.csv", 2)[14], 0.06);
        }
        assertTrue(cli.run(RUN + " --model @m.onnx").err().contains("--time"));
        waves(1000, 28, 1000);
        assertTrue(cli.run(RUN + " --time t --model @m.onnx").err().contains("check its units"));
        table(
                "t,a,b",
                28,
                r ->
                        2 * r
                                + text(
                                        ",%.3f,%.3f",
                                        500 + 40 * random.nextGaussian(), Math.cos(r / 7.0)));
        assertTrue(cli.run(RUN + " --time t --model @m.onnx").err().contains("time step is 2.0"));
        assertTrue(cli.run(RUN + " --series --model @m.onnx").err().contains("'a' is unlike"));
        assertTrue(cli.run(RUN + " --time when").err().contains("--time names the column 'when'"));
    }

    @Test
    void aSlippedDecimalPointIsNamedInATableAndInASeries() throws IOException {
        table(
                "t,a,b",
                200,
                r ->
                        r
                                + text(
                                        ",%.2f,%.2f",
                                        (r == 70 ? 10 : 1) * (15 + 5 * Math.sin(r / 4.0))
                                                + 0.1 * random.nextGaussian(),
                                        Math.cos(r / 4.0)));
        for (String flags : List.of("", " --time t")) {
            String warnings = new Cli(folder).run(RUN + flags).err();
            assertTrue(
                    warnings.contains("'a', 1") && warnings.contains("tells the model nothing"),
                    warnings);
        }
        assertTrue(new Cli(folder).run(RUN + " --time t --find-damage").err().contains("Line 72"));
    }

    @Test
    void theTableApiFillsASeriesInAnyOrder() {
        List<Integer> days =
                IntStream.range(0, 300)
                        .filter(day -> day != 50)
                        .map(day -> 299 - day)
                        .boxed()
                        .toList();
        Map<String, List<?>> table =
                Map.of(
                        "day",
                        days.stream().map(LocalDate.of(2020, 1, 1)::plusDays).toList(),
                        "level",
                        days.stream()
                                .map(
                                        day ->
                                                day % 40 >= 20 && day % 40 < 26
                                                        ? null
                                                        : Math.sin(day / 5.0))
                                .toList());
        Imputation result =
                Imputation.ofSeries(
                        table, "day", null, SolverOptions.builder().optSamples(1).build());
        int row = days.indexOf(103);
        assertEquals(Math.sin(103 / 5.0), (Double) result.filled().get("level").get(row), 0.03);
        assertEquals(Math.sin(103 / 5.0), (Double) result.sample(0).get("level").get(row), 0.2);
        assertTrue(result.std().get("level").get(row) > 0);
        assertEquals(0, result.std().get("level").get(days.indexOf(90)));
        assertEquals(table.get("day"), result.filled().get("day"));
    }

    @Test
    void aSeriesThatIsTakenForATableGetsAWarning() throws IOException {
        table(
                "a,b",
                200,
                r ->
                        text("%.3f,", Math.sin(r / 9.0))
                                + (r >= 50 && r < 55 ? "" : text("%.3f", Math.cos(r / 7.0))));
        assertTrue(new Cli(folder).run(RUN).err().contains("--series"));
        new Cli(folder).succeed(RUN + " --series --max-gap 4");
        assertEquals("", column("out.csv", 1).get(52));
    }
}
