package ai.djl.mlvamp.translator;

import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Inverter;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.table.CsvOptions;
import ai.djl.mlvamp.table.CsvTable;
import ai.djl.mlvamp.table.FilledRow;
import ai.djl.mlvamp.table.Imputer;
import ai.djl.mlvamp.table.TableSchema;
import ai.djl.mlvamp.translator.internal.binding.Request;
import ai.djl.mlvamp.translator.internal.binding.Setup;
import ai.djl.util.JsonUtils;
import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParseException;
import com.google.gson.JsonParser;
import com.google.gson.JsonPrimitive;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.function.BiConsumer;
import java.util.function.IntFunction;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Turns a CSV body, or rows of named JSON fields, into requests whose replies have the gaps filled.
 */
record TableRequests(Setup setup) {
    /**
     * The topic of warnings about rows that fit poorly. A wild number makes one, though the solver
     * never sees it.
     */
    static final String POOR_FIT = "poor fit";

    private static final int MOST_VALUES = 1 << 20;

    private static final Pattern CHARSET = Pattern.compile("(?i)charset=\"?([^\";\\s]+)");

    /** A body is CSV if it says so, or if the model has named columns and so draws no picture. */
    boolean isCsv(String contentType) {
        boolean stated = contentType.toLowerCase(Locale.ROOT).startsWith("text/csv");
        return hasNames() || (stated && !setup.slides());
    }

    /** A model of windows fills no table. */
    private boolean hasNames() {
        return !setup.slides() && TableSchema.isNamed(setup.generator);
    }

    /** Reads a CSV body, in the encoding that its type names or else in UTF-8. */
    Request<byte[]> csv(byte[] body, String contentType) throws IOException {
        CsvOptions.Builder dialect = CsvOptions.builder();
        Matcher charset = CHARSET.matcher(contentType);
        if (charset.find()) {
            if (!Charset.isSupported(charset.group(1))) {
                throw Faults.of("The charset is unknown; send the table in UTF-8");
            }
            dialect.optEncoding(Charset.forName(charset.group(1)));
        }
        CsvTable table = CsvTable.of(body, TableSchema.of(setup.generator), dialect.build());
        check(table.rows());
        List<Measurement> rows = List.copyOf(table.examples(Requests.MAX_ROWS, 0).values());
        return new Request<>(setup, rows, (posteriors, log) -> fill(table, posteriors, log));
    }

    private static byte[] fill(
            CsvTable table, List<Posterior> posteriors, BiConsumer<String, String> log)
            throws IOException {
        ByteArrayOutputStream filled = new ByteArrayOutputStream();
        CsvTable.Outputs outputs = new CsvTable.Outputs(filled, null, null, List.of());
        var done = table.fill(solved(posteriors), SolverOptions.defaults(), outputs, null);
        table.warnings().forEach(text -> log.accept("file", text));
        done.warnings().forEach(text -> log.accept(done.poorRows() > 0 ? POOR_FIT : "rows", text));
        return filled.toByteArray();
    }

    /**
     * Reads one object or a list of them, bare or in DJL's envelope; or nothing, if the JSON holds
     * arrays.
     */
    Optional<Request<byte[]>> named(byte[] body) {
        List<JsonObject> objects = hasNames() ? objects(body) : List.of();
        if (objects.isEmpty()) {
            return Optional.empty();
        }
        check(objects.size());
        TableSchema schema = TableSchema.of(setup.generator);
        List<List<@Nullable Object>> rows = new ArrayList<>();
        List<Measurement> measurements = new ArrayList<>();
        for (JsonObject object : objects) {
            try {
                List<@Nullable Object> row = new ArrayList<>();
                keys(schema, object).forEach(key -> row.add(cell(object.get(key))));
                measurements.add(schema.encode(row));
                rows.add(row);
            } catch (IllegalArgumentException e) {
                throw Faults.at("Row " + rows.size(), e);
            }
        }
        Request.Reply<byte[]> reply =
                (posteriors, log) -> {
                    Imputer imputer = Imputer.of(schema, solved(posteriors), setup.options, null);
                    return predictions(schema, objects, imputer.fill(rows), log);
                };
        return Optional.of(new Request<>(setup, measurements, reply));
    }

