package ai.djl.mlvamp.importer.internal.torch;

import ai.djl.mlvamp.importer.internal.weights.Spelling;
import ai.djl.mlvamp.internal.linalg.ActivationTable;
import ai.djl.mlvamp.internal.lowering.Budget;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Spells a pickle's modules as words of {@code --layers}, with the settings that they record. */
final class ModuleWords {

    private ModuleWords() {}

    /** Returns the spelling of each layer that has weights, by its path. */
    static Map<String, Spelling> of(Map<String, Py> modules) {
        Map<String, List<String>> sequences = new LinkedHashMap<>();
        modules.forEach(
                (path, module) -> {
                    if (Py.of(module.attribute("_modules")).entries.isEmpty()) {
                        String root = path;
                        while (!root.isEmpty()
                                && PickledModules.isSequential(
                                        modules.get(PickledModules.parent(root)))) {
                            root = PickledModules.parent(root);
                        }
                        sequences.computeIfAbsent(root, key -> new ArrayList<>()).add(path);
                    }
                });
        Map<String, Spelling> spellings = new HashMap<>();
        for (List<String> paths : sequences.values()) {
            List<Py> own = paths.stream().map(path -> Py.of(modules.get(path))).toList();
            List<String> words =
                    IntStream.range(0, paths.size())
                            .mapToObj(i -> word(paths.get(i), own.get(i)))
                            .toList();
            int[] layers =
                    IntStream.range(0, paths.size()).filter(i -> hasTensors(own.get(i))).toArray();
            for (int n = 0; n < layers.length; n++) {
                int at = layers[n];
                List<String> after =
                        spoken(
                                words.subList(
                                        at + 1,
                                        n + 1 < layers.length ? layers[n + 1] : words.size()));
                spellings.put(
                        paths.get(at),
                        new Spelling(
                                spoken(words.subList(0, n == 0 ? at : 0)),
                                words.get(at),
                                after,
                                at + 1 < words.size()));
            }
        }
        return spellings;
    }

    private static List<String> spoken(List<String> words) {
        return words.stream().filter(word -> !word.isEmpty()).toList();
    }

    private static boolean hasTensors(Py module) {
        return Stream.of("_parameters", "_buffers")
                .flatMap(part -> Py.of(module.attribute(part)).entries.values().stream())
                .anyMatch(value -> value != Py.NONE);
    }

    /** Returns nothing for a module with no effect, and its class in capitals if no word fits. */
    private static String word(String path, Py module) {
        String type =
                module.name.startsWith("torch.nn.modules.")
                        ? module.simpleName().replaceFirst("[12]d$", "")
                        : "";
        String name = hasTensors(module) ? ":" + path : "";
        String eps = ":eps=" + text(module, "eps");
        String unknown = module.simpleName().toUpperCase(Locale.ROOT) + name;
        return switch (type) {
            case "Linear" -> path;
            case "Conv", "ConvTranspose" -> convolution(path, module, type.equals("Conv"));
            case "BatchNorm" -> path + (module.attribute("eps").equals(1e-5) ? "" : eps);
            case "InstanceNorm" ->
                    module.attribute("track_running_stats").equals(true)
                            ? path + eps
                            : "instance_norm" + name + eps;
            case "GroupNorm" -> "group_norm" + name + ":groups=" + text(module, "num_groups") + eps;
            case "LayerNorm" -> name.isEmpty() ? unknown : "layer_norm" + name + eps;
            case "PReLU" -> "prelu" + name;
            case "Identity", "Dropout", "AlphaDropout" -> "";
            case "Flatten" -> "flatten";
            case "Unflatten" ->
                    module.attribute("dim").equals(1L)
                            ? "reshape:" + text(module, "unflattened_size")
                            : unknown;
            case "PixelShuffle" -> "pixel_shuffle:" + text(module, "upscale_factor");
            case "Upsample", "UpsamplingNearest", "UpsamplingBilinear" ->
                    text(module, "scale_factor").matches("\\d+(x\\d+)?")
                            ? "upsample:"
                                    + text(module, "scale_factor")
                                    + ":"
                                    + text(module, "mode")
                                    + (module.attribute("align_corners").equals(true)
                                            ? ":align_corners=true"
                                            : "")
                            : unknown;
            case "GELU" -> text(module, "approximate").equals("tanh") ? "gelu_tanh" : "gelu";
            case "Softplus" -> text(module, "beta").equals("1") ? "softplus" : unknown;
            default ->
                    ActivationTable.find(kind -> !type.isEmpty() && kind.torchModule().equals(type))
                            .map(
                                    kind ->
                                            kind.parameters().stream()
                                                    .filter(
                                                            parameter ->
                                                                    !parameter
                                                                            .torchName()
                                                                            .isEmpty())
                                                    .map(
                                                            parameter ->
                                                                    ":"
                                                                            + text(
                                                                                    module,
                                                                                    parameter
                                                                                            .torchName()))
                                                    .collect(
                                                            Collectors.joining(
                                                                    "", kind.name(), "")))
                            .orElse(unknown);
        };
    }

    private static String convolution(String path, Py module, boolean plain) {
        StringBuilder word = new StringBuilder((plain ? "conv:" : "conv_transpose:") + path);
        for (String key : List.of("stride", "padding", "output_padding", "dilation", "groups")) {
            String value = text(module, key).replaceFirst("^(\\d+)x\\1$", "$1");
            if (key.equals("padding")
                    && !text(module, "padding_mode").matches("|zeros")
                    && !value.equals("0")) {
                word.insert(0, "pad:" + value + ":" + text(module, "padding_mode") + ",");
            } else if (!value.matches(key.endsWith("padding") ? "|0" : "|1")) {
                word.append(':').append(key).append('=').append(value);
            }
        }
        return word.toString();
    }

    /** Returns a setting, with a list as in {@code 2x1}. */
    private static String text(Py module, String key) {
        Object value = module.attribute(key);
        Object plain =
                value instanceof Py size && size.name.equals("torch.Size") ? size.item(0) : value;
        return (plain instanceof Py list ? list.items : List.of(plain))
                .stream()
                        .limit(Budget.MAX_RANK)
                        .map(
                                item ->
                                        item instanceof Py
                                                ? "?"
                                                : item.toString().replaceFirst("\\.0$", ""))
                        .collect(Collectors.joining("x"));
    }
}
