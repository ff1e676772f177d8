package ai.djl.mlvamp.programs;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.zoo.MlVampZoo;
import java.awt.image.BufferedImage;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.function.ToDoubleFunction;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import javax.imageio.ImageIO;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.function.Executable;
import org.junit.jupiter.api.io.TempDir;

class ProgramsTest {

    @TempDir Path folder;

    private static String printedBy(Executable program) throws Throwable {
        PrintStream original = System.out;
        ByteArrayOutputStream printed = new ByteArrayOutputStream();
        System.setOut(new PrintStream(printed, true, StandardCharsets.UTF_8));
        try {
            program.execute();
        } finally {
            System.setOut(original);
        }
        return printed.toString(StandardCharsets.UTF_8);
    }

    @Test
    void inpaintingDrawsInTheErasedBand() throws Exception {
        Path output = folder.resolve("restored.png");
        InpaintWithZoo.main(new String[] {"digit.png", output.toString()});
        ToDoubleFunction<BufferedImage> ink =
                image ->
                        Arrays.stream(image.getRaster().getSamples(0, 10, 28, 10, 0, new int[280]))
                                        .sum()
                                / 255.0;
        assertEquals(0, ink.applyAsDouble(ImageIO.read(Path.of("digit.png").toFile())));
        assertTrue(ink.applyAsDouble(ImageIO.read(output.toFile())) > 20);
    }

    @Test
    void anOwnDecoderLoadsFromItsFile() throws Throwable {
        try (InputStream in = MlVampZoo.open("mnist-vae-deep")) {
            Files.copy(in, folder.resolve("decoder.onnx"));
        }
        String printed =
                printedBy(
                        () ->
                                OwnDecoder.main(
                                        new String[] {
                                            folder.resolve("decoder.onnx").toString(), "digit.png"
                                        }));
        assertTrue(printed.startsWith("CONVERGED") && printed.contains("4 other"), printed);
    }

    @Test
    void theInverseRecoversWhatTheForwardPassMade() throws Throwable {
        String printed = printedBy(() -> ForwardAndInverse.main(new String[0]));
        assertTrue(
                Double.parseDouble(printed.substring(printed.indexOf(':') + 1).trim()) < 0.003,
                printed);
    }

    @Test
    void anOwnOperatorRecoversADigitFromItsProjections() throws Throwable {
        String printed = printedBy(() -> OwnOperator.main(new String[0]));
        assertTrue(Double.parseDouble(printed.split(":")[1].trim()) < 0.003, printed);
    }

    @Test
    void theJavaInTheDocsIsTakenFromThesePrograms() throws IOException {
        Path root = Path.of(System.getProperty("project.root"));
        StringBuilder sources = new StringBuilder();
        try (Stream<Path> programs = Files.list(Path.of("src/main/java/ai/djl/mlvamp/programs"))) {
            for (Path program : programs.toList()) {
                sources.append(Files.readString(program).replaceAll("\\s", ""));
            }
        }
        for (String page : List.of("README.md", "docs/java.md")) {
            List<String> blocks =
                    Pattern.compile("(?s)```java\n(.*?)```")
                            .matcher(Files.readString(root.resolve(page)))
                            .results()
                            .map(match -> match.group(1))
                            .toList();
            assertFalse(blocks.isEmpty());
            blocks.forEach(
                    block ->
                            assertTrue(
                                    sources.toString().contains(block.replaceAll("\\s", "")),
                                    block));
        }
    }
}
