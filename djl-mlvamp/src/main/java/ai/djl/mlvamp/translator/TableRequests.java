package ai.djl.mlvamp.translator;

import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.solver.Warning;
import ai.djl.mlvamp.table.ColumnNames;
import ai.djl.mlvamp.table.CsvOptions;
import ai.djl.mlvamp.table.CsvTable;
import ai.djl.mlvamp.table.FilledRow;
import ai.djl.mlvamp.table.TableSchema;
import ai.djl.mlvamp.translator.internal.binding.Request;
import ai.djl.util.JsonUtils;
import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonNull;
import com.google.gson.JsonObject;
import com.google.gson.JsonParseException;
import com.google.gson.JsonParser;
import com.google.gson.JsonPrimitive;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Turns a CSV body, or rows of named JSON fields, into requests whose replies have the gaps filled.
 */
final class TableRequests {
    private static final int MOST_ROWS = 4096;
    private static final int MOST_VALUES = 1 << 20;

    private final InverseProblem problem;
    private final SolverOptions options;

    TableRequests(InverseProblem problem, SolverOptions options) {
        this.problem = problem;
        this.options = options;
    }

    /** A body is CSV if it says so, or if the model has named columns and so draws no picture. */
    boolean isCsv(String contentType) {
        return contentType.toLowerCase(Locale.ROOT).startsWith("text/csv")
                || !ColumnNames.stored(problem.generator()).isEmpty();
    }

    /** Returns the filled table, and what there is to say about it. */
    CsvTable.Summary fill(byte[] body, OutputStream filled) throws IOException {
        CsvTable table =
                CsvTable.of(body, TableSchema.of(problem.generator()), CsvOptions.defaults());
        checkSize(table.rows());
        CsvTable.Summary summary =
                table.fill(
                        problem,
                        options.toBuilder().optSamples(0).build(),
                        new CsvTable.Outputs(filled, null, null, List.of()),
                        null);
        return new CsvTable.Summary(
                summary.gaps(),
                summary.poorRows(),
                Stream.concat(table.warnings().stream(), summary.warnings().stream()).toList());
    }

    /**
     * Reads one object or a list of them, bare or in DJL's envelope; or nothing, if the JSON holds
     * arrays.
     */
    Optional<Request<byte[]>> named(byte[] body) {
        TableSchema schema = TableSchema.of(problem.generator());
        List<JsonObject> objects = schema.names().isEmpty() ? List.of() : objects(body);
        if (objects.isEmpty()) {
            return Optional.empty();
        }
        TableSchema.checkDirect(problem);
        checkSize(objects.size());
        List<List<String>> names = new ArrayList<>();
        List<List<@Nullable Object>> rows = new ArrayList<>();
        List<Measurement> measurements = new ArrayList<>();
        for (JsonObject object : objects) {
            try {
                List<String> keys = List.copyOf(object.keySet());
                List<String> own = IntStream.of(schema.locate(keys)).mapToObj(keys::get).toList();
                List<@Nullable Object> row =
                        own.stream().<@Nullable Object>map(key -> cell(object.get(key))).toList();
                measurements.add(schema.encode(row));
                names.add(own);
                rows.add(row);
            } catch (IllegalArgumentException e) {
                throw new IllegalArgumentException("Row " + rows.size() + ": " + e.getMessage(), e);
            }
        }
        return Optional.of(
                new Request<>(
                        measurements,
                        (posteriors, warnings) -> {
                            JsonArray predictions = new JsonArray();
                            for (int r = 0; r < rows.size(); r++) {
                                Posterior posterior = posteriors.get(r);
                                JsonObject reply = new JsonObject();
                                reply.addProperty("status", posterior.status().name());
                                reply.addProperty(
                                        "note",
                                        String.join(
                                                ". ",
                                                Stream.concat(
                                                                posterior.warnings().stream()
                                                                        .map(Warning::text),
                                                                schema
                                                                        .unknownLabels(rows.get(r))
                                                                        .stream())
                                                        .toList()));
                                reply.addProperty("poor_fit", posterior.poorFit());
                                if (posterior.status().isUsable()) {
                                    describe(
                                            reply,
                                            objects.get(r),
                                            names.get(r),
                                            schema.decode(rows.get(r), posterior));
                                }
                                predictions.add(reply);
                            }
                            return ("{\"predictions\":" + predictions + "}")
                                    .getBytes(StandardCharsets.UTF_8);
                        }));
    }

    private static void describe(
            JsonObject reply, JsonObject given, List<String> names, FilledRow row) {
        reply.add("filled", with(given, names, row.cells()));
        reply.add("std", with(new JsonObject(), names, row.std()));
        JsonArray samples = new JsonArray();
        row.samples().forEach(sample -> samples.add(with(new JsonObject(), names, sample)));
        if (!samples.isEmpty()) {
            reply.add("samples", samples);
        }
    }

    private static JsonObject with(JsonObject object, List<String> names, List<?> cells) {
        for (int c = 0; c < cells.size(); c++) {
            Object cell = cells.get(c);
            object.add(
                    names.get(c),
                    cell instanceof Double number && !Double.isFinite(number)
                            ? JsonNull.INSTANCE
                            : JsonUtils.GSON.toJsonTree(
                                    cell instanceof String label
                                                    && label.matches("(?i)true|false")
                                                    && !isText(object.get(names.get(c)))
                                            ? Boolean.valueOf(label)
                                            : cell));
        }
        return object;
    }

    private static boolean isText(@Nullable JsonElement field) {
        return field instanceof JsonPrimitive value
                && value.isString()
                && value.getAsString().matches("(?i)true|false");
    }

    /** A row is an object with no array or object among its fields. */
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
        boolean areRows =
                items.stream()
                        .allMatch(
                                item ->
                                        item instanceof JsonObject object
                                                && object.asMap().values().stream()
                                                        .allMatch(TableRequests::isCell));
        return areRows ? items.stream().map(JsonElement::getAsJsonObject).toList() : List.of();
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

    private void checkSize(long rows) {
        int most =
                Math.max(
                        1,
                        Math.min(
                                MOST_ROWS,
                                MOST_VALUES / problem.measurementSize() / (1 + options.samples())));
        if (rows > most) {
            throw new IllegalArgumentException(
                    "The request has "
                            + rows
                            + " rows, past this model's limit of "
                            + most
                            + "; split it");
        }
    }
}
