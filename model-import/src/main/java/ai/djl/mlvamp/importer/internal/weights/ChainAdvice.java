package ai.djl.mlvamp.importer.internal.weights;

import ai.djl.mlvamp.importer.internal.lower.StoredTensor;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Lists a file's tensors, and suggests each chain of layers that accounts for a whole module. */
public final class ChainAdvice {

    private static final int MAX_LISTED = 40;
    private static final int MAX_OFFERED = 4;
    private static final Pattern RECURRENT = Pattern.compile(".*(weight_hh|recurrent_kernel).*");
    private static final Pattern RESIDUAL =
            Pattern.compile(
                    "(?i)(.*[._])?(res(idual|net|_?block|[._\\d])|skip|shortcut|attn|attention).*");
    private static final String EXPORT =
            """
            , so --layers cannot describe them. Export TorchScript instead:
              model.eval()
              torch.jit.trace(model, torch.zeros(1, LATENT_SIZE)).save("decoder.pt")
            """;

    private final NamedTensors file;
    private final ChainWords words;
    private final List<Candidate> generators;

    /** The tensors that may be a generator's. */
    private final Set<String> open = new LinkedHashSet<>();

    private ChainAdvice(NamedTensors file) {
        this.file = file;
        Map<Boolean, List<List<Reading>>> layers =
                Reading.of(file).stream()
                        .collect(
                                Collectors.partitioningBy(
                                        readings -> readings.get(0).isWeighted()));
        List<Candidate> networks = Candidate.among(layers.getOrDefault(true, List.of()));
        words =
                new ChainWords(
                        file,
                        networks,
                        layers.getOrDefault(false, List.of()).stream()
                                .map(readings -> readings.get(0))
                                .toList());
        generators =
                networks.stream()
                        .filter(network -> !network.encodes(networks))
                        .sorted(Comparator.comparing(network -> !network.isNamedDecoder()))
                        .toList();
        file.tensors.keySet().stream()
                .filter(
                        name ->
                                !file.shape(name).isEmpty()
                                        && !Candidate.namesEncoder(NamedTensors.unwrapped(name)))
                .forEach(open::add);
        networks.stream()
                .filter(network -> !generators.contains(network))
                .forEach(encoder -> open.removeAll(tensors(encoder)));
        file.layers.values().stream()
                .filter(StoredLayer::isEmbedding)
                .forEach(layer -> open.remove(layer.prefix() + ".weight"));
    }

    /** Returns lines that suggest how to import a pickled module by its weights. */
    public static String suggest(
            Map<String, StoredTensor> tensors, Map<String, Spelling> spellings) {
        return new ChainAdvice(new NamedTensors(tensors, spellings)).suggest().strip();
    }

    static String describe(NamedTensors file) {
        List<String> listed =
                file.tensors.entrySet().stream()
                        .filter(entry -> !entry.getValue().shape().isEmpty())
                        .map(entry -> "\n  " + entry.getKey() + " " + entry.getValue().shape())
                        .toList();
        if (listed.isEmpty()) {
            return "The file has no tensors.";
        }
        return new ChainAdvice(file).suggest()
                + "The tensors are:"
                + String.join("", listed.subList(0, Math.min(MAX_LISTED, listed.size())))
                + (listed.size() > MAX_LISTED
                        ? "\n  and " + (listed.size() - MAX_LISTED) + " more"
                        : "");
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

    private String suggest() {
        Optional<String> recurrent = open.stream().filter(RECURRENT.asMatchPredicate()).findFirst();
        if (recurrent.isPresent()) {
            return "The tensors look recurrent ('" + recurrent.get() + "')" + EXPORT;
        }
        Optional<String> residual =
                open.stream()
                        .filter(RESIDUAL.asMatchPredicate())
                        .findFirst()
                        .or(() -> generators.stream().flatMap(this::residualBlocks).findFirst());
        if (residual.isPresent()) {
            return "The tensors look residual ('" + residual.get() + "')" + EXPORT;
        }
        List<Candidate> offered =
                generators.stream().filter(this::isWhole).limit(MAX_OFFERED).toList();
        if (offered.isEmpty()) {
            return "The tensors form no one chain, as in a model that branches" + EXPORT;
        }
        String chains =
                offered.stream()
                        .map(network -> "  `layers` " + words.of(network) + "\n")
                        .collect(Collectors.joining());
        offered.forEach(network -> open.removeAll(tensors(network)));
        return (offered.size() > 1 ? "Each of these chains fits" : "This chain fits")
                + (chains.contains("STRIDE")
                        ? ", with your model's activations, strides and paddings in place of the"
                                + " capitals, and with upsample:2 wherever it resizes"
                        : ", with your model's own in place of any capitals")
                + ":\n"
                + chains
                + (chains.contains("NORM:")
                        ? "NORM is layer_norm, instance_norm or group_norm.\n"
                        : "")
                + (open.isEmpty()
                        ? ""
                        : "Check that the generator does not need "
                                + open.stream().limit(4).toList()
                                + ".\n")
                + file.layers.values().stream()
                        .filter(StoredLayer::isEmbedding)
                        .findFirst()
                        .map(layer -> embeddingHint(layer) + "\n")
                        .orElse("");
    }

    /** Returns whether a chain has every tensor under its prefix, apart from an encoder's. */
    private boolean isWhole(Candidate network) {
        Set<String> own = tensors(network);
        String prefix = commonPrefix(own);

        boolean isPart =
                generators.stream()
                        .anyMatch(
                                other -> !other.equals(network) && isNumberedAlike(other, network));
        return !isPart
                && (network.layers().size() > 1 || own.containsAll(open))
                && open.stream().filter(name -> name.startsWith(prefix)).allMatch(own::contains);
    }

    /** Two chains such as block1 and block2, or blocks.0 and blocks.1, are parts of one model. */
    private boolean isNumberedAlike(Candidate a, Candidate b) {
        return commonPrefix(tensors(a))
                .replaceAll("\\d", "")
                .equals(commonPrefix(tensors(b)).replaceAll("\\d", ""));
    }

    /**
     * A module of the user's own whose layers end at the width they start with may add its input.
     */
    private Stream<String> residualBlocks(Candidate network) {
        Map<String, List<Reading>> blocks =
                network.layers().stream()
                        .collect(
                                Collectors.groupingBy(
                                        Reading::parent, LinkedHashMap::new, Collectors.toList()));
        return blocks.entrySet().stream()
                .filter(
                        block -> {
                            List<Reading> own = block.getValue();
                            boolean nestedSequence =
                                    own.get(0).position() >= 0
                                            && block.getKey().matches("(.*\\.)?\\d+\\.");
                            return blocks.size() > 1
                                    && own.size() > 1
                                    && !block.getKey().isEmpty()
                                    && !nestedSequence
                                    && own.get(0).inputs() == own.get(own.size() - 1).outputs()
                                    && (own.get(0).position() < 0
                                            || block.getKey().matches(".*\\d.*"));
                        })
                .map(block -> block.getKey() + "*");
    }

    private Set<String> tensors(Candidate network) {
        return words.parts(network)
                .flatMap(layer -> layer.tensors().stream())
                .collect(Collectors.toSet());
    }

    /** Returns the path that some names share, with a dot at its end; or nothing. */
    private static String commonPrefix(Set<String> names) {
        String first = Collections.min(names);
        int shared = Arrays.mismatch(first.toCharArray(), Collections.max(names).toCharArray());
        return first.substring(
                0, first.lastIndexOf('.', shared < 0 ? first.length() : shared - 1) + 1);
    }
}
