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
import com.google.gson.JsonObject;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import java.util.zip.ZipEntry;
import java.util.zip.ZipInputStream;
import java.util.zip.ZipOutputStream;

/**
 * The parts of a TorchScript archive that PyTorch may be given, and what we store among them.
 *
 * @param className the class of the whole module
 */
public record ScriptArchive(Archive archive, String root, ScriptCode code, String className) {

    /** TorchScript's place for a user's files holds what completes a generator. */
    private static final String SAVED = "extra/mlvamp.json";

    private static final int VERSION = 1;

    /**
     * Code that runs as a module loads, that reaches files, or that could hide a name that does.
     */
    private static final Pattern UNSAFE =
            Pattern.compile(
                    "\\b(__setstate__|save|from_file)\\b|(?<![\\w.])(torch(?!\\.\\w)|ops(?!\\.prim\\.\\w))\\b");

    /** The entry's fields, beside those of the generator's form. A damaged one may lack any. */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    private record Saved(
            int version, long[] shape, String activation, Map<String, String> metadata) {}

    /** Writes the script that the engine runs for a generator, with all that completes it. */
    public static void write(EngineImport.Script script, Generator generator, OutputStream out)
            throws IOException {
        Activation last = generator.outputActivation();
        StringBuilder activation = new StringBuilder(last.name());
        last.parameters().forEach(value -> activation.append(':').append(value));
        long[] shape = generator.outputShape().getShape();
        Saved saved =
                new Saved(
                        VERSION,
                        shape,
                        activation.toString(),
                        StoredCalibration.metadata(generator));
        JsonObject entry = JsonUtils.GSON.toJsonTree(saved).getAsJsonObject();
        entry.asMap().putAll(JsonUtils.GSON.toJsonTree(script.form()).getAsJsonObject().asMap());
        ZipOutputStream zip = new ZipOutputStream(out);
        try (ZipInputStream in = new ZipInputStream(new ByteArrayInputStream(script.archive()))) {
            for (ZipEntry part = in.getNextEntry(); part != null; part = in.getNextEntry()) {
                put(zip, part.getName(), in.readAllBytes());
            }
        }
        put(zip, "model/" + SAVED, entry.toString().getBytes(StandardCharsets.UTF_8));
        zip.finish();
    }

    /** Returns whether {@link #write} made this archive. */
    boolean isSaved() {
        return archive.names().contains(root + SAVED);
    }

    /** Runs such an archive. */
    ImportedModel runSaved(Device device) {
        String entry = new String(archive.read(root + SAVED), StandardCharsets.UTF_8);
        Saved saved = JsonUtils.GSON.fromJson(entry, Saved.class);
        if (saved.version() != VERSION) {
            throw Refusal.of(
                    "The file has format version %s, but this release reads only %s; upgrade"
                            + " djl-mlvamp",
                    saved.version(), VERSION);
        }
        EngineImport.Form form = JsonUtils.GSON.fromJson(entry, EngineImport.Form.class);
        ImportedModel plain = run("", form, device, "It was calibrated to run so");
        Activation last = Activations.parse(saved.activation()).orElseThrow();
        Generator.Builder builder = plain.generator().toBuilder();
        builder.setGraph(plain.generator().graph().orElseThrow(), last);
        builder.optOutputShape(new Shape(saved.shape())).setMetadata(saved.metadata());
        return plain.withGenerator(StoredCalibration.read(builder.build()));
    }

    /** Has the engine run the module, with a method added to its class, if it may. */
    ImportedModel run(String method, EngineImport.Form form, Device device, String why) {
        if (!isSafe(method)) {
            throw new Refusal(
                    why
                            + ". The PyTorch engine is not given it, since it has code that would"
                            + " run on loading or could reach files");
        }
        return EngineImport.of(repacked(method), form, device, why);
    }

    boolean isSafe(String method) {
        return Stream.concat(code.files().values().stream(), Stream.of(method))
                .noneMatch(UNSAFE.asPredicate());
    }

    /** Copies what was read here, so that PyTorch cannot see other entries, and adds the method. */
    byte[] repacked(String method) {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try (ZipOutputStream zip = new ZipOutputStream(bytes)) {
            for (String name : archive.names()) {
                String inner = name.startsWith(root) ? name.substring(root.length()) : "";
                String text = code.files().get(inner);
                if (text != null) {
                    boolean own = inner.equals(ScriptCode.fileOf(className)) && !method.isEmpty();
                    String whole = own ? withMethod(text, method) : text;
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

    private String withMethod(String text, String method) {
        String name = Pattern.quote(className.substring(className.lastIndexOf('.') + 1));
        Matcher start = Pattern.compile("(?m)^class " + name + "\\(.*\\n").matcher(text);
        Matcher next = Pattern.compile("(?m)^\\S").matcher(text);
        int end = start.find() && next.find(start.end()) ? next.start() : text.length();
        return text.substring(0, end) + "\n" + method + text.substring(end);
    }
}
