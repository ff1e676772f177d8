package ai.djl.mlvamp.importer.internal.weights;

import ai.djl.mlvamp.importer.internal.lower.ImportOptions;
import ai.djl.mlvamp.internal.lowering.Tensor;
import ai.djl.mlvamp.model.Activations;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;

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
        String square = trunk.node("Mul", Map.of(), trunk.x, trunk.x);
        String power = trunk.node("ReduceMean", Map.of("axes", 1), square);
        String floor = trunk.graph.constant(() -> Tensor.scalar(epsilon, false));
        trunk.emit(
                "Div",
                Map.of(),
                trunk.node("Sqrt", Map.of(), trunk.node("Add", Map.of(), power, floor)));
    }

    private void reshape() {
        word.allow(2);
        List<Long> sizes = ImportOptions.sizes(word.part(1), "In '" + word.text + "', the shape");
        trunk.x = trunk.inFileOrder();
        trunk.reshape(sizes);
        trunk.moveChannelsFirst();
    }

    private void upsample() {
        word.allow(3, "align_corners");
        String mode = word.part(2).isEmpty() ? "nearest" : word.part(2);
        String corners = word.setting("align_corners").toLowerCase(Locale.ROOT);
        if (!mode.matches("nearest|(bi)?linear|bicubic") || !corners.matches("|true|false")) {
            throw word.malformed(
                    "the mode must be nearest, bilinear or bicubic, and align_corners true or"
                            + " false");
        }
        Tensor factors = word.integers(word.part(1), "the factor");
        int aligned = corners.equals("true") ? 1 : 0;
        trunk.emit(
                "torch.interpolate",
                Map.of("scales", factors, "mode", mode, "align_corners", aligned));
    }

    private void pad() {
        word.allow(3);
        long[] pads = new long[2 * (trunk.axes - 1)];
        Arrays.fill(pads, word.count(word.part(1), "the width"));
        trunk.emit("torch.pad", Map.of("pad", Tensor.integers(pads), "mode", word.part(2)));
    }

    private int factor() {
        word.allow(2);
        return word.count(word.part(1), "the factor");
    }
}
