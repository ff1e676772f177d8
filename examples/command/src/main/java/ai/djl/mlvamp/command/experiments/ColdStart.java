package ai.djl.mlvamp.command.experiments;

import ai.djl.mlvamp.command.support.BandTest;
import ai.djl.mlvamp.internal.io.Idx;
import ai.djl.mlvamp.internal.io.NpyWriter;
import ai.djl.util.Utils;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/** Times a whole {@code invert} command, in a new JVM, on one image of the band test. */
final class ColdStart {

    private static final String MAIN = "ai.djl.mlvamp.command.Main";
    private static final int TIME_LIMIT_SECONDS = 300;

    private ColdStart() {}

    /** Returns the seconds from the JVM's launch to its exit, for the flags that name a model. */
    static double seconds(List<String> modelFlags, float[] image) throws IOException {
        float[] values = image.clone();
        boolean[] observed = BandTest.MASK.observed(Idx.SIDE, Idx.SIDE);
        for (int i = 0; i < values.length; i++) {
            values[i] = observed[i] ? values[i] : Float.NaN;
        }
        Path folder = Files.createTempDirectory("mlvamp");
        try {
            Path input = folder.resolve("image.npy");
            Files.write(input, NpyWriter.encode(values, List.of(1L, (long) values.length)));
            List<String> command = java();
            command.addAll(List.of(MAIN, "invert", "--hide-nan", "--input=" + input));
            command.add("--output=" + folder.resolve("answer.npz"));
            command.addAll(modelFlags);
            return time(command, folder.resolve("log"));
        } finally {
            Utils.deleteQuietly(folder);
        }
    }

    /** The new JVM gets this one's properties, heap and collector, but no agent or recorder. */
    private static List<String> java() {
        List<String> command = new ArrayList<>();
        command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
        ManagementFactory.getRuntimeMXBean().getInputArguments().stream()
                .filter(option -> option.matches("(-D|-Xm|-XX:\\+Use).*"))
                .forEach(command::add);
        command.addAll(List.of("-cp", System.getProperty("java.class.path")));
        return command;
    }

    private static double time(List<String> command, Path log) throws IOException {
        ProcessBuilder builder =
                new ProcessBuilder(command).redirectErrorStream(true).redirectOutput(log.toFile());
        // Without these, DJL contacts a cloud metadata address as an engine starts.
        builder.environment().putAll(Map.of("DJL_OFFLINE", "true", "OPT_OUT_TRACKING", "true"));
        long started = System.nanoTime();
        Process process = builder.start();
        try {
            if (!process.waitFor(TIME_LIMIT_SECONDS, TimeUnit.SECONDS)) {
                throw new IOException("The cold start took over " + TIME_LIMIT_SECONDS + " s");
            }
            if (process.exitValue() != 0) {
                throw new IOException("The cold start failed: " + Files.readString(log).strip());
            }
            return Timed.secondsSince(started);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("The cold start was interrupted");
        } finally {
            process.destroyForcibly();
        }
    }
}
