package ai.djl.mlvamp.importer.internal.weights;

import ai.djl.mlvamp.importer.internal.lower.ImportOptions;
import ai.djl.mlvamp.internal.lowering.Tensor;
import ai.djl.mlvamp.model.Activations;
import java.util.Arrays;
import java.util.Map;
import java.util.stream.LongStream;

/** Adds a word of {@code --layers} that needs no tensors. */
final class PlainLayers {

    private final boolean channelsLast;
    private final Trunk trunk;
    private final Word word;

    PlainLayers(boolean channelsLast, Trunk trunk, Word word) {
        this.channelsLast = channelsLast;
        this.trunk = trunk;
        this.word = word;
    }

    /** Returns whether the word is one of these layers or an activation, and adds it if so. */
    boolean add() {
        if (word.part(0).matches("flatten|softmax")) {
            word.allow(1);
        }
        switch (word.part(0)) {
            case "reshape" -> reshape();
            case "flatten" -> trunk.flatten();
            case "upsample" -> upsample();
            case "pad" -> pad();
            case "softmax" -> trunk.emit("Softmax", Map.of("axis", 1));
            case "pixel_norm" -> pixelNorm();
            case "pixel_shuffle" ->
                    trunk.emit(
                            "DepthToSpace",
                            Map.of("blocksize", factor(), "mode", channelsLast ? "DCR" : "CRD"));
            case "avg_pool" ->
                    trunk.emit(
                            "AveragePool", Map.of("kernel_shape", factor(), "strides", factor()));
            default -> {
                if (Activations.parse(word.text).isEmpty()) {
                    return false;
                }
                trunk.emit("Activation", Map.of("spelling", word.text));
            }
        }
        return true;
    }

    private void pixelNorm() {
        word.allow(1, "eps");
        double epsilon = word.epsilon("", 1e-8);
        String power =
                trunk.node(
                        "ReduceMean",
                        Map.of("axes", 1),
                        trunk.node("Mul", Map.of(), trunk.x, trunk.x));
        trunk.emit(
                "Div",
                Map.of(),
                trunk.node(
                        "Sqrt",
                        Map.of(),
                        trunk.node(
                                "Add",
                                Map.of(),
                                power,
                                trunk.graph.constant(() -> Tensor.scalar(epsilon, false)))));
    }

    private void reshape() {
        word.allow(2);
        long[] sizes = ImportOptions.sizes(word.part(1), "In '" + word.text + "', the shape");
        trunk.x = trunk.inFileOrder();
        trunk.emit(
                "Reshape",
                Map.of(
                        "shape",
                        Tensor.integers(
                                LongStream.concat(LongStream.of(1), Arrays.stream(sizes))
                                        .toArray())));
        trunk.axes = sizes.length;
        trunk.moveChannelsFirst();
    }

    private void upsample() {
        word.allow(3, "align_corners");
        boolean nearest = word.part(2).matches("|nearest");
        boolean corners = word.setting("align_corners").equalsIgnoreCase("true");
        if (!word.part(2).matches("|nearest|(bi)?linear|bicubic")
                || !word.setting("align_corners").matches("(?i)|true|false")) {
            throw word.malformed(
                    "the mode must be nearest, bilinear or bicubic, and align_corners true or"
                            + " false");
        }
        trunk.emit(
                "torch.interpolate",
                Map.of(
                        "scales",
                        word.integers(word.part(1), "the factor"),
                        "mode",
                        word.part(2).replace("bi", ""),
                        "nearest_mode",
                        "floor",
                        "coordinate_transformation_mode",
                        nearest ? "asymmetric" : (corners ? "align_corners" : "half_pixel")));
    }

    private void pad() {
        word.allow(3);
        long[] pads = new long[2 * (trunk.axes - 1)];
        Arrays.fill(pads, word.count(word.part(1), "the width"));
        trunk.emit(
                "torch.pad",
                Map.of(
                        "pad",
                        Tensor.integers(pads),
                        "mode",
                        Map.of("replicate", "edge", "circular", "wrap")
                                .getOrDefault(word.part(2), word.part(2))));
    }

    private int factor() {
        word.allow(2);
        return word.count(word.part(1), "the factor");
    }
}
