package ai.djl.mlvamp.translator;

import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import ai.djl.mlvamp.translator.internal.binding.ImageCodec;
import ai.djl.mlvamp.translator.internal.binding.Request;
import ai.djl.modality.Input;
import ai.djl.modality.Output;
import ai.djl.modality.cv.Image;
import ai.djl.ndarray.BytesSupplier;
import ai.djl.ndarray.NDManager;
import ai.djl.util.JsonUtils;
import ai.djl.util.Pair;
import ai.djl.util.PairList;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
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
    private static final String CSV = "text/csv";
    private static final List<String> PARTS =
            List.of("data", "mask", "hideRows", "hideRectangle", "condition");

    /** DJL Serving copies the query parameters that route a request among its parts. */
    private static final Set<String> ROUTING =
            Set.of("model_name", "model_version", "model_url", "engine_name", "device");

    private final Requests requests;

    private final TableRequests tables;
    private final List<Wire> wires;

    ServingDecoder(Requests requests, NDManager manager) {
        this.requests = requests;
        tables = new TableRequests(requests.setup());
        wires = List.of(new NumpyWire(), new NdListWire(manager), new JsonWire());
    }

    @Override
    public Request<Output> decode(Input input) throws IOException {
        try {
            return read(input);
        } catch (IllegalArgumentException e) {
            Output refusal = error(BAD_REQUEST, String.valueOf(e.getMessage()));
            return new Request<>(requests.setup(), List.of(), (none, warnings) -> refusal);
        }
    }

    private Request<Output> read(Input input) throws IOException {
        Map<String, byte[]> parts = parts(input);
        byte[] data = parts.get("data");
        if (data == null) {
            throw new IllegalArgumentException(
                    "The request has no data; send an image or arrays as its body, or as the part"
                            + " named data");
        }
        Wire wire = wires.stream().filter(known -> known.matches(data)).findFirst().orElse(null);
        String type = input.getProperty("Content-Type", "");
        if (wire == null && parts.size() == 1 && tables.isCsv(type)) {
            return served(tables.csv(data, type), CSV);
        } else if (wire == null) {
            return served(picture(ImageFiles.decode(data), parts).map(ImageFiles::toPng), PNG);
        }
        if (parts.size() > 1) {
            throw new IllegalArgumentException(
                    "Send an array's mask and condition with it, in one .npz archive, NDList or"
                            + " JSON object");
        }
        Optional<Request<byte[]>> rows =
                wire instanceof JsonWire ? tables.named(data) : Optional.empty();
        if (rows.isPresent()) {
            return served(rows.get(), wire.contentType());
        }
        // As in DJL, only a header that names one encoding exactly counts.
        String accept = input.getProperty("Accept", "").strip();
        Wire reply =
                wires.stream()
                        .filter(one -> one.contentType().equalsIgnoreCase(accept))
                        .findAny()
                        .orElse(wire);
        return served(
                requests.ofArrays(wire.read(data), true).map(reply::write), reply.contentType());
    }

    /** The reply has a header for its warnings, so none is logged. */
    private static Request<Output> served(Request<byte[]> request, String contentType) {
        return request.wrap(body -> (posteriors, log) -> reply(body, posteriors, contentType));
    }

    private static Output reply(
            Request.Reply<byte[]> body, List<Posterior> posteriors, String contentType)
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
        PairList<String, String> warnings = new PairList<>();
        Output output = new Output();
        output.add(body.from(posteriors, warnings::add));
        boolean poorFit =
                warnings.contains(TableRequests.POOR_FIT)
                        || posteriors.stream().anyMatch(Posterior::poorFit);
        output.addProperty("Content-Type", contentType);
        output.addProperty("X-MLVamp-Poor-Fit", String.valueOf(poorFit));
        if (!warnings.isEmpty()) {
            // A warning may quote the request, and a header holds only printable ASCII.
            String text = String.join(". ", warnings.values()).replaceAll("[^ -~]", "?");
            output.addProperty("X-MLVamp-Warning", text);
        }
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
        List<Map.Entry<String, byte[]>> others = new ArrayList<>();
        for (Pair<String, BytesSupplier> part : input.getContent()) {
            String name = Objects.requireNonNullElse(part.getKey(), "data");
            byte[] bytes = Wire.checkSize(part.getValue().getAsBytes());
            if (PARTS.contains(name) && parts.put(name, bytes) != null) {
                throw Faults.of("The part '%s' is repeated; send it once", name);
            } else if (!PARTS.contains(name) && !ROUTING.contains(name)) {
                others.add(Map.entry(name, bytes));
            }
        }
        // As in DJL, the body needs no particular name.
        if (!parts.containsKey("data") && !others.isEmpty()) {
            others.sort(Comparator.comparingInt(part -> part.getValue().length));
            parts.put("data", others.remove(others.size() - 1).getValue());
        }
        others.forEach(part -> checkUnlikeOurs(part.getKey()));
        return parts;
    }

    private static void checkUnlikeOurs(String name) {
        for (String known : Stream.concat(PARTS.stream(), Arguments.keys().stream()).toList()) {
            if (name.length() < 2 * known.length() && Arguments.resembles(name, known)) {
                throw Faults.of(
                        "The part '%s' is unknown; the parts are %s, and arguments go in"
                                + " serving.properties",
                        name, PARTS);
            }
        }
    }

    private Request<Image> picture(Image image, Map<String, byte[]> parts) {
        Mask mask = ImageCodec.parseMask(text(parts, "hideRows"), text(parts, "hideRectangle"));
        byte[] drawn = parts.get("mask");
        mask = drawn == null ? mask : mask.plus(Mask.fromImage(ImageFiles.decode(drawn)));
        float[] labels = condition(text(parts, "condition"));
        Request<Image> request =
                requests.ofPicture(new MaskedImage(image, mask).withCondition(labels));
        boolean masked =
                Stream.of("mask", "hideRows", "hideRectangle").anyMatch(parts::containsKey);
        return masked ? request : ImageCodec.checkSomethingIsHidden(request);
    }

    private static float[] condition(@Nullable String text) {
        try {
            return text == null ? new float[0] : Vectors.toFloats(Arguments.split(text, ","));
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
