package ai.djl.mlvamp.translator;

import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.internal.binding.ImageCodec;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.internal.pixels.ImageFiles;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.modality.Input;
import ai.djl.modality.Output;
import ai.djl.ndarray.BytesSupplier;
import ai.djl.util.JsonUtils;
import ai.djl.util.Pair;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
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
    private static final List<String> PARTS =
            List.of("data", "mask", "hideRows", "hideRectangle", "condition");

    private final BytesDecoder files;

    ServingDecoder(BytesDecoder files) {
        this.files = files;
    }

    @Override
    public Request<Output> decode(Input input) throws IOException {
        try {
            Map<String, byte[]> parts = parts(input);
            byte[] data = parts.get("data");
            if (data == null) {
                throw new IllegalArgumentException(
                        "The request has no data; send an image or NumPy arrays as its body, or as"
                                + " the part named data");
            }
            boolean arrays = BytesDecoder.holdsArrays(data);
            if (arrays && parts.size() > 1) {
                throw new IllegalArgumentException(
                        "Send an array's mask and condition with it, in one .npz archive");
            }
            Request<byte[]> request =
                    arrays
                            ? files.decode(data)
                            : files.decodeImage(
                                    data, mask(parts), condition(text(parts, "condition")));
            return new Request<>(
                    request.measurements(), posteriors -> reply(request, posteriors, arrays));
        } catch (IllegalArgumentException e) {
            return new Request<>(
                    List.of(), none -> error(BAD_REQUEST, String.valueOf(e.getMessage())));
        }
    }

    private static Output reply(Request<byte[]> request, List<Posterior> posteriors, boolean arrays)
            throws IOException {
        for (int r = 0; r < posteriors.size(); r++) {
            Posterior posterior = posteriors.get(r);
            if (posterior.status() == Posterior.Status.BAD_INPUT) {
                return error(
                        BAD_REQUEST,
                        (posteriors.size() > 1 ? "Row " + r + ": " : "") + posterior.note());
            }
            if (!arrays && !posterior.status().isUsable()) {
                return error(SERVER_ERROR, posterior.note());
            }
        }
        Output output = new Output();
        output.addProperty("Content-Type", arrays ? "tensor/npz" : "image/png");
        output.add(request.reply().from(posteriors));
        return output;
    }

    private static Output error(int code, String reason) {
        Output output =
                new Output(code, code == BAD_REQUEST ? "Bad Request" : "Internal Server Error");
        output.addProperty("Content-Type", "application/json");
        output.add(JsonUtils.GSON.toJson(new TreeMap<>(Map.of("code", code, "error", reason))));
        return output;
    }

    private static Map<String, byte[]> parts(Input input) {
        Map<String, byte[]> parts = new HashMap<>();
        for (Pair<String, BytesSupplier> part : input.getContent()) {
            String name = Objects.requireNonNullElse(part.getKey(), "data");
            if (!PARTS.contains(name) || parts.containsKey(name)) {
                throw new IllegalArgumentException(
                        "The part '" + name + "' is unknown or repeated; the parts are " + PARTS);
            }
            parts.put(name, BytesDecoder.checkSize(part.getValue().getAsBytes()));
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
