package ai.djl.mlvamp.translator;

import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.table.CsvTable;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import ai.djl.mlvamp.translator.internal.binding.ImageCodec;
import ai.djl.modality.Input;
import ai.djl.modality.Output;
import ai.djl.ndarray.BytesSupplier;
import ai.djl.ndarray.NDManager;
import ai.djl.util.JsonUtils;
import ai.djl.util.Pair;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Decodes a DJL Serving request. A bad one gets status 400 and a reason, and leaves the rest of its
 * batch alone. URLs are never fetched.
 */
final class ServingDecoder implements InvertingTranslator.Decoder<Input, Output> {

    private static final int BAD_REQUEST = 400;
    private static final int SERVER_ERROR = 500;
    private static final String PNG = "image/png";
    private static final List<String> PARTS =
            List.of("data", "mask", "hideRows", "hideRectangle", "condition");

    /** DJL Serving copies the query parameters that route a request among its parts. */
    private static final Set<String> ROUTING =
            Set.of("model_name", "model_version", "model_url", "engine_name", "device");

    private final ArrayRequests arrays;
    private final TableRequests tables;
    private final ImageRequests.Maker images;
    private final List<Wire> wires;

    ServingDecoder(
            ArrayRequests arrays,
            TableRequests tables,
            ImageRequests.Maker images,
            NDManager manager) {
        this.tables = tables;
        this.arrays = arrays;
        this.images = images;
        wires = List.of(new NumpyWire(), new NdListWire(manager), new JsonWire());
    }

    @Override
    public Request<Output> decode(Input input) throws IOException {
        try {
            Map<String, byte[]> parts = parts(input);
            byte[] data = parts.get("data");
            if (data == null) {
                throw new IllegalArgumentException(
                        "The request has no data; send an image or arrays as its body, or as the"
                                + " part named data");
            }
            Optional<Wire> wire =
                    wires.stream().filter(candidate -> candidate.matches(data)).findFirst();
            if (wire.isEmpty()) {
                Wire.refuseSafetensors(data);
                return parts.size() == 1 && tables.isCsv(input.getProperty("Content-Type", ""))
                        ? fillCsv(data)
                        : decodeImage(data, parts);
            }
            if (parts.size() > 1) {
                throw new IllegalArgumentException(
                        "Send an array's mask and condition with it, in one .npz archive, NDList or"
                                + " JSON object");
            }
            Optional<Request<byte[]>> named =
                    wire.get() instanceof JsonWire ? tables.named(data) : Optional.empty();
            Wire reply = accepted(input).filter(other -> named.isEmpty()).orElse(wire.get());
            Request<byte[]> request =
                    named.isPresent()
                            ? named.get()
                            : arrays.limited(wire.get().read(data)).map(reply::write);
            return new Request<>(
                    request.measurements(),
                    posteriors -> reply(request, posteriors, reply.contentType()));
        } catch (IllegalArgumentException e) {
            return new Request<>(
                    List.of(), none -> error(BAD_REQUEST, String.valueOf(e.getMessage())));
        }
    }

    /** A table is a batch already, so it is solved at once. */
    private Request<Output> fillCsv(byte[] data) throws IOException {
        ByteArrayOutputStream filled = new ByteArrayOutputStream();
        CsvTable.Summary summary = tables.fill(data, filled);
        Output output = success(filled.toByteArray(), "text/csv", summary.poorRows() > 0);
        return new Request<>(List.of(), none -> warned(output, summary.warnings()));
    }

    private Request<Output> decodeImage(byte[] data, Map<String, byte[]> parts) {
        List<String> warnings = new ArrayList<>();
        Request<byte[]> request =
                images.warningTo((topic, text) -> warnings.add(text))
                        .of(data, mask(parts), condition(text(parts, "condition")));
        return new Request<>(
                request.measurements(),
                posteriors -> warned(reply(request, posteriors, PNG), warnings));
    }

    /** A warning may quote the request, and a header holds only printable ASCII. */
    private static Output warned(Output output, List<String> warnings) {
        if (!warnings.isEmpty()) {
            output.addProperty(
                    "X-MLVamp-Warning", String.join(". ", warnings).replaceAll("[^ -~]", "?"));
        }
        return output;
    }

