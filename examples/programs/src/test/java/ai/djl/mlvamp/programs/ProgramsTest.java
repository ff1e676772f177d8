package ai.djl.mlvamp.programs;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNotEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import ai.djl.mlvamp.importer.OnnxExport;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.mlvamp.training.DecoderTrainer;
import ai.djl.mlvamp.zoo.MlVampZoo;
import java.awt.image.BufferedImage;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.PrintStream;
import java.io.StringReader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.ToDoubleFunction;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import javax.imageio.ImageIO;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.function.Executable;
import org.junit.jupiter.api.io.TempDir;
import tech.tablesaw.api.Table;

@Tag("slow")
class ProgramsTest {

    private static final Path SOURCES = Path.of("src/main/java/ai/djl/mlvamp/programs");
    private static final Path DOCS = Path.of(System.getProperty("project.root"), "docs");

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
        Path map = folder.resolve("uncertainty.png");
        InpaintWithOwnVae.main(
                new String[] {
                    folder.resolve("decoder.onnx").toString(),
                    "digit.png",
                    folder.resolve("restored.png").toString(),
                    map.toString()
                });
        assertTrue(
                Arrays.stream(
                                        ImageIO.read(map.toFile())
                                                .getRaster()
                                                .getSamples(0, 14, 28, 1, 0, new int[28]))
                                .max()
                                .orElseThrow()
                        > 50);
    }

    @Test
    void twoDigitsWithTheSameLowerHalfAreEquallyLikely() throws Throwable {
        // The hidden layer is (z, −z), rectified. The lower half shows |z|, and the upper its sign.
        float[] weights = new float[2 * 784];
        for (int i = 0; i < 784; i++) {
            weights[2 * i] = 1;
            weights[2 * i + 1] = i < 392 ? -1 : 1;
        }
        Generator generator =
                Generator.builder()
                        .addLayer(
                                new Layer(
                                        LinearStage.of(new float[] {1, -1}, new float[2]),
                                        Activations.RELU))
                        .addLayer(
                                new Layer(
                                        LinearStage.of(weights, new float[784]),
                                        Activations.SIGMOID))
                        .build();
        OnnxExport.write(generator, folder.resolve("fold.onnx"));
        BufferedImage grey = new BufferedImage(28, 28, BufferedImage.TYPE_BYTE_GRAY);
        int[] levels = new int[784];
        Arrays.fill(levels, 200);
        grey.getRaster().setSamples(0, 0, 28, 28, 0, levels);
        ImageIO.write(grey, "png", folder.resolve("grey.png").toFile());
        String[] files = {folder + "/fold.onnx", folder + "/grey.png"};
        List<String> lines = printedBy(() -> Alternatives.main(files)).lines().toList();
        assertEquals(2 * 29, lines.size());
        assertEquals(50, Integer.parseInt(lines.get(0).replaceAll("\\D", "")), 10);
        assertNotEquals(lines.get(1), lines.get(30));
        assertEquals(lines.get(28), lines.get(57));
    }

    @Test
    void theInverseRecoversWhatTheForwardPassMade() throws Throwable {
        String printed = printedBy(() -> ForwardAndInverse.main(new String[0]));
        assertTrue(
                Double.parseDouble(printed.substring(printed.indexOf(':') + 1).trim()) < 0.003,
                printed);
    }

    @Test
    void aSecondModelReadsTheRepairedTensorAsTheOriginal() throws Throwable {
        String[] words = printedBy(() -> RepairInPipeline.main(new String[0])).split("\\s+", -1);
        assertEquals(1, Double.parseDouble(words[3]) / Double.parseDouble(words[1]), 0.05);
    }

    @Test
    void theEvidenceChoosesTheTrueWidthAndGenerator() throws Throwable {
        List<String> lines = printedBy(() -> CompareModels.main(new String[0])).lines().toList();
        Comparator<String> byEvidence =
                Comparator.comparing(line -> Long.valueOf(line.substring(line.indexOf(':') + 2)));
        assertTrue(
                Collections.max(lines, byEvidence).startsWith("digits, blurred by 1.5"),
                lines.toString());
        assertEquals(4, lines.size());
    }

    @Test
    void anOwnOperatorRecoversADigitFromItsProjections() throws Throwable {
        String printed = printedBy(() -> OwnOperator.main(new String[0]));
        assertTrue(Double.parseDouble(printed.split(":")[1].trim()) < 0.003, printed);
    }

    @Test
    void aBlockTrainedInDjlIsInvertedInMemoryAndFromItsFile() throws Throwable {
        String printed = printedBy(() -> TrainAndInvert.main(new String[] {folder.toString()}));
        var found =
                Pattern.compile("found as \\((.+), (.+)\\)").matcher(printed).results().toList();
        assertEquals(2, found.size(), printed);
        for (var latent : found) {
            assertEquals(0.8, Double.parseDouble(latent.group(1)), 0.1, printed);
            assertEquals(-0.5, Double.parseDouble(latent.group(2)), 0.2, printed);
        }
    }

    @Test
    void aTablesawTableKeepsItsTypes() throws Throwable {
        String csv =
                IntStream.range(0, 60)
                        .mapToObj(
                                r ->
                                        r % 2 * 10
                                                + r % 3
                                                + ".5,"
                                                + (r == 1
                                                        ? ",,\n"
                                                        : r % 2 == 0
                                                                ? "small,2,false\n"
                                                                : "large,7,true\n"))
                        .collect(Collectors.joining("", "size,kind,legs,big\n", ""));
        Table table = Table.read().csv(new StringReader(csv));
        printedBy(() -> FillTable.fill(table, DecoderTrainer.builder().optMaxSteps(90).build()));
        assertEquals("large", table.stringColumn("kind").get(1));
        assertEquals(7, table.intColumn("legs").getInt(1), 1);
        assertTrue(table.booleanColumn("big").get(1));
    }

    @Test
    void ownPhysicsSeesThroughSaturationAndOutliers() throws Throwable {
        String printed = printedBy(() -> OwnPhysics.main(new String[0]));
        assertTrue(Double.parseDouble(printed.split("error:")[1].trim()) < 0.005, printed);
    }

    @Test
    void theTutorialFillsItsGapWithinItsErrorBars() throws Throwable {
        List<float[]> parts = new ArrayList<>();
        printedBy(() -> parts.addAll(Tutorial.run(folder.resolve("spectra.onnx"))));
        for (int i = 10; i < 22; i++) {
            float std = parts.get(3)[i];
            assertTrue(std > 0 && std < 0.15, "std " + std);
            assertEquals(parts.get(0)[i], parts.get(2)[i], 3 * std);
        }
    }

    @Test
    void theJavaInTheDocsIsTakenFromThesePrograms() throws IOException {
        StringBuilder sources = new StringBuilder();
        for (Path program : list(SOURCES)) {
            sources.append(Files.readString(program).replaceAll("\\s", ""));
        }
        for (String page :
                List.of("../README", "java", "measurements", "pytorch", "tables", "tutorial")) {
            List<String> blocks = matches("(?s)```java\n(.*?)```", DOCS.resolve(page + ".md"));
            assertFalse(blocks.isEmpty());
            blocks.forEach(
                    block ->
                            assertTrue(
                                    sources.toString().contains(block.replaceAll("\\s", "")),
                                    block));
        }
    }

    @Test
    void theGalleryRunsEveryProgram() throws IOException {
        Set<String> programs = new TreeSet<>();
        for (Path program : list(SOURCES)) {
            programs.addAll(matches("(?s)public final class (\\w+).* void main\\(", program));
        }
        assertEquals(
                programs,
                new TreeSet<>(matches("(?m)^example (\\w+)", DOCS.resolve("gallery.md"))));
    }

    @Test
    void everyLinkInTheManualLeadsToAFileAndItsHeading() throws IOException {
        List<Path> pages = new ArrayList<>(List.of(DOCS.resolve("../README.md")));
        list(DOCS).stream().filter(file -> file.toString().endsWith(".md")).forEach(pages::add);
        List<String> broken = new ArrayList<>();
        for (Path page : pages) {
            for (String link : matches("\\]\\((?!https?:)([^)\\s]+)\\)", page)) {
                String[] parts = link.split("#", -1);
                Path target = parts[0].isEmpty() ? page : page.resolveSibling(parts[0]);
                if (!Files.exists(target)
                        || (parts.length > 1 && !anchors(target).contains(parts[1]))) {
                    broken.add(page.getFileName() + ": " + link);
                }
            }
        }
        assertEquals(List.of(), broken);
    }

    private static List<String> anchors(Path page) throws IOException {
        return matches("(?m)^#+ (.+)", page).stream()
                .map(title -> title.toLowerCase(Locale.ROOT).replaceAll("[^\\w -]", ""))
                .map(title -> title.replace(' ', '-'))
                .toList();
    }

    private static List<String> matches(String pattern, Path file) throws IOException {
        return Pattern.compile(pattern)
                .matcher(Files.readString(file))
                .results()
                .map(match -> match.group(1))
                .toList();
    }

    private static List<Path> list(Path directory) throws IOException {
        try (Stream<Path> files = Files.list(directory)) {
            return files.toList();
        }
    }

    @Test
    void aPhotographChangesOnlyUnderItsMask() throws Exception {
        Path output = folder.resolve("restored.png");
        RestorePhoto.main(new String[] {"scratched.png", "scratches.png", output.toString()});
        BufferedImage given = ImageIO.read(Path.of("scratched.png").toFile());
        BufferedImage mask = ImageIO.read(Path.of("scratches.png").toFile());
        BufferedImage restored = ImageIO.read(output.toFile());
        for (int y = 0; y < given.getHeight(); y++) {
            for (int x = 0; x < given.getWidth(); x++) {
                assertEquals(mask.getRGB(x, y) == -1, given.getRGB(x, y) == restored.getRGB(x, y));
            }
        }
    }

    @Test
    void specksGoWithNoMask() throws Exception {
        Path[] files = {folder.resolve("part.png"), folder.resolve("restored.png")};
        ImageIO.write(
                ImageIO.read(Path.of("specked.png").toFile()).getSubimage(0, 0, 40, 30),
                "png",
                files[0].toFile());
        RemoveSpecks.main(new String[] {files[0].toString(), files[1].toString()});
        long[] specks = new long[2];
        for (int n = 0; n < 2; n++) {
            specks[n] =
                    Arrays.stream(ImageIO.read(files[n].toFile()).getRGB(0, 0, 40, 30, null, 0, 40))
                            .filter(rgb -> rgb == -1 || rgb == 0xff000000)
                            .count();
        }
        assertTrue(specks[0] > 15 && specks[1] <= 1, Arrays.toString(specks));
    }

    @Test
    void aSeriesIsFilledWithinItsErrorBars() throws Throwable {
        List<float[]> parts = new ArrayList<>();
        printedBy(() -> parts.addAll(FillSeries.run()));
        for (int i = 40; i < 58; i++) {
            assertTrue(parts.get(3)[i] < 0.15);
            assertEquals(parts.get(0)[i], parts.get(2)[i], 3 * parts.get(3)[i]);
        }
    }
}
