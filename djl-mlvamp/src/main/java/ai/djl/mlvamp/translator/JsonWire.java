package ai.djl.mlvamp.translator;

import ai.djl.mlvamp.internal.io.ElementType;
import ai.djl.mlvamp.internal.io.NamedArrays;
import ai.djl.mlvamp.internal.io.NpyArray;
import com.google.gson.stream.JsonReader;
import com.google.gson.stream.JsonToken;
import com.google.gson.stream.JsonWriter;
import java.io.ByteArrayOutputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.StringReader;
import java.io.StringWriter;
import java.nio.ByteBuffer;
import java.nio.FloatBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;

/**
 * Nested JSON arrays, where {@code null} is NaN. A request is an array of values or an object of
 * named arrays, either bare or under DJL's keys {@code inputs} or {@code instances}.
 */
final class JsonWire implements Wire {

    static final Set<String> ENVELOPES = Set.of("inputs", "instances");

    @Override
    public String contentType() {
        return "application/json";
    }

    @Override
    public boolean matches(byte[] bytes) {
        String start =
                new String(bytes, 0, Math.min(bytes.length, 256), StandardCharsets.UTF_8)
                        .replace("\ufeff", "")
                        .strip();
        return start.startsWith("[") || start.startsWith("{");
    }

    @Override
    public NamedArrays read(byte[] bytes) {
        NamedArrays arrays = new NamedArrays();
        try (JsonReader in =
                new JsonReader(new StringReader(new String(bytes, StandardCharsets.UTF_8)))) {
            readArrays(in, arrays, true);
            if (in.peek() != JsonToken.END_DOCUMENT) {
                throw new IOException("More follows the arrays");
            }
        } catch (IOException | IllegalStateException | NumberFormatException e) {
            throw new IllegalArgumentException(
                    "The JSON is damaged, or holds more than numbers; send nested arrays of"
                            + " numbers, with null for NaN",
                    e);
        }
        return arrays;
    }

    @Override
    public byte[] write(List<ResultArray> results) throws IOException {
        StringWriter text = new StringWriter();
        try (JsonWriter out = new JsonWriter(text)) {
            out.beginObject().name("predictions").beginObject();
            for (ResultArray result : results) {
                out.name(result.name());
                writeArray(out, result.shape(), FloatBuffer.wrap(result.values()), result.type());
            }
            out.endObject().endObject();
        }
        return text.toString().getBytes(StandardCharsets.UTF_8);
    }

    private static void readArrays(JsonReader in, NamedArrays arrays, boolean outermost)
            throws IOException {
        if (in.peek() != JsonToken.BEGIN_OBJECT) {
            arrays.put(arrays.nameOf("values"), readArray(in));
            return;
        }
        in.beginObject();
        while (in.hasNext()) {
            String key = in.nextName();
            if (outermost && ENVELOPES.contains(key)) {
                readArrays(in, arrays, false);
            } else {
                arrays.put(arrays.nameOf(key), readArray(in));
            }
        }
        in.endObject();
    }

    private static NpyArray readArray(JsonReader in) throws IOException {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        List<Long> shape = readNested(in, new DataOutputStream(bytes), 0);
        return NpyArray.of(ElementType.FLOAT32, shape, ByteBuffer.wrap(bytes.toByteArray()));
    }

    /** Copies the numbers, and returns their shape. */
    private static List<Long> readNested(JsonReader in, DataOutputStream out, int depth)
            throws IOException {
        if (in.peek() != JsonToken.BEGIN_ARRAY || depth == MAX_AXES) {
            out.writeFloat(readNumber(in));
            return List.of();
        }
        in.beginArray();
        List<Long> inner = List.of();
        long count = 0;
        while (in.hasNext()) {
            List<Long> entry = readNested(in, out, depth + 1);
            if (count++ > 0 && !entry.equals(inner)) {
                throw new IllegalArgumentException(
                        "The JSON array is ragged; give all its rows one length");
            }
            inner = entry;
        }
        in.endArray();
        List<Long> shape = new ArrayList<>(List.of(count));
        shape.addAll(inner);
        return shape;
    }

    private static float readNumber(JsonReader in) throws IOException {
        if (in.peek() == JsonToken.NULL) {
            in.nextNull();
            return Float.NaN;
        }
        if (in.peek() == JsonToken.BOOLEAN) {
            return in.nextBoolean() ? 1 : 0;
        }
        return (float) in.nextDouble();
    }

    private static void writeArray(
            JsonWriter out, List<Long> shape, FloatBuffer values, ElementType type)
            throws IOException {
        if (shape.isEmpty()) {
            float value = values.get();
            if (type == ElementType.BOOL) {
                out.value(value != 0);
            } else if (!type.isFloating()) {
                out.value((int) value);
            } else {
                out.jsonValue(Float.isFinite(value) ? Float.toString(value) : "null");
            }
            return;
        }
        out.beginArray();
        for (long i = 0; i < shape.get(0); i++) {
            writeArray(out, shape.subList(1, shape.size()), values, type);
        }
        out.endArray();
    }
}
