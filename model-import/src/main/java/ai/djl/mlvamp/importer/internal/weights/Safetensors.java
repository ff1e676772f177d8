package ai.djl.mlvamp.importer.internal.weights;

import ai.djl.mlvamp.importer.internal.lower.StoredTensor;
import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.internal.lowering.Tensor;
import ai.djl.util.JsonUtils;
import com.google.gson.JsonParseException;
import com.google.gson.annotations.SerializedName;
import com.google.gson.stream.JsonReader;
import java.io.IOException;
import java.io.StringReader;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Reads safetensors: a length, a JSON table of tensors, then their bytes at any alignment. */
public final class Safetensors {

    private static final int MAX_HEADER_BYTES = 16 << 20;

    private static final Pattern NUMBER = Pattern.compile("\\d{1,9}");

    /** A tensor's entry in the table, in which a file may leave out anything. */
    private record Entry(
            @Nullable String dtype,
            @Nullable List<Long> shape,
            @SerializedName("data_offsets") @Nullable List<Long> offsets) {}

    private Safetensors() {}

    /** Returns the tensors by name, with numbers in names sorted by value. */
    public static Map<String, StoredTensor> read(byte[] file, Budget budget) {
        long length = ByteBuffer.wrap(file).order(ByteOrder.LITTLE_ENDIAN).getLong(0);
        if (length > Math.min(MAX_HEADER_BYTES, file.length - 8)) {
            throw Refusal.damaged(
                    "its safetensors header of "
                            + length
                            + " bytes is longer than the file or the limit");
        }
        ByteBuffer data =
                ByteBuffer.wrap(file).slice(8 + (int) length, file.length - 8 - (int) length);
        Map<String, StoredTensor> tensors = new HashMap<>();
        try (JsonReader json =
                new JsonReader(
                        new StringReader(
                                new String(file, 8, (int) length, StandardCharsets.UTF_8)))) {
            json.beginObject();
            while (json.hasNext() && tensors.size() < Budget.MAX_NODES) {
                String name = json.nextName();
                if (name.equals("__metadata__")) {
                    json.skipValue();
                } else {
                    Entry entry = JsonUtils.GSON.getAdapter(Entry.class).read(json);
                    tensors.put(name, tensor(name, entry, data, budget));
                }
            }
            json.endObject();
        } catch (IOException | IllegalStateException | JsonParseException e) {
            throw Refusal.damaged(
                    "its safetensors header is not a table of at most "
                            + Budget.MAX_NODES
                            + " tensors");
        }
        Map<String, StoredTensor> sorted = new LinkedHashMap<>();
        tensors.keySet().stream()
                .map(name -> Map.entry(numericOrder(name), name))
                .sorted(Map.Entry.comparingByKey())
                .forEach(keyed -> sorted.put(keyed.getValue(), tensors.get(keyed.getValue())));
        return sorted;
    }

    /** Returns a key by which layer 2 sorts before layer 10. */
    private static String numericOrder(String name) {
        return NUMBER.matcher(name)
                .replaceAll(number -> "0".repeat(9 - number.group().length()) + number.group());
    }

    private static StoredTensor tensor(
            String name, @Nullable Entry entry, ByteBuffer data, Budget budget) {
        List<Long> shape = entry == null ? null : entry.shape();
        List<Long> offsets = entry == null ? null : entry.offsets();
        if (entry == null
                || shape == null
                || offsets == null
                || shape.size() > Budget.MAX_RANK
                || shape.contains(null)
                || offsets.contains(null)
                || offsets.size() != 2
                || offsets.get(0) < 0
                || offsets.get(1) < offsets.get(0)
                || offsets.get(1) > data.limit()) {
            throw Refusal.damaged(
                    "the tensor '" + name + "' has no shape, or lies outside the file");
        }
        ByteBuffer own =
                data.slice(offsets.get(0).intValue(), (int) (offsets.get(1) - offsets.get(0)))
                        .order(ByteOrder.LITTLE_ENDIAN);
        String type = String.valueOf(entry.dtype());
        return new StoredTensor(
                shape,
                () -> Tensor.decode(own, type(name, type), StoredTensor.toArray(shape), budget));
    }

    private static ElementType type(String name, String type) {
        String problem = "The tensor '" + name + "' has type " + type + "; save it as float32";
        return ElementType.ofSafetensors(type).orElseThrow(() -> new Refusal(problem));
    }
}
