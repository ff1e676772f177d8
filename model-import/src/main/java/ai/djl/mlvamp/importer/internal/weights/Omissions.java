package ai.djl.mlvamp.importer.internal.weights;

import ai.djl.mlvamp.importer.internal.weights.StoredLayer.Kind;
import ai.djl.mlvamp.internal.lowering.Refusal;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Looks for layers that a chain leaves out. It can fit without them, and be silently wrong. */
final class Omissions {

    private static final Pattern NUMBERED = Pattern.compile("((?:.*\\.)?)(\\d{1,9})");
    private static final int MAX_CONSIDERED = 2000;

    private final NamedTensors file;
    private final List<StoredLayer> all;
    private final List<StoredLayer> unused;

    private Omissions(NamedTensors file) {
        this.file = file;
        all = file.layers.values().stream().limit(MAX_CONSIDERED).toList();
        unused = all.stream().filter(layer -> !file.isUsed(layer)).toList();
    }

    /** Refuses what is certainly an omission, and warns of what may be. */
    static void check(NamedTensors file, int labelColumns) {
        file.refuseUnknownFields();
        Omissions omissions = new Omissions(file);
        for (StoredLayer layer : omissions.unused) {
            if (layer.isEmbedding() && layer.shape().get(1) == labelColumns) {
                throw new Refusal(
                        ("`conditionColumns` would bypass '%s.weight'. If that embeds a label,"
                             + " start the chain with embed_first:%2$s or embed_last:%2$s, as it"
                             + " comes before or after the latent")
                                .formatted(layer.prefix(), NamedTensors.unwrapped(layer.prefix())));
            }
        }
        List<String> suspects = new ArrayList<>();
        for (StoredLayer layer : omissions.unused) {
            if (omissions.isInListedSequence(layer) || omissions.mayBeInside(layer)) {
                suspects.add(layer.prefix());
            }
        }
        if (!suspects.isEmpty()) {
            file.warnings.add(
                    "`layers` leaves out "
                            + suspects.stream().limit(8).toList()
                            + ", which may belong to the generator; if so, add each to the chain");
        }
    }

    /** The numbers of an nn.Sequential give its order: a gap is refused, and a rest is suspect. */
    private boolean isInListedSequence(StoredLayer layer) {
        Matcher own = NUMBERED.matcher(layer.prefix());
        if (!own.matches()) {
            return false;
        }
        int number = Integer.parseInt(own.group(2));
        List<Integer> siblings =
                file.listed().stream()
                        .map(other -> NUMBERED.matcher(other.prefix()))
                        .filter(other -> other.matches() && other.group(1).equals(own.group(1)))
                        .map(other -> Integer.parseInt(other.group(2)))
                        .toList();
        boolean follows = siblings.stream().anyMatch(other -> other < number);
        if (follows && siblings.stream().anyMatch(other -> other > number)) {
            throw Refusal.of(
                    "`layers` skips '%s.weight', which lies between layers that it lists; add it"
                            + " to the chain",
                    layer.prefix());
        }
        return follows;
    }

    /**
     * Only a layer that keeps its width can be skipped unnoticed. It is taken for an encoder's own
     * if it lies outside the chain, and an unused layer gives that width.
     */
    private boolean mayBeInside(StoredLayer layer) {
        if (!keepsWidth(layer) || layer.isEmbedding()) {
            return false;
        }
        long width = layer.sides()[1];
        Predicate<StoredLayer> gives =
                other ->
                        other.sides()[1] == width
                                || (other.kind() == Kind.CONVOLUTION && other.sides()[0] == width);
        Predicate<StoredLayer> meets =
                other -> other.sides()[0] == width || other.sides()[1] == width;
        boolean fits =
                (width == 1 && layer.kind() == Kind.SCALE)
                        || file.listed().stream().anyMatch(meets);
        int place = all.indexOf(layer);
        boolean between =
                all.subList(0, place).stream().anyMatch(file::isUsed)
                        && all.subList(place, all.size()).stream().anyMatch(file::isUsed);
        List<StoredLayer> givers = unused.stream().filter(gives).toList();
        long owners =
                givers.stream()
                        .filter(other -> other.shape().size() > 1 && !other.equals(layer))
                        .count();
        long alike = givers.stream().filter(other -> other.kind() == layer.kind()).count();
        long claimants = layer.shape().size() > 1 ? 1 : alike;
        return fits && (between || owners < claimants);
    }

    private static boolean keepsWidth(StoredLayer layer) {
        return layer.sides()[0] == layer.sides()[1];
    }
}