    /** As in DJL, only a header that names one encoding exactly counts. */
    private Optional<Wire> accepted(Input input) {
        String accept = input.getProperty("Accept", "").strip();
        return wires.stream()
                .filter(wire -> wire.contentType().equalsIgnoreCase(accept))
                .findFirst();
    }

    private static Output reply(
            Request<byte[]> request, List<Posterior> posteriors, String contentType)
            throws IOException {
        for (int r = 0; r < posteriors.size(); r++) {
            Posterior posterior = posteriors.get(r);
            if (posterior.status() == Posterior.Status.BAD_INPUT) {
                return error(
                        BAD_REQUEST,
                        (posteriors.size() > 1 ? "Row " + r + ": " : "") + posterior.note());
            }
            if (contentType.equals(PNG) && !posterior.status().isUsable()) {
                return error(SERVER_ERROR, posterior.note());
            }
        }
        return success(
                request.reply().from(posteriors),
                contentType,
                posteriors.stream().anyMatch(Posterior::poorFit));
    }

    private static Output success(byte[] body, String contentType, boolean poorFit) {
        Output output = new Output();
        output.addProperty("Content-Type", contentType);
        output.addProperty("X-MLVamp-Poor-Fit", String.valueOf(poorFit));
        output.add(body);
        return output;
    }

    private static Output error(int code, String reason) {
        Output output =
                new Output(code, code == BAD_REQUEST ? "Bad Request" : "Internal Server Error");
        output.addProperty("Content-Type", "application/json");
        output.add(JsonUtils.GSON.toJson(new TreeMap<>(Map.of("code", code, "error", reason))));
        return output;
    }

    /**
     * DJL Serving puts a request's query parameters among its parts, so most others are ignored.
     */
    private static Map<String, byte[]> parts(Input input) {
        Map<String, byte[]> parts = new HashMap<>();
        List<Pair<String, BytesSupplier>> others = new ArrayList<>();
        for (Pair<String, BytesSupplier> part : input.getContent()) {
            String name = Objects.requireNonNullElse(part.getKey(), "data");
            if (!PARTS.contains(name)) {
                others.add(part);
            } else if (parts.put(name, Wire.checkSize(part.getValue().getAsBytes())) != null) {
                throw new IllegalArgumentException(
                        "The part '" + name + "' is repeated; send it once");
            }
        }
        others.removeIf(part -> ROUTING.contains(part.getKey()));
        // As in DJL, the body needs no particular name.
        if (!parts.containsKey("data") && !others.isEmpty()) {
            others.sort(Comparator.comparingInt(part -> part.getValue().getAsBytes().length));
            parts.put(
                    "data",
                    Wire.checkSize(others.remove(others.size() - 1).getValue().getAsBytes()));
        }
        for (Pair<String, BytesSupplier> part : others) {
            String name = part.getKey();
            if (Stream.concat(PARTS.stream(), Arrays.stream(Argument.values()).map(Argument::key))
                    .anyMatch(
                            known ->
                                    name.length() < 2 * known.length()
                                            && Arguments.resembles(name, known))) {
                throw new IllegalArgumentException(
                        "The part '"
                                + name
                                + "' is unknown; the parts are "
                                + PARTS
                                + ", and arguments go in serving.properties");
            }
        }
        return parts;
    }

    private static Optional<Mask> mask(Map<String, byte[]> parts) {
        Optional<Mask> drawn =
                Optional.ofNullable(parts.get("mask")).map(ImageFiles::decode).map(Mask::fromImage);
        return Stream.concat(
                        drawn.stream(),
                        ImageCodec.parseMask(text(parts, "hideRows"), text(parts, "hideRectangle"))
                                .stream())
                .reduce(Mask::plus);
    }

    private static float[] condition(@Nullable String text) {
        try {
            return text == null
                    ? new float[0]
                    : Vectors.toFloats(
                            Arrays.stream(text.split(",", -1))
                                    .mapToDouble(Double::parseDouble)
                                    .toArray());
        } catch (NumberFormatException e) {
            throw new IllegalArgumentException(
                    "The condition must be numbers separated by commas", e);
        }
    }

    private static @Nullable String text(Map<String, byte[]> parts, String name) {
        byte[] bytes = parts.get(name);
        if (bytes != null && bytes.length > 1 << 16) {
            throw new IllegalArgumentException("The part '" + name + "' is too long");
        }
        return bytes == null ? null : new String(bytes, StandardCharsets.UTF_8);
    }
}
