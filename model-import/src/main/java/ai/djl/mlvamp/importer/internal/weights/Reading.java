package ai.djl.mlvamp.importer.internal.weights;

import ai.djl.mlvamp.importer.internal.lower.StoredTensor;
import ai.djl.mlvamp.importer.internal.weights.StoredLayer.Kind;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * One way to read a stored layer, since a kernel's shape does not say whether it is transposed.
 *
 * @param place where the layer lies in the file
 * @param name what {@code --layers} calls it
 * @param tensors the names of its tensors
 * @param axes the number of axes that its kernel spans, which is 0 unless it is a convolution
 */
record Reading(
        int place,
        String name,
        List<String> tensors,
        Kind kind,
        int axes,
        boolean transposed,
        long inputs,
        long outputs) {

    private static final int MAX_CONSIDERED = 1000;
    private static final int MAX_NAME = 1000;

    /** The most channels that an image is taken to have. */
    static final int COLOURS = 4;

    /** Returns the readings of each layer in the file's order, the likelier first. */
    static List<List<Reading>> of(NamedTensors file) {
        List<String> names =
                new ArrayList<>(
                        file.tensors.keySet().stream()
                                .filter(name -> name.length() <= MAX_NAME)
                                .limit(MAX_CONSIDERED)
                                .toList());
        if (names.equals(names.stream().sorted().toList())) {
            // The format sorted them, so that layer 10 came before layer 2.
            names.sort(Comparator.comparing(NamedTensors::numericOrder));
        }
        List<List<Reading>> layers = new ArrayList<>();
        for (int i = 0; i < names.size(); i++) {
            String name = names.get(i);
            Optional<StoredLayer> layer =
                    WeightForm.of(name, file.tensors.keySet())
                            .flatMap(
                                    form ->
                                            Optional.ofNullable(file.layers.get(form.prefix(name)))
                                                    .filter(own -> own.form() == form));
            if (layer.isPresent() && !layer.get().isEmbedding()) {
                layers.add(ofLayer(file, i, layer.get(), names));
            } else if (layer.isEmpty() && i + 1 < names.size()) {
                layers.add(ofPair(file, i, name, names.get(i + 1)));
            }
        }
        layers.removeIf(List::isEmpty);
        return layers;
    }

    private static List<Reading> ofLayer(
            NamedTensors file, int place, StoredLayer layer, List<String> names) {
        String name = NamedTensors.unwrapped(layer.prefix());
        String prefix = layer.prefix() + ".";
        List<String> tensors =
                names.stream()
                        .filter(
                                tensor ->
                                        tensor.startsWith(prefix)
                                                && layer.form()
                                                        .explains(
                                                                tensor.substring(prefix.length())))
                        .toList();
        int axes = Math.max(0, layer.shape().size() - 2);
        StoredTensor bias = file.tensors.get(prefix + "bias");
        Spelling recorded = file.spellings.get(layer.prefix());
        boolean likely =
                axes > 0
                        && (recorded != null
                                ? recorded.word().startsWith("conv_transpose:")
                                : layer.shape().get(layer.isKeras() ? 0 : 2) % 2 == 0
                                        || name.matches("(?i).*(deconv|trans|convt|tconv).*"));
        long[] sides = layer.sides();
        return Stream.of(likely, !likely)
                .limit(axes > 0 && recorded == null ? 2 : 1)
                .map(
                        swapped ->
                                new Reading(
                                        place,
                                        name,
                                        tensors,
                                        layer.kind(),
                                        axes,
                                        swapped,
                                        sides[swapped ? 1 : 0],
                                        sides[swapped ? 0 : 1]))
                .filter(reading -> reading.inputs > 0 && reading.outputs > 0)
                .filter(
                        reading ->
                                recorded != null
                                        || bias == null
                                        || bias.shape().equals(List.of(reading.outputs)))
                .toList();
    }

    /** Reads a matrix and a bias that have names of their own. */
    private static List<Reading> ofPair(NamedTensors file, int place, String name, String next) {
        List<Long> shape = file.shape(name);
        List<Long> bias = file.shape(next);
        int out =
                shape.size() == 2
                                && !shape.contains(0L)
                                && bias.size() == 1
                                && next.matches("(?i)(.*[._])?(b|bias|arr)[_\\d]*")
                        ? shape.indexOf(bias.get(0))
                        : -1;
        return out < 0
                ? List.of()
                : List.of(
                        new Reading(
                                place,
                                name + "+" + next,
                                List.of(name, next),
                                Kind.DENSE,
                                0,
                                false,
                                shape.get(1 - out),
                                shape.get(out)));
    }

    boolean isWeighted() {
        return kind == Kind.DENSE || kind == Kind.CONVOLUTION;
    }

    /** Returns the path of the module that holds the layer, with a dot at its end; or nothing. */
    String parent() {
        return name.contains("+") ? "" : name.substring(0, name.lastIndexOf('.') + 1);
    }

    /** Returns the layer's position in an {@code nn.Sequential}, or −1. */
    int position() {
        String last = name.substring(parent().length());
        return last.matches("\\d{1,6}") ? Integer.parseInt(last) : -1;
    }

    /** Returns whether another layer can take this one's output, reshaped if need be. */
    boolean feeds(Reading next) {
        if (kind == next.kind) {
            return outputs == next.inputs;
        }
        return kind == Kind.DENSE
                ? outputs % next.inputs == 0
                : outputs > COLOURS && next.inputs % outputs == 0;
    }
}
