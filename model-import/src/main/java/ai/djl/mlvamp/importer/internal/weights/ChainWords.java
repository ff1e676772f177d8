package ai.djl.mlvamp.importer.internal.weights;

import ai.djl.mlvamp.importer.internal.weights.StoredLayer.Kind;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Predicate;
import java.util.stream.Stream;

/** Writes a network as the words of {@code --layers}, with each norm in its place. */
final class ChainWords {

    private static final String ACTIVATION = "ACTIVATION";

    private final NamedTensors file;

    /** The norms and PReLUs that take each layer's output, and those that give its input. */
    private final Map<Reading, List<Reading>> after = new HashMap<>();

    private final Map<Reading, List<Reading>> before = new HashMap<>();

    /** Finds a place among the layers of all the networks for each norm that fits one. */
    ChainWords(NamedTensors file, List<Candidate> networks, List<Reading> norms) {
        this.file = file;
        List<Reading> layers =
                networks.stream()
                        .flatMap(network -> network.layers().stream())
                        .sorted(Comparator.comparingInt(Reading::place))
                        .toList();
        norms.forEach(norm -> place(norm, layers));
    }

    /** Returns a network's layers, with its norms. */
    Stream<Reading> parts(Candidate network) {
        return Stream.concat(
                network.twin().stream(),
                network.layers().stream()
                        .flatMap(
                                layer ->
                                        Stream.of(
                                                        at(before, layer),
                                                        List.of(layer),
                                                        at(after, layer))
                                                .flatMap(List::stream)));
    }

    String of(Candidate network) {
        List<String> words = new ArrayList<>();
        Reading previous = null;
        for (Reading layer : network.layers()) {
            int start = words.size();
            at(before, layer).forEach(norm -> spell(norm, words));
            spell(layer, words);
            boolean reshaped = words.stream().anyMatch(word -> word.startsWith("reshape:"));
            if (layer.axes() > 0 && !reshaped && (previous == null || previous.axes() == 0)) {
                words.add(
                        start,
                        reshape(layer, previous == null ? 1 : previous.outputs() / layer.inputs()));
            }
            finish(layer, words);
            previous = layer;
        }
        return String.join(",", words)
                + network.twin().map(twin -> " `logVariance` " + word(twin)).orElse("");
    }

    /**
     * A norm follows the layer before it in the file, or else one with its number, as bn2 does
     * conv2. Failing that, it precedes the next layer, or else follows the first of its width.
     */
    private void place(Reading norm, List<Reading> all) {
        List<Reading> layers =
                all.stream()
                        .filter(
                                layer ->
                                        Candidate.namesEncoder(layer.name())
                                                == Candidate.namesEncoder(norm.name()))
                        .toList();
        Predicate<Reading> isFollowed =
                layer ->
                        (layer.outputs() == norm.outputs()
                                        || (norm.kind() == Kind.SCALE && norm.outputs() == 1))
                                && at(after, layer).stream()
                                        .noneMatch(
                                                other ->
                                                        other.kind() == norm.kind()
                                                                && other.tensors().size()
                                                                        == norm.tensors().size());
        Optional<Reading> earlier =
                layers.stream()
                        .filter(layer -> layer.place() < norm.place())
                        .reduce((a, b) -> b)
                        .filter(isFollowed);
        Optional<Reading> later =
                layers.stream()
                        .filter(layer -> layer.place() > norm.place())
                        .findFirst()
                        .filter(
                                layer ->
                                        layer.inputs() == norm.outputs()
                                                && !before.containsKey(layer));
        boolean startsSequence =
                norm.position() >= 0
                        && later.filter(layer -> layer.parent().equals(norm.parent())).isPresent()
                        && earlier.filter(layer -> layer.parent().equals(norm.parent())).isEmpty();
        Optional<Reading> sibling =
                layers.stream()
                        .filter(
                                layer ->
                                        norm.position() < 0
                                                && layer.parent().equals(norm.parent())
                                                && isFollowed.test(layer))
                        .min(Comparator.comparing(layer -> !digits(layer).equals(digits(norm))))
                        .filter(layer -> later.isEmpty() || digits(layer).equals(digits(norm)));
        Optional<Reading> owner = startsSequence ? Optional.empty() : earlier.or(() -> sibling);
        owner.ifPresentOrElse(
                layer -> after.computeIfAbsent(layer, key -> new ArrayList<>()).add(norm),
                () -> later.ifPresent(layer -> before.put(layer, List.of(norm))));
    }

    /**
     * Adds a layer's norms and activation. A gap in an {@code nn.Sequential} shows where that is.
     */
    private void finish(Reading layer, List<String> words) {
        Reading last = layer;
        boolean activated = false;
        for (Reading norm : at(after, layer)) {
            if (recorded(last).isEmpty()
                    && !activated
                    && last.position() >= 0
                    && norm.position() > last.position() + 1) {
                words.add(ACTIVATION);
                activated = true;
            }
            spell(norm, words);
            activated |= word(norm).startsWith("prelu:");
            last = norm;
        }
        if (!activated && recorded(last).filter(Spelling::complete).isEmpty()) {
            words.add(ACTIVATION);
        }
    }

    private void spell(Reading layer, List<String> words) {
        recorded(layer).ifPresent(spelling -> words.addAll(spelling.before()));
        words.add(word(layer));
        recorded(layer).ifPresent(spelling -> words.addAll(spelling.after()));
    }

    private String word(Reading layer) {
        String guess =
                switch (layer.kind()) {
                    case CONVOLUTION ->
                            (layer.transposed() ? "conv_transpose:" : "conv:")
                                    + layer.name()
                                    + ":stride=STRIDE:padding=PADDING";
                    case SCALE -> (layer.tensors().size() == 1 ? "prelu:" : "NORM:") + layer.name();
                    default -> layer.name();
                };
        return recorded(layer).map(Spelling::word).orElse(guess);
    }

    private Optional<Spelling> recorded(Reading layer) {
        String tensor = layer.tensors().get(0);
        return Optional.ofNullable(
                file.spellings.get(tensor.substring(0, Math.max(0, tensor.lastIndexOf('.')))));
    }

    private String reshape(Reading first, long pixels) {
        long side = Math.round(Math.sqrt((double) pixels));
        String sizes =
                first.axes() == 1
                        ? String.valueOf(pixels)
                        : (side * side == pixels ? side + "x" + side : "HEIGHTxWIDTH");
        return "reshape:"
                + (file.hasChannelsLast()
                        ? sizes + "x" + first.inputs()
                        : first.inputs() + "x" + sizes);
    }

    private static List<Reading> at(Map<Reading, List<Reading>> norms, Reading layer) {
        return norms.getOrDefault(layer, List.of());
    }

    private static String digits(Reading layer) {
        return layer.name().replaceAll("\\D", "");
    }
}
