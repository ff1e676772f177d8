package ai.djl.mlvamp.command.training;

import ai.djl.mlvamp.model.Activations;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.model.LinearStage;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import ai.djl.nn.AbstractBlock;
import ai.djl.nn.Activation;
import ai.djl.nn.SequentialBlock;
import ai.djl.nn.core.Linear;
import ai.djl.training.ParameterStore;
import ai.djl.util.PairList;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Kingma and Welling's variational autoencoder, with ReLU layers and Bernoulli pixels. It maps
 * images and standard normal noise to each image's negative ELBO, in nats.
 */
final class Vae extends AbstractBlock {

    private final int latentSize;
    private final SequentialBlock encoder = new SequentialBlock();
    private final SequentialBlock decoder = new SequentialBlock();
    private final List<Linear> decoderLayers = new ArrayList<>();

    /** Takes the decoder's widths, from the latent to the pixels; the encoder mirrors them. */
    Vae(List<Integer> widths) {
        latentSize = widths.get(0);
        int last = widths.size() - 1;
        for (int l = 1; l <= last; l++) {
            decoderLayers.add(Linear.builder().setUnits(widths.get(l)).build());
            decoder.add(decoderLayers.get(l - 1));
            encoder.add(
                    Linear.builder()
                            .setUnits(l < last ? widths.get(last - l) : 2L * latentSize)
                            .build());
            if (l < last) {
                decoder.add(Activation.reluBlock());
                encoder.add(Activation.reluBlock());
            }
        }
        addChildBlock("encoder", encoder);
        addChildBlock("decoder", decoder);
    }

    /** Returns the decoder, with its sigmoid. */
    Generator.Builder decoder() {
        Generator.Builder builder = Generator.builder();
        for (int l = 0; l < decoderLayers.size(); l++) {
            Linear linear = decoderLayers.get(l);
            Function<String, float[]> values =
                    name -> linear.getParameters().get(name).getArray().toFloatArray();
            builder.addLayer(
                    new Layer(
                            LinearStage.of(values.apply("weight"), values.apply("bias")),
                            l + 1 < decoderLayers.size() ? Activations.RELU : Activations.SIGMOID));
        }
        return builder;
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
        NDArray logits =
                decoder.forward(
                                store,
                                new NDList(
                                        logVariance.mul(0.5f).exp().mul(inputs.get(1)).add(mean)),
                                training)
                        .head();
        int[] perImage = {1};
        NDArray crossEntropy = Activation.softPlus(logits).sub(logits.mul(images)).sum(perImage);
        NDArray divergence =
                mean.square()
                        .add(logVariance.exp())
                        .sub(logVariance)
                        .sub(1)
                        .sum(perImage)
                        .mul(0.5f);
        return new NDList(crossEntropy.add(divergence));
    }

    @Override
    protected void initializeChildBlocks(NDManager manager, DataType type, Shape... shapes) {
        encoder.initialize(manager, type, shapes[0]);
        decoder.initialize(manager, type, new Shape(1, latentSize));
    }

    @Override
    public Shape[] getOutputShapes(Shape[] shapes) {
        return new Shape[] {new Shape(shapes[0].get(0))};
    }
}
