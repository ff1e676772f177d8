package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.importer.internal.lower.Lowered;
import ai.djl.mlvamp.importer.internal.lower.Verification;
import ai.djl.mlvamp.importer.internal.weights.Archive;
import ai.djl.util.Utils;
import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.File;
import java.io.IOException;
import java.net.JarURLConnection;
import java.net.URISyntaxException;
import java.net.URL;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipOutputStream;

/**
 * Runs a TorchScript model in PyTorch, to compare. It does so in a JVM of its own and for a limited
 * time, as PyTorch trusts its files: whatever a bad one does there, this JVM survives.
 */
final class ScriptCheck {

    private static final int TIME_LIMIT_SECONDS = 120;

    /**
     * Code that runs as a module loads, that reaches files, or that could hide a name that does.
     */
    private static final Pattern UNSAFE =
            Pattern.compile(
                    "\\b(__setstate__|save|from_file)\\b|(?<![\\w.])(torch(?!\\.\\w)|ops(?!\\.prim\\.\\w))\\b");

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

    private final Archive archive;
    private final String root;
    private final ScriptCode code;

    ScriptCheck(Archive archive, String root, ScriptCode code) {
        this.archive = archive;
        this.root = root;
        this.code = code;
    }

    String run(String className, String method, Set<String> storageTypes, Lowered lowered) {
        if (Stream.concat(code.files().values().stream(), Stream.of(method))
                .anyMatch(text -> UNSAFE.matcher(text).find())) {
            return "not checked: the file has code that would run on loading or could reach files,"
                    + " so PyTorch was not given it";
        }
        if (lowered.isTooLargeToRun()) {
            return Verification.TOO_LARGE;
        }
        Verification verification = new Verification(lowered);
        String type =
                Stream.of("Half", "BFloat16", "Float", "Double")
                        .filter(name -> storageTypes.contains(name + "Storage"))
                        .findFirst()
                        .orElse("Float");
        List<float[]> outputs = new ArrayList<>();
        try {
            Path folder = Files.createTempDirectory("mlvamp");
            try {
                repack(folder.resolve(ScriptProbe.MODEL), className, method);
                writeProbes(folder.resolve(ScriptProbe.INPUTS), verification, lowered, type);
                String failure = launch(folder);
                if (!failure.isEmpty()) {
                    return "not checked: PyTorch cannot run the model (" + failure + ")";
                }
                try (DataInputStream in =
                        new DataInputStream(
                                new BufferedInputStream(
                                        Files.newInputStream(
                                                folder.resolve(ScriptProbe.OUTPUTS))))) {
                    while (outputs.size() < verification.inputs().size()) {
                        outputs.add(ScriptProbe.readFloats(in));
                    }
                }
            } finally {
                Utils.deleteQuietly(folder);
            }
        } catch (IOException e) {
            return "not checked: PyTorch could not be started (" + e.getMessage() + ")";
        }
        return verification.judge(outputs, "PyTorch", type.matches("Half|BFloat16"));
    }

    /** Copies what was read here, so that PyTorch cannot see other entries, and adds the method. */
    private void repack(Path target, String className, String method) throws IOException {
        Pattern header =
                Pattern.compile(
                        "(?m)^class "
                                + Pattern.quote(className.substring(className.lastIndexOf('.') + 1))
                                + "\\(.*\\n");
        try (ZipOutputStream zip =
                new ZipOutputStream(new BufferedOutputStream(Files.newOutputStream(target)))) {
            zip.setLevel(0);
            for (String name : archive.names()) {
                String inner = name.startsWith(root) ? name.substring(root.length()) : "";
                String text = code.files().get(inner);
                if (text != null) {
                    zip.putNextEntry(new ZipEntry("model/" + inner));
                    zip.write(
                            (inner.equals(ScriptCode.fileOf(className))
                                            ? withMethod(text, header, method)
                                            : text)
                                    .getBytes(StandardCharsets.UTF_8));
                } else if (inner.matches(
                        "(data|constants)(\\.pkl|/\\w+)|(\\.data/)?version|byteorder")) {
                    zip.putNextEntry(new ZipEntry("model/" + inner));
                    zip.write(archive.read(name));
                }
            }
        }
    }

    private static String withMethod(String text, Pattern header, String method) {
        Matcher start = header.matcher(text);
        Matcher next = Pattern.compile("(?m)^\\S").matcher(text);
        int end = start.find() && next.find(start.end()) ? next.start() : text.length();
        return text.substring(0, end) + "\n" + method + text.substring(end);
    }

    private static void writeProbes(
            Path file, Verification verification, Lowered lowered, String type) throws IOException {
        try (DataOutputStream out =
                new DataOutputStream(new BufferedOutputStream(Files.newOutputStream(file)))) {
            out.writeUTF(
                    Map.of("Half", "FLOAT16", "BFloat16", "BFLOAT16", "Double", "FLOAT64")
                            .getOrDefault(type, "FLOAT32"));
            out.writeBoolean(lowered.indexedLabel());
            out.writeLong(lowered.batch());
            for (List<Long> shape : List.of(lowered.inputShape(), lowered.labelShape())) {
                out.writeUTF(shape.stream().map(String::valueOf).collect(Collectors.joining(" ")));
            }
            out.writeInt(verification.inputs().size());
            for (int p = 0; p < verification.inputs().size(); p++) {
                ScriptProbe.writeFloats(out, verification.inputs().get(p));
                ScriptProbe.writeFloats(
                        out,
                        lowered.cut().label().isEmpty()
                                ? new float[0]
                                : verification.labels().get(p));
            }
        }
    }

    /** Returns why the run failed, or an empty string. */
    private static String launch(Path folder) throws IOException {
        List<String> command =
                new ArrayList<>(
                        List.of(
                                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                                "-XX:TieredStopAtLevel=1",
                                "-XX:+UseSerialGC",
                                "-XX:-CreateCoredumpOnCrash",
                                "-cp",
                                classPath()));
        Stream.of("DJL_CACHE_DIR", "ENGINE_CACHE_DIR", "PYTORCH_LIBRARY_PATH", "user.home")
                .filter(key -> System.getProperty(key) != null)
                .forEach(key -> command.add("-D" + key + "=" + System.getProperty(key)));
        command.add(ScriptProbe.class.getName());
        ProcessBuilder builder =
                new ProcessBuilder(command)
                        .directory(folder.toFile())
                        .redirectErrorStream(true)
                        .redirectOutput(ProcessBuilder.Redirect.DISCARD);
        builder.environment()
                .putAll(
                        Map.of(
                                "DJL_OFFLINE",
                                "true",
                                "OPT_OUT_TRACKING",
                                "true",
                                "OMP_NUM_THREADS",
                                "1"));
        // With AVX-512, PyTorch 2.7 gets some transposed convolutions of one pixel wrong.
        builder.environment().put("ONEDNN_MAX_CPU_ISA", "AVX");
        Process process = builder.start();
        try {
            if (!process.waitFor(TIME_LIMIT_SECONDS, TimeUnit.SECONDS)) {
                return "it took over " + TIME_LIMIT_SECONDS + " s";
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new CancellationException("The import was interrupted");
        } finally {
            process.destroyForcibly();
        }
        Path failure = folder.resolve(ScriptProbe.FAILURE);
        if (Files.exists(failure)) {
            return Files.readString(failure);
        }
        return process.exitValue() == 0 ? "" : "it ended with code " + process.exitValue();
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
