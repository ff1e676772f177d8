package ai.djl.mlvamp.importer;

import ai.djl.mlvamp.importer.internal.lower.ImportOptions;
import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.model.Generator;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.HashMap;
import java.util.Map;
import java.util.function.UnaryOperator;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;
import java.util.zip.ZipOutputStream;

/**
 * The Jazzer target for the parsers; docs/development.md says how to run it. Anything thrown, other
 * than a refusal, is a finding.
 */
public final class Fuzzing {

    private static final String LAYERS = "0,1:0.8,leaky_relu:0.2,3,prelu:4,5,tanh";
    private static final Path SCRATCH =
            Path.of(
                    System.getProperty("java.io.tmpdir"),
                    "mlvamp-fuzz-" + ProcessHandle.current().pid());

    private Fuzzing() {}

    public static void fuzzerTestOneInput(byte[] data) throws IOException {
        accepts(System.getProperty("target", "onnx"), data);
    }

    /** Zip checksums would stop every mutation, so archives are rebuilt around the fuzzed entry. */
    static boolean accepts(String target, byte[] data) throws IOException {
        try {
            switch (target) {
                case "onnx" ->
                        read(
                                data,
                                Map.of(),
                                Map.of("conditionInput", "y"),
                                Map.of("logVariance", "1"));
                case "weights" -> read(data, Map.of(), Map.of("layers", LAYERS));
                case "pickle" ->
                        read(
                                rewrite("resized-module.pth", "data.pkl", old -> data),
                                Map.of(),
                                Map.of("layers", LAYERS));
                case "script" -> {
                    boolean recurrent =
                            new String(data, StandardCharsets.UTF_8).contains("torch.lstm");
                    String fixture = recurrent ? "lstm-frozen.pt" : "styled-frozen.pt";
                    read(rewrite(fixture, ".py", old -> data), Map.of());
                }
                case "layers" ->
                        read(
                                Files.readAllBytes(Fixtures.FOLDER.resolve("resized.pth")),
                                Map.of("layers", new String(data, StandardCharsets.UTF_8)));
                case "npy" -> NpyArray.of("fuzzed", data).all();
                default -> throw new AssertionError("Unknown target " + target);
            }
            return true;
        } catch (IllegalArgumentException e) {
            if (e instanceof NumberFormatException) {
                throw e;
            }
            return false;
        } finally {
            Files.deleteIfExists(SCRATCH);
        }
    }

    @SafeVarargs
    private static void read(byte[] data, Map<String, String>... attempts) throws IOException {
        Files.write(SCRATCH, data);
        for (int i = 0; i < attempts.length; i++) {
            Map<String, String> options = new HashMap<>(attempts[i]);
            options.put("verify", "false");
            try {
                Generator generator = Formats.read(SCRATCH, new ImportOptions(options)).generator();
                if (generator.graph().filter(graph -> graph.multiplyAdds() < 1 << 20).isPresent()) {
                    generator.generate(
                            new float[generator.latentSize()],
                            new float[generator.conditionSize()]);
                }
                return;
            } catch (Refusal e) {
                if (i == attempts.length - 1) {
                    throw e;
                }
            }
        }
    }

    static byte[] rewrite(String fixture, String ending, UnaryOperator<byte[]> change)
            throws IOException {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try (ZipFile original = new ZipFile(Fixtures.FOLDER.resolve(fixture).toFile());
                ZipOutputStream zip = new ZipOutputStream(bytes)) {
            zip.setLevel(0);
            for (ZipEntry entry : Collections.list(original.entries())) {
                zip.putNextEntry(new ZipEntry(entry.getName()));
                byte[] content = original.getInputStream(entry).readAllBytes();
                zip.write(entry.getName().endsWith(ending) ? change.apply(content) : content);
            }
        }
        return bytes.toByteArray();
    }
}
