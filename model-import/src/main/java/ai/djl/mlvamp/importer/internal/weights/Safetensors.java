package ai.djl.mlvamp.importer.internal.weights;

import ai.djl.mlvamp.importer.internal.lower.StoredTensor;
import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.internal.lowering.Tensor;
import com.google.gson.stream.JsonReader;
import java.io.IOException;
import java.io.StringReader;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Pattern;

/** Reads safetensors: a length, a JSON table of tensors, then their bytes at any alignment. */
public final class Safetensors {

    private static final int MAX_HEADER_BYTES = 16 << 20;
    private static final Map<String, ElementType> TYPES =
            Map.of(
                    "F64",
                    ElementType.FLOAT64,
                    "F32",
                    ElementType.FLOAT32,
                    "F16",
                    ElementType.FLOAT16,
                    "BF16",
                    ElementType.BFLOAT16,
                    "I64",
                    ElementType.INT64,
                    "I32",
                    ElementType.INT32,
                    "I16",
                    ElementType.INT16,
                    "I8",
                    ElementType.INT8,
                    "U8",
                    ElementType.UINT8,
                    "BOOL",
                    ElementType.BOOL);

    private static final Pattern NUMBER = Pattern.compile("\\d{1,9}");

    private Safetensors() {}

    /** Returns whether a file starts with a small length and then a JSON object. */
    public static boolean matches(byte[] start) {
        return start.length > 8 && start[8] == '{' && ByteBuffer.wrap(start).getInt(4) == 0;
    }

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
                    tensors.put(name, entry(json, name, data, budget));
                }
            }
            json.endObject();
        } catch (IOException | IllegalStateException | NumberFormatException e) {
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

    private static StoredTensor entry(JsonReader json, String name, ByteBuffer data, Budget budget)
            throws IOException {
        String type = "";
        List<Long> shape = new ArrayList<>();
        List<Long> offsets = new ArrayList<>();
        json.beginObject();
        while (json.hasNext()) {
            switch (json.nextName()) {
                case "dtype" -> type = json.nextString();
                case "shape" -> readList(json, shape);
                case "data_offsets" -> readList(json, offsets);
                default -> json.skipValue();
            }
        }
        json.endObject();
        if (offsets.size() != 2
                || offsets.get(0) < 0
                || offsets.get(1) < offsets.get(0)
                || offsets.get(1) > data.limit()) {
            throw Refusal.damaged("the tensor '" + name + "' lies outside the file");
        }
        ByteBuffer own =
                data.slice(offsets.get(0).intValue(), (int) (offsets.get(1) - offsets.get(0)))
                        .order(ByteOrder.LITTLE_ENDIAN);
        String stated = type;
        return new StoredTensor(
                shape,
                () ->
                        Tensor.decode(
                                own,
                                Optional.ofNullable(TYPES.get(stated))
                                        .orElseThrow(
                                                () ->
                                                        new Refusal(
                                                                "The tensor '"
                                                                        + name
                                                                        + "' has type "
                                                                        + stated
                                                                        + "; save it as float32")),
                                StoredTensor.toArray(shape),
                                budget));
    }

    private static void readList(JsonReader json, List<Long> into) throws IOException {
        json.beginArray();
        while (json.hasNext() && into.size() < Budget.MAX_RANK) {
            into.add(json.nextLong());
        }
        json.endArray();
    }
}
