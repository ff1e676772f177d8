package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.importer.internal.lower.Lowered;
import ai.djl.mlvamp.importer.internal.lower.Verdict;
import ai.djl.ndarray.types.DataType;
import ai.djl.util.JsonUtils;
import ai.djl.util.Utils;
import java.io.File;
import java.io.IOException;
import java.net.JarURLConnection;
import java.net.URISyntaxException;
import java.net.URL;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.FloatBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/**
 * Runs a TorchScript model in PyTorch, to compare. It does so in a JVM of its own and for a limited
 * time, as PyTorch trusts its files: whatever a bad one does there, this JVM survives.
 */
final class ScriptCheck {

    private static final int TIME_LIMIT_SECONDS = 120;

    /** A resource from each jar that the other JVM needs, where a class loader holds them. */
    private static final List<String> MARKERS =
            List.of(
                    "ai/djl/mlvamp/importer/internal/torch/ScriptProbe.class",
                    "ai/djl/Model.class",
                    "ai/djl/pytorch/engine/PtEngine.class",
                    "org/slf4j/Logger.class",
                    "com/google/gson/Gson.class",
                    "com/sun/jna/Native.class",
                    "native/lib/pytorch.properties",
                    "jnilib/pytorch.properties");

    private ScriptCheck() {}

    static Verdict run(ScriptArchive archive, String method, List<Py> storages, Lowered lowered) {
        if (!archive.isSafe(method)) {
            return Verdict.failed(
                    "the file has code that would run on loading or could reach files, so PyTorch"
                            + " was not given it");
        } else if (lowered.feed().isTooLarge()) {
            return Verdict.TOO_LARGE;
        }
        DataType type = inputType(storages);
        long rows = lowered.feed().batch();
        Lowered.Original original =
                batches ->
                        run(archive.repacked(method), new ScriptProbe.Request(batches, rows, type));
        return lowered.verify("PyTorch", type.getNumOfBytes() == 2, original);
    }

    private static float[] run(byte[] model, ScriptProbe.Request request) throws IOException {
        Path folder = Files.createTempDirectory("mlvamp");
        try {
            Files.write(folder.resolve(ScriptProbe.MODEL), model);
            Files.writeString(folder.resolve(ScriptProbe.REQUEST), JsonUtils.GSON.toJson(request));
            launch(folder);
            ByteBuffer bytes =
                    ByteBuffer.wrap(Files.readAllBytes(folder.resolve(ScriptProbe.OUTPUT)));
            FloatBuffer stored = bytes.order(ByteOrder.nativeOrder()).asFloatBuffer();
            return FloatBuffer.allocate(stored.remaining()).put(stored).array();
        } finally {
            Utils.deleteQuietly(folder);
        }
    }

    /** The model is taken to compute in the narrowest float type that it stores. */
    private static DataType inputType(List<Py> storages) {
        List<String> types = storages.stream().map(id -> Py.of(id.item(1)).simpleName()).toList();
        if (types.contains("HalfStorage") || types.contains("BFloat16Storage")) {
            return types.contains("HalfStorage") ? DataType.FLOAT16 : DataType.BFLOAT16;
        }
        boolean wide = types.contains("DoubleStorage") && !types.contains("FloatStorage");
        return wide ? DataType.FLOAT64 : DataType.FLOAT32;
    }

    private static void launch(Path folder) throws IOException {
        String java = Path.of(System.getProperty("java.home"), "bin", "java").toString();
        List<String> command = new ArrayList<>(List.of(java, "-cp", classPath()));
        Collections.addAll(
                command,
                "-XX:TieredStopAtLevel=1",
                "-XX:+UseSerialGC",
                "-XX:-CreateCoredumpOnCrash");
        Stream.of("DJL_CACHE_DIR", "ENGINE_CACHE_DIR", "PYTORCH_LIBRARY_PATH", "user.home")
                .filter(key -> System.getProperty(key) != null)
                .forEach(key -> command.add("-D" + key + "=" + System.getProperty(key)));
        command.add(ScriptProbe.class.getName());
        ProcessBuilder builder = new ProcessBuilder(command).directory(folder.toFile());
        builder.redirectErrorStream(true).redirectOutput(ProcessBuilder.Redirect.DISCARD);
        builder.environment().put("DJL_OFFLINE", "true");
        builder.environment().put("OPT_OUT_TRACKING", "true");
        builder.environment().put("OMP_NUM_THREADS", "1");
        // With AVX-512, PyTorch 2.7 gets some transposed convolutions of one pixel wrong.
        builder.environment().put("ONEDNN_MAX_CPU_ISA", "AVX");
        Process process = builder.start();
        try {
            if (!process.waitFor(TIME_LIMIT_SECONDS, TimeUnit.SECONDS)) {
                throw new IOException("it took over " + TIME_LIMIT_SECONDS + " s");
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new CancellationException("The import was interrupted");
        } finally {
            process.destroyForcibly();
        }
        Path failure = folder.resolve(ScriptProbe.FAILURE);
        if (Files.exists(failure)) {
            throw new IOException(Files.readString(failure));
        } else if (process.exitValue() != 0) {
            throw new IOException("it ended with code " + process.exitValue());
        }
    }

    private static String classPath() throws IOException {
        Set<String> entries = new LinkedHashSet<>();
        for (String marker : MARKERS) {
            URL url = ScriptCheck.class.getClassLoader().getResource(marker);
            try {
                if (url != null
                        && url.openConnection() instanceof JarURLConnection jar
                        && jar.getJarFileURL().getProtocol().equals("file")) {
                    entries.add(Path.of(jar.getJarFileURL().toURI()).toString());
                }
            } catch (URISyntaxException e) {
                throw new IOException("a jar has the unusable address " + url, e);
            }
        }
        Arrays.stream(System.getProperty("java.class.path", "").split(File.pathSeparator))
                .map(entry -> new File(entry).getAbsolutePath())
                .forEach(entries::add);
        return String.join(File.pathSeparator, entries);
    }
}
