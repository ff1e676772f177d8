package ai.djl.mlvamp.training;

import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import ai.djl.nn.AbstractBlock;
import ai.djl.nn.Activation;
import ai.djl.nn.Block;
import ai.djl.nn.SequentialBlock;
import ai.djl.training.ParameterStore;
import ai.djl.util.PairList;
import org.jspecify.annotations.Nullable;

/**
 * Kingma and Welling's variational autoencoder, with ReLU layers and Bernoulli pixels. It maps
 * images and standard normal noise to the two terms of each image's negative ELBO, in nats: the
 * cross-entropy and the divergence.
 */
final class Vae extends AbstractBlock {

    private final int latentSize;
    private final Block encoder;
    private final Block decoder;

    Vae(Architecture architecture) {
        latentSize = architecture.latentSize();
        encoder = addChildBlock("encoder", architecture.encoder());
        decoder = addChildBlock("decoder", architecture.decoder());
    }

    /** Returns the decoder, with its sigmoid. */
    Block decoder() {
        return new SequentialBlock().add(decoder).add(Activation.sigmoidBlock());
    }

    @Override
    protected NDList forwardInternal(
            ParameterStore store,
            NDList inputs,
            boolean training,
            @Nullable PairList<String, Object> params) {
        NDArray images = inputs.get(0);
        NDList code = encoder.forward(store, new NDList(images), training).head().split(2, 1);
        NDArray mean = code.get(0);
        NDArray logVariance = code.get(1);
        NDArray latent = Descent.times(logVariance, 0.5f).exp().mul(inputs.get(1)).add(mean);
        NDArray logits = decoder.forward(store, new NDList(latent), training).head();
        int[] perImage = {1};
        NDArray crossEntropy = Activation.softPlus(logits).sub(logits.mul(images)).sum(perImage);
        NDArray twiceDivergence = mean.square().add(logVariance.exp()).sub(logVariance).sub(1);
        return new NDList(crossEntropy, Descent.times(twiceDivergence.sum(perImage), 0.5f));
    }

    @Override
    protected void initializeChildBlocks(NDManager manager, DataType type, Shape... shapes) {
        encoder.initialize(manager, type, shapes[0]);
        decoder.initialize(manager, type, new Shape(1, latentSize));
    }

    @Override
    public Shape[] getOutputShapes(Shape[] shapes) {
        Shape perImage = new Shape(shapes[0].get(0));
        return new Shape[] {perImage, perImage};
    }
}
