package ai.djl.mlvamp.table;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.solver.SolverOptions;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.LocalDate;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class CsvSeriesTest {

    private static final int STEPS = 120;

    private static double wave(int site, int step) {
        return 10 * site + Math.sin(step / 4.0);
    }

    /**
     * Two sites take turns. Step 30 is absent, step 50 is a gap, and steps 80 to 89 are a long one.
     */
    @Test
    void absentRowsAreAddedAndLongGapsStay(@TempDir Path folder) throws IOException {
        List<String> lines = new ArrayList<>(List.of("step,site,x"));
        for (int n = 0; n < 2 * STEPS; n++) {
            int step = n / 2;
            String x = String.format(Locale.ROOT, "%.3f", wave(n % 2, step));
            if (step != 30) {
                lines.add(step + "," + n % 2 + "," + (step == 50 || step / 10 == 8 ? "" : x));
            }
        }
        Path file = Files.write(folder.resolve("in.csv"), lines);
        ByteArrayOutputStream filled = new ByteArrayOutputStream();
        ByteArrayOutputStream std = new ByteArrayOutputStream();
        CsvTable.Outputs outputs = new CsvTable.Outputs(filled, std, null, List.of());
        CsvSeries series =
                CsvSeries.open(file, "step", "site", Map.of(), CsvOptions.defaults(), null);

        assertEquals(4, series.fill(SolverOptions.defaults(), outputs, true, 9, null).gaps());
        List<String> rows = filled.toString(UTF_8).lines().toList();
        List<String> errors = std.toString(UTF_8).lines().toList();
        assertEquals(1 + 2 * STEPS, rows.size());
        for (int r = 1; r < rows.size(); r++) {
            String[] cells = rows.get(r).split(",", -1);
            int step = Integer.parseInt(cells[0]);
            String error = errors.get(r).split(",", -1)[2];
            if (step / 10 == 8) {
                assertEquals("", cells[2] + error);
            } else {
                assertEquals(
                        wave(Integer.parseInt(cells[1]), step), Double.parseDouble(cells[2]), 0.05);
                assertEquals(
                        step == 30 || step == 50, Double.parseDouble(error) > 0, errors.get(r));
            }
        }
    }

    @Test
    void weekdaysGainNoWeekendsAndAShortGroupFailsNoOther(@TempDir Path folder) throws IOException {
        List<LocalDate> days =
                LocalDate.of(2024, 1, 1)
                        .datesUntil(LocalDate.of(2024, 6, 1))
                        .filter(day -> day.getDayOfWeek().getValue() < 6)
                        .toList();
        List<String> lines =
                new ArrayList<>(
                        List.of("day,site,x,high", "2024-01-01,new,1,yes", "2024-01-02,new,,yes"));
        for (int t = 0; t < days.size(); t++) {
            lines.add(
                    String.format(
                            Locale.ROOT,
                            "%s,old,%.2f,%s",
                            days.get(t),
                            wave(0, t),
                            wave(0, t) > 0 ? "yes" : "no"));
        }
        List<String> given = new ArrayList<>(lines);
        given.remove(3 + 44);
        ByteArrayOutputStream filled = new ByteArrayOutputStream();
        CsvSeries series =
                CsvSeries.open(
                        Files.write(folder.resolve("in.csv"), given),
                        "day",
                        "site",
                        Map.of(),
                        CsvOptions.defaults(),
                        null);
        CsvTable.Summary done =
                series.fill(
                        SolverOptions.defaults(),
                        new CsvTable.Outputs(filled, null, null, List.of()),
                        true,
                        9,
                        null);

        assertTrue(
                done.warnings().get(0).startsWith("'new': 'x' is not filled"),
                done.warnings().toString());
        List<String> rows = filled.toString(UTF_8).lines().toList();
        assertEquals(lines.size(), rows.size());
        String[] added = rows.get(3 + 44).split(",", -1);
        assertEquals(List.of("2024-03-01", "old", "no"), List.of(added[0], added[1], added[3]));
        assertEquals(wave(0, 44), Double.parseDouble(added[2]), 0.03);
    }
}
