package ai.djl.mlvamp.importer.internal.weights;

import ai.djl.mlvamp.importer.internal.lower.Cut;
import ai.djl.mlvamp.importer.internal.lower.ImportOptions;
import ai.djl.mlvamp.importer.internal.lower.Lowered;
import ai.djl.mlvamp.importer.internal.lower.Lowering;
import ai.djl.mlvamp.importer.internal.lower.StoredTensor;
import ai.djl.mlvamp.importer.internal.lower.Verdict;
import ai.djl.mlvamp.internal.lowering.Budget;
import ai.djl.mlvamp.internal.lowering.Refusal;
import ai.djl.mlvamp.spi.ImportedModel;
import java.util.Arrays;
import java.util.Map;
import java.util.Optional;

/** Builds the graph that a {@code --layers} chain describes, from a file's named tensors. */
public final class LayerChain {

    private LayerChain() {}

    /** Imports named tensors. */
    public static ImportedModel read(
            Map<String, StoredTensor> stored, ImportOptions options, String format, Budget budget) {

        NamedTensors file = new NamedTensors(stored);
        if (!options.has("layers")) {
            throw new Refusal(
                    ("This %s file holds weights but not activations, and a wrong guess would be"
                                    + " silently wrong. List the layers with `layers`. %s")
                            .formatted(format, ChainAdvice.describe(file)));
        }
        if (!(options.get("from") + options.get("to") + options.get("conditionInput")).isEmpty()) {
            throw new Refusal(
                    "`layers` already picks the part of the model; leave `from`, `to` and"
                            + " `conditionInput` out (`conditionColumns` marks labels)");
        }
        Trunk trunk = new Trunk(file.hasChannelsLast());
        if (options.has("latentShape")) {
            trunk.axes = options.latentSizes().size();
            trunk.moveChannelsFirst();
        }
        String beforeLastLayer = trunk.x;
        for (String text : options.get("layers").split(",", -1)) {
            String before = trunk.x;
            int layers = file.listed().size();
            step(file, trunk, text);
            beforeLastLayer = file.listed().size() > layers ? before : beforeLastLayer;
        }
        String output = trunk.inFileOrder();
        String head = "";
        if (!options.head().isEmpty()) {
            trunk.x = beforeLastLayer;
            Arrays.stream(options.head().split(",", -1)).forEach(text -> step(file, trunk, text));
            head = trunk.inFileOrder();
        }
        ImportOptions labelled =
                options.withConditionInput(trunk.graph.has(Trunk.LABEL) ? Trunk.LABEL : "");
        Cut cut = Cut.of(trunk.graph, Trunk.LATENT, output, head, labelled);
        Lowered lowered = Lowering.lower(trunk.graph, cut, Map.of(), budget);
        Omissions.check(file, cut.labelColumns().size());
        Verdict verdict = Verdict.skipped("the file holds no code to compare with");
        return lowered.finish(format, verdict, file.warnings);
    }

    private static void step(NamedTensors file, Trunk trunk, String text) {
        Word word = new Word(text.trim());
        trunk.name = word.text;
        StoredLayers stored = new StoredLayers(file, trunk, word);
        Optional<StoredLayer> layer =
                word.part(1).isEmpty() || !isKeyword(word.part(0))
                        ? file.layer(word.part(0))
                        : Optional.empty();
        if (layer.isPresent()) {
            stored.bare(layer.get());
        } else if (!stored.keyword()
                && !new PlainLayers(file.hasChannelsLast(), trunk, word).add()) {
            stored.pair();
        }
    }

    private static boolean isKeyword(String name) {
        return name.matches(
                "conv(_transpose)?|prelu|embed_(first|last)|reshape|upsample|pad|pixel_shuffle|avg_pool|\\w+_norm");
    }
}
