package ai.djl.mlvamp.benchmark;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;

import ai.djl.mlvamp.command.experiments.ImageTest;
import ai.djl.mlvamp.command.support.Models;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import picocli.CommandLine;

@Tag("slow")
class BenchmarksTest {

    @TempDir Path folder;

    @Test
    void theSameDecoderHasTheSameErrorInEachPanel() throws IOException {
        run(
                new ErrorAgainstTime(),
                "--seconds=0",
                "--band=again,mnist-vae,1",
                "--output=" + folder);
        List<String> table = Files.readAllLines(folder.resolve("benchmark.csv"));
        List<String> errors =
                table.stream()
                        .filter(row -> row.matches("\"Band test.*\"defaults\".*"))
                        .map(row -> row.substring(row.lastIndexOf(',')))
                        .toList();
        assertEquals(List.of(errors.get(0), errors.get(0)), errors);
        assertFalse(table.toString().contains("NaN"));
    }

    @Test
    void theTablesErrorInTheBandIsTheBandTests() throws Exception {
        List<String> rows = run(new ErrorBars()).lines().skip(1).toList();
        assertEquals(5, rows.size());
        Generator generator = Models.load("mnist-vae");
        ImageTest test = new ImageTest(generator, new float[1][784], ImageTest.BAND);
        try (InverseProblem problem = InverseProblem.builder(generator).build()) {
            float[] restored = problem.solve(test.data.get(0)).restored();
            double error =
                    IntStream.range(280, 560).mapToDouble(i -> restored[i] * restored[i]).sum()
                            / 280;
            assertEquals(error, Double.parseDouble(rows.get(0).split(" +", -1)[1]), 1e-4);
        }
    }

    private String run(Object benchmark, String... flags) throws IOException {
        ByteBuffer blank =
                ByteBuffer.allocate(16 + 784).putInt(0x803).putInt(1).putInt(28).putInt(28);
        List<String> arguments = new ArrayList<>(List.of(flags));
        arguments.add("--images=" + Files.write(folder.resolve("images"), blank.array()));
        StringWriter out = new StringWriter();
        assertEquals(
                0,
                new CommandLine(benchmark)
                        .setOut(new PrintWriter(out))
                        .execute(arguments.toArray(String[]::new)));
        return out.toString();
    }
}
