package ai.djl.mlvamp.importer.internal.weights;

import ai.djl.mlvamp.importer.internal.graph.StoredTensor;
import ai.djl.mlvamp.importer.internal.weights.StoredLayer.Kind;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Pattern;

/** Lists a file's tensors, and suggests a chain of layers whose shapes fit. */
final class ChainAdvice {

    private static final int MAX_LISTED = 40;
    private static final int MAX_CONSIDERED = 500;
    private static final Pattern OTHER_NETWORK =
            Pattern.compile("(?i)(.*[._])?(enc|disc|critic|net_?d|d[._]).*");

    /**
     * One way to read a layer.
     *
     * @param place where the layer lies in the file
     * @param axes the number of axes that its kernel spans, which is 0 for a dense layer
     */
    private record Step(
            int place,
            String name,
            Kind kind,
            int axes,
            boolean transposed,
            long inputs,
            long outputs) {

        boolean isWeighted() {
            return kind == Kind.DENSE || kind == Kind.CONVOLUTION;
        }

        String word() {
            return kind == Kind.CONVOLUTION
                    ? (transposed ? "conv_transpose:" : "conv:")
                            + name
                            + ":stride=STRIDE:padding=PADDING"
                    : name;
        }
    }

    private final NamedTensors file;
    private final List<Step> steps = new ArrayList<>();

    private ChainAdvice(NamedTensors file) {
        this.file = file;
        List<String> names =
                new ArrayList<>(file.tensors.keySet().stream().limit(MAX_CONSIDERED).toList());
        if (names.equals(names.stream().sorted().toList())) {
            // The format sorted them, so that layer 10 came before layer 2.
            names.sort(
                    Comparator.comparing(
                            name ->
                                    Pattern.compile("\\d{1,9}")
                                            .matcher(name)
                                            .replaceAll(
                                                    number ->
                                                            "0".repeat(9 - number.group().length())
                                                                    + number.group())));
        }
        for (int i = 0; i < names.size(); i++) {
            String name = names.get(i);
            Optional<StoredLayer> layer =
                    WeightForm.of(name, file.tensors.keySet())
                            .flatMap(
                                    form ->
                                            Optional.ofNullable(file.layers.get(form.prefix(name)))
                                                    .filter(own -> own.form() == form));
            if (layer.isPresent() && !isEmbedding(layer.get())) {
                addReadings(i, layer.get());
            } else if (layer.isEmpty() && i + 1 < names.size()) {
                addPair(i, name, names.get(i + 1));
            }
        }
    }

    static String describe(NamedTensors file) {
        List<String> listed =
                file.tensors.entrySet().stream()
                        .filter(entry -> !entry.getValue().shape().isEmpty())
                        .map(entry -> "\n  " + entry.getKey() + " " + entry.getValue().shape())
                        .toList();
        String chain = new ChainAdvice(file).suggest();
        String embedding =
                file.layers.values().stream()
                        .filter(ChainAdvice::isEmbedding)
                        .findFirst()
                        .map(layer -> embeddingHint(layer) + "\n")
                        .orElse("");
        String blanks =
                chain.contains("STRIDE")
                        ? "activations, strides and paddings in place of the capitals, and with"
                                + " upsample:2 wherever it resizes"
                        : "activations in place of each ACTIVATION";
        return (chain.isEmpty()
                        ? ""
                        : "These shapes fit, with your model's "
                                + blanks
                                + ":\n  --layers "
                                + chain
                                + "\n")
                + embedding
                + (listed.isEmpty() ? "The file has no tensors." : "The tensors are:")
                + String.join("", listed.subList(0, Math.min(MAX_LISTED, listed.size())))
                + (listed.size() > MAX_LISTED
                        ? "\n  and " + (listed.size() - MAX_LISTED) + " more"
                        : "");
    }

    static boolean isEmbedding(StoredLayer layer) {
        return layer.kind() == Kind.DENSE && layer.prefix().matches("(?i).*emb[^.]*");
    }

    static String embeddingHint(StoredLayer layer) {
        String prefix = NamedTensors.unwrapped(layer.prefix());
        return "If '"
                + prefix
                + "' embeds a label, start the chain with embed_first:"
                + prefix
                + " or embed_last:"
                + prefix
                + ", as it comes before or after the latent.";
    }

