package ai.djl.mlvamp.translator;

import ai.djl.MalformedModelException;
import ai.djl.Model;
import ai.djl.mlvamp.internal.lowering.BlockImport;
import ai.djl.mlvamp.model.Generator;
import ai.djl.ndarray.NDManager;
import ai.djl.nn.Block;
import java.io.IOException;
import java.util.Map;

/**
 * Reads the {@link Generator} of a DJL block or model, so that it can be calibrated or exported.
 */
public final class Generators {

    private Generators() {}

    /**
     * Copies a block as it runs for inference, with its parameters as they are now. Its first input
     * is the latent, and a second is the labels.
     *
     * @param manager gives the engine that runs the block
     * @throws IllegalArgumentException if the block is not initialised, or does what a generator
     *     cannot
     */
    public static Generator of(Block block, NDManager manager) {
        return BlockImport.of(block, manager).generator();
    }

    /**
     * Returns the generator that a translator would invert, for a model of any engine. A block that
     * was built in DJL is copied; another engine's model is imported from its file.
     *
     * @throws MalformedModelException if that file cannot be imported
     */
    public static Generator of(Model model) throws IOException, MalformedModelException {
        return LoadedModel.generator(model, LoadedModel.arguments(model, Map.of()));
    }
}
