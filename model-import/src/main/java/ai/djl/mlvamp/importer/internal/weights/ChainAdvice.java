package ai.djl.mlvamp.importer.internal.weights;

import ai.djl.mlvamp.importer.internal.lower.StoredTensor;
import java.util.List;
import java.util.Map;
import java.util.StringJoiner;

/** Lists a file's tensors, and suggests {@code --layers} where they are a plain dense chain. */
public final class ChainAdvice {

    private static final int MAX_LISTED = 40;

    private ChainAdvice() {}

    /** Returns the advice for some named tensors. */
    public static String describe(Map<String, StoredTensor> tensors) {
        return describe(new NamedTensors(tensors));
    }

    static String describe(NamedTensors file) {
        List<String> names =
                file.tensors.keySet().stream().filter(name -> !file.shape(name).isEmpty()).toList();
        if (names.isEmpty()) {
            return "The file has no tensors.";
        }
        StringBuilder text = new StringBuilder();
        List<StoredLayer> decoder = afterEncoder(List.copyOf(file.layers.values()));
        if (isDenseChain(decoder) && names.stream().noneMatch(name -> isLoose(name, file))) {
            StringJoiner chain = new StringJoiner(",");
            decoder.forEach(
                    layer -> chain.add(NamedTensors.unwrapped(layer.prefix())).add("ACTIVATION"));
            text.append("If the model only runs its layers in turn, put its activations into:\n");
            text.append("  `layers` ").append(chain).append('\n');
        }
        text.append("The tensors are:");
        for (String name : names.subList(0, Math.min(MAX_LISTED, names.size()))) {
            text.append("\n  ").append(name).append(' ').append(file.shape(name));
        }
        if (names.size() > MAX_LISTED) {
            text.append("\n  and ").append(names.size() - MAX_LISTED).append(" more");
        }
        return text
                + "\n"
                + "A model that branches or recurs is no chain; save it in eval mode with"
                + " torch.jit.trace.";
    }

    /** A VAE's encoder ends in two heads of one shape, which cannot feed each other. */
    private static List<StoredLayer> afterEncoder(List<StoredLayer> layers) {
        for (int i = layers.size() - 1; i > 0; i--) {
            if (layers.get(i).shape().equals(layers.get(i - 1).shape())
                    && !feeds(layers.get(i - 1), layers.get(i))) {
                return layers.subList(i + 1, layers.size());
            }
        }
        return layers;
    }

    /**
     * The layers must lie in one module. A chain that ends at its first width is an autoencoder.
     */
    private static boolean isDenseChain(List<StoredLayer> layers) {
        for (int i = 0; i < layers.size(); i++) {
            StoredLayer layer = layers.get(i);
            if (layer.kind() != StoredLayer.Kind.DENSE
                    || layer.isEmbedding()
                    || !module(layer).equals(module(layers.get(0)))
                    || (i > 0 && !feeds(layers.get(i - 1), layer))) {
                return false;
            }
        }
        return !layers.isEmpty() && !feeds(layers.get(layers.size() - 1), layers.get(0));
    }

    /**
     * Whether a tensor, such as a learned offset, is neither a layer's nor an optimiser's state.
     */
    private static boolean isLoose(String name, NamedTensors file) {
        String owner = name.replaceFirst("\\.(parametrizations\\..*|[^.]*)$", "");
        return !file.layers.containsKey(owner) && !name.contains(".state.");
    }

    private static boolean feeds(StoredLayer layer, StoredLayer next) {
        return layer.sides()[1] == next.sides()[0];
    }

    /** Returns the path of the module that holds a layer, with its final dot. */
    private static String module(StoredLayer layer) {
        return layer.prefix().substring(0, layer.prefix().lastIndexOf('.') + 1);
    }
}