    /** A kernel's shape does not say if it is transposed; its bias may, and else its neighbours. */
    private void addReadings(int place, StoredLayer layer) {
        String name = NamedTensors.unwrapped(layer.prefix());
        long[] sides = layer.sides();
        int axes = Math.max(0, layer.shape().size() - 2);
        StoredTensor bias = file.tensors.get(layer.prefix() + ".bias");
        boolean likelyTransposed =
                axes > 0
                        && (layer.shape().get(layer.isKeras() ? 0 : 2) % 2 == 0
                                || name.matches("(?i).*(deconv|trans|convt|tconv).*"));
        for (boolean transposed :
                axes > 0 ? List.of(likelyTransposed, !likelyTransposed) : List.of(false)) {
            long outputs = sides[transposed ? 0 : 1];
            if (axes == 0 || bias == null || bias.shape().equals(List.of(outputs))) {
                steps.add(
                        new Step(
                                place,
                                name,
                                layer.kind(),
                                axes,
                                transposed,
                                sides[transposed ? 1 : 0],
                                outputs));
            }
        }
    }

    private void addPair(int place, String name, String next) {
        List<Long> shape = file.shape(name);
        List<Long> bias = file.shape(next);
        int out =
                shape.size() == 2
                                && bias.size() == 1
                                && next.matches("(?i)(.*[._])?(b|bias|arr)[_\\d]*")
                        ? shape.indexOf(bias.get(0))
                        : -1;
        if (out >= 0) {
            steps.add(
                    new Step(
                            place,
                            name + "+" + next,
                            Kind.DENSE,
                            0,
                            false,
                            shape.get(1 - out),
                            shape.get(out)));
        }
    }

    /** Starts from the likeliest last layer, and walks back until it meets an encoder's last. */
    private String suggest() {
        Deque<String> words = new ArrayDeque<>();
        Set<Integer> taken = new HashSet<>();
        for (Optional<Step> at = last(); at.isPresent(); ) {
            Step step = at.get();
            taken.add(step.place());
            words.addFirst(step.word() + norm(step, taken) + ",ACTIVATION");
            at = previous(step, taken);
            if (step.kind() == Kind.CONVOLUTION
                    && at.map(before -> before.kind() == Kind.DENSE).orElse(true)) {
                words.addFirst(
                        reshape(
                                step,
                                at.map(before -> before.outputs() / step.inputs()).orElse(1L)));
            }
        }
        return String.join(",", words);
    }

    /** A decoder ends in its last convolution to fewer channels, or else in its widest layer. */
    private Optional<Step> last() {
        List<Step> own =
                steps.stream()
                        .filter(step -> !OTHER_NETWORK.matcher(step.name()).matches())
                        .toList();
        Optional<Step> widest =
                steps.stream()
                        .filter(
                                step ->
                                        step.kind() == Kind.DENSE
                                                && step.outputs() >= step.inputs())
                        .reduce((a, b) -> b.outputs() >= a.outputs() ? b : a);
        Optional<Step> narrowing =
                own.stream()
                        .filter(
                                step ->
                                        step.kind() == Kind.CONVOLUTION
                                                && step.outputs() < step.inputs())
                        .reduce((a, b) -> b);
        // An encoder's convolutions that have no bias can be misread as transposed.
        boolean encoder =
                narrowing.isPresent()
                        && widest.isPresent()
                        && narrowing.get().outputs() > 4
                        && narrowing.get().place() < widest.get().place();
        return narrowing.filter(step -> !encoder).or(() -> widest);
    }

    private Optional<Step> previous(Step next, Set<Integer> taken) {
        boolean convolves = next.kind() == Kind.CONVOLUTION;
        List<Step> open =
                steps.stream()
                        .filter(
                                step ->
                                        step.isWeighted()
                                                && !taken.contains(step.place())
                                                && !(convolves
                                                        && OTHER_NETWORK
                                                                .matcher(step.name())
                                                                .matches()))
                        .filter(
                                step ->
                                        step.kind() == next.kind()
                                                ? step.place() < next.place()
                                                        && step.outputs() == next.inputs()
                                                : convolves
                                                        && next.inputs() > 0
                                                        && step.outputs() % next.inputs() == 0
                                                        && step.outputs() >= step.inputs())
                        .toList();
        // The nearest before it, or else a dense layer that the file lists later.
        return open.stream()
                .min(
                        Comparator.comparingInt(
                                step ->
                                        step.place() < next.place()
                                                ? next.place() - step.place()
                                                : MAX_CONSIDERED + step.place()))
                .filter(
                        step ->
                                step.kind() == Kind.CONVOLUTION
                                        || step.inputs() < 2 * step.outputs());
    }

    /** Returns the norm that follows a layer in the file, with a comma before it. */
    private String norm(Step layer, Set<Integer> taken) {
        return steps.stream()
                .filter(step -> step.place() > layer.place())
                .findFirst()
                .filter(
                        step ->
                                step.kind() == Kind.BATCH_NORM
                                        && step.outputs() == layer.outputs()
                                        && taken.add(step.place()))
                .map(step -> "," + step.name())
                .orElse("");
    }

    private String reshape(Step first, long pixels) {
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
}