    private byte[] predictions(
            TableSchema schema,
            List<JsonObject> given,
            List<FilledRow> filled,
            BiConsumer<String, String> log) {
        if (filled.stream().anyMatch(FilledRow::poorFit)) {
            log.accept(POOR_FIT, "Some rows fit poorly; see their notes");
        }
        JsonArray all = new JsonArray();
        filled.forEach(row -> all.add(prediction(schema, given.get(all.size()), row)));
        return ("{\"predictions\":" + all + "}").getBytes(StandardCharsets.UTF_8);
    }

    /** The translator solves a request's rows with the rest of its batch. This hands them on. */
    private static Inverter solved(List<Posterior> posteriors) {
        Iterator<Posterior> next = posteriors.iterator();
        return (rows, options, progress) -> rows.stream().map(row -> next.next()).toList();
    }

    private static List<String> keys(TableSchema schema, JsonObject object) {
        List<String> keys = List.copyOf(object.keySet());
        return IntStream.of(schema.locate(keys)).mapToObj(keys::get).toList();
    }

    private JsonObject prediction(TableSchema schema, JsonObject given, FilledRow row) {
        JsonObject reply = new JsonObject();
        reply.addProperty("status", row.status().name());
        reply.addProperty("note", row.note());
        reply.addProperty("poor_fit", row.poorFit());
        if (row.status().isUsable()) {
            List<String> keys = keys(schema, given).subList(0, schema.filledCount());
            reply.add("filled", with(given, keys, row::value));
            reply.add("std", with(new JsonObject(), keys, row::std));
            JsonArray samples = new JsonArray();
            while (samples.size() < setup.options.samples()) {
                samples.add(with(given.deepCopy(), keys, c -> row.sample(samples.size(), c)));
                reply.add("samples", samples);
            }
        }
        return reply;
    }

    /** Sets some fields. A label of true or false is a boolean, unless it came as text. */
    private static JsonObject with(
            JsonObject object, List<String> keys, IntFunction<@Nullable Object> cells) {
        for (int c = 0; c < keys.size(); c++) {
            Object cell = cells.apply(c);
            if (cell instanceof Double number && !Double.isFinite(number)) {
                cell = null;
            } else if (cell instanceof String label
                    && label.matches("(?i)true|false")
                    && !new JsonPrimitive(label).equals(object.get(keys.get(c)))) {
                cell = Boolean.valueOf(label);
            }
            object.add(keys.get(c), JsonUtils.GSON.toJsonTree(cell));
        }
        return object;
    }

    private static List<JsonObject> objects(byte[] body) {
        JsonElement json;
        try {
            json = JsonParser.parseString(new String(body, StandardCharsets.UTF_8));
        } catch (JsonParseException e) {
            throw new IllegalArgumentException(
                    "The JSON is damaged; send an object for each row, with null for a gap", e);
        }
        for (String envelope : JsonWire.ENVELOPES) {
            if (json instanceof JsonObject object
                    && object.has(envelope)
                    && !isCell(object.get(envelope))) {
                json = object.get(envelope);
            }
        }
        List<JsonElement> items = json instanceof JsonArray array ? array.asList() : List.of(json);
        boolean areRows = items.stream().allMatch(TableRequests::isRow);
        return areRows ? items.stream().map(JsonElement::getAsJsonObject).toList() : List.of();
    }

    /** A row is an object with no array or object among its fields. */
    private static boolean isRow(JsonElement item) {
        return item instanceof JsonObject object
                && object.asMap().values().stream().allMatch(TableRequests::isCell);
    }

    private static boolean isCell(JsonElement field) {
        return field.isJsonPrimitive() || field.isJsonNull();
    }

    private static @Nullable Object cell(JsonElement field) {
        if (!(field instanceof JsonPrimitive value)) {
            return null;
        }
        return value.isNumber()
                ? (Object) value.getAsDouble()
                : value.isBoolean() ? (Object) value.getAsBoolean() : value.getAsString();
    }

    private void check(long rows) {
        TableSchema.checkDirect(setup.problem);
        int room = MOST_VALUES / setup.problem.measurementSize() / (1 + setup.options.samples());
        Requests.checkRows(rows, Math.max(1, room));
    }
}
