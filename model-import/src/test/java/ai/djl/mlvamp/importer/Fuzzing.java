package ai.djl.mlvamp.importer;

import ai.djl.mlvamp.importer.internal.graph.ImportOptions;
import ai.djl.mlvamp.importer.internal.graph.Refusal;
import ai.djl.mlvamp.internal.io.NpyArray;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.HashMap;
import java.util.Map;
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
                case "onnx" -> read(data, Map.of(), Map.of("conditionInput", "y"));
                case "weights" -> read(data, Map.of(), Map.of("layers", LAYERS));
                case "pickle" ->
                        read(
                                replace("module.pth", "data.pkl", data),
                                Map.of(),
                                Map.of("layers", LAYERS));
                case "script" -> read(replace("gan-frozen.pt", ".py", data), Map.of());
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
                Formats.read(SCRATCH, ImportOptions.of(options));
                return;
            } catch (Refusal e) {
                if (i == attempts.length - 1) {
                    throw e;
                }
            }
        }
    }

    private static byte[] replace(String fixture, String ending, byte[] data) throws IOException {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try (ZipFile original = new ZipFile(Fixtures.FOLDER.resolve(fixture).toFile());
                ZipOutputStream zip = new ZipOutputStream(bytes)) {
            zip.setLevel(0);
            for (ZipEntry entry : Collections.list(original.entries())) {
                zip.putNextEntry(new ZipEntry(entry.getName()));
                zip.write(
                        entry.getName().endsWith(ending)
                                ? data
                                : original.getInputStream(entry).readAllBytes());
            }
        }
        return bytes.toByteArray();
    }
}
