package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.Device;
import ai.djl.mlvamp.importer.internal.onnx.StoredCalibration;
import ai.djl.mlvamp.importer.internal.weights.Archive;
import ai.djl.mlvamp.internal.lowering.EngineImport;
import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.spi.ImportedModel;
import ai.djl.ndarray.types.Shape;
import ai.djl.util.JsonUtils;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipInputStream;
import java.util.zip.ZipOutputStream;
import org.jspecify.annotations.Nullable;

/** The parts of a TorchScript archive that PyTorch may be given, and what we store among them. */
public record ScriptArchive(Archive archive, String root, ScriptCode code) {

    /** TorchScript's place for a user's files holds what completes a generator. */
    private static final String SAVED = "extra/mlvamp.json";

    private static final int VERSION = 1;

    /**
     * Code that runs as a module loads, that reaches files, or that could hide a name that does.
     */
    private static final Pattern UNSAFE =
            Pattern.compile(
                    "\\b(__setstate__|save|from_file)\\b|(?<![\\w.])(torch(?!\\.\\w)|ops(?!\\.prim\\.\\w))\\b");

    /** The entry's fields, of which a damaged one may lack any. */
    private record Saved(
            int version,
            List<Long> latent,
            int labels,
            List<Long> crop,
            @Nullable Integer low,
            List<Long> shape,
            String activation,
            Map<String, String> metadata) {}

    /** Writes the script that the engine runs for a generator, with all that completes it. */
    public static void write(EngineImport.Script script, Generator generator, OutputStream out)
            throws IOException {
        Activation last = generator.outputActivation();
        String activation =
                last.parameters().stream()
                        .map(value -> ":" + value)
                        .collect(Collectors.joining("", last.name(), ""));
        List<Long> shape = Arrays.stream(generator.outputShape().getShape()).boxed().toList();
        Saved saved =
                new Saved(
                        VERSION,
                        script.latent(),
                        script.labels(),
                        script.crop(),
                        script.low(),
                        shape,
                        activation,
                        StoredCalibration.metadata(generator));
        ZipOutputStream zip = new ZipOutputStream(out);
        try (ZipInputStream in = new ZipInputStream(new ByteArrayInputStream(script.archive()))) {
            for (ZipEntry entry = in.getNextEntry(); entry != null; entry = in.getNextEntry()) {
                put(zip, entry.getName(), in.readAllBytes());
            }
        }
        put(zip, "model/" + SAVED, JsonUtils.GSON.toJson(saved).getBytes(StandardCharsets.UTF_8));
        zip.finish();
    }

    /** Returns whether {@link #write} made this archive. */
    boolean isSaved() {
        return archive.names().contains(root + SAVED);
    }

    /** Runs such an archive. */
    ImportedModel runSaved(Device device) {
        Saved saved =
                JsonUtils.GSON.fromJson(
                        new String(archive.read(root + SAVED), StandardCharsets.UTF_8),
                        Saved.class);
        if (saved.version() != VERSION) {
            throw new Refusal(
                    ("The file has format version %s, but this release reads only %s; upgrade"
                                    + " djl-mlvamp")
                            .formatted(saved.version(), VERSION));
        }
        String why = "It was calibrated to run so";
        ImportedModel plain =
                EngineImport.of(
                        new EngineImport.Script(
                                screened("", "", why),
                                saved.latent(),
                                saved.labels(),
                                saved.crop(),
                                saved.low()),
                        device,
                        why);
        Generator.Builder builder =
                plain.generator().toBuilder()
                        .setGraph(
                                plain.generator().graph().orElseThrow(),
                                Activations.parse(saved.activation()).orElseThrow());
        return plain.withGenerator(
                StoredCalibration.read(
                        builder.optOutputShape(new Shape(saved.shape()))
                                .setMetadata(saved.metadata())
                                .build()));
    }

    /** Returns the module for the engine, with a method added to its class, if it may run. */
    byte[] screened(String className, String method, String why) {
        if (!isSafe(method)) {
            throw new Refusal(
                    why
                            + ". The PyTorch engine is not given it, since it has code that would"
                            + " run on loading or could reach files");
        }
        return repacked(className, method);
    }

    boolean isSafe(String method) {
        return Stream.concat(code.files().values().stream(), Stream.of(method))
                .noneMatch(UNSAFE.asPredicate());
    }

    /** Copies what was read here, so that PyTorch cannot see other entries, and adds the method. */
    byte[] repacked(String className, String method) {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try (ZipOutputStream zip = new ZipOutputStream(bytes)) {
            for (String name : archive.names()) {
                String inner = name.startsWith(root) ? name.substring(root.length()) : "";
                String text = code.files().get(inner);
                if (text != null) {
                    String whole =
                            inner.equals(ScriptCode.fileOf(className))
                                    ? withMethod(text, className, method)
                                    : text;
                    put(zip, "model/" + inner, whole.getBytes(StandardCharsets.UTF_8));
                } else if (inner.matches(
                        "(data|constants)(\\.pkl|/\\w+)|(\\.data/)?version|byteorder")) {
                    put(zip, "model/" + inner, archive.read(name));
                }
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return bytes.toByteArray();
    }

    private static void put(ZipOutputStream zip, String name, byte[] bytes) throws IOException {
        zip.setLevel(0);
        zip.putNextEntry(new ZipEntry(name));
        zip.write(bytes);
    }

    private static String withMethod(String text, String className, String method) {
        String name = Pattern.quote(className.substring(className.lastIndexOf('.') + 1));
        Matcher start = Pattern.compile("(?m)^class " + name + "\\(.*\\n").matcher(text);
        Matcher next = Pattern.compile("(?m)^\\S").matcher(text);
        int end = start.find() && next.find(start.end()) ? next.start() : text.length();
        return text.substring(0, end) + "\n" + method + text.substring(end);
    }
}
