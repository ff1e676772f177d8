package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.types.Shape;
import ai.djl.nn.Activation;
import ai.djl.nn.Block;
import ai.djl.nn.Blocks;
import ai.djl.nn.SequentialBlock;
import ai.djl.nn.convolutional.Conv2d;
import ai.djl.nn.core.Linear;
import java.util.List;
import java.util.stream.Collectors;

/**
 * The layers of a VAE. Both of its halves take and give flat rows.
 *
 * @param widths the latent's size, then the dense hidden layers'
 * @param channels the channels of the decoder's feature maps, each twice as high and wide as the
 *     one before and the last half the image's size; none for a dense decoder
 */
record Architecture(ImageShape image, List<Integer> widths, List<Integer> channels) {

    /** With its gradient and Adam's two moments, a layer of this many weights takes 1 GiB. */
    private static final long MOST_WEIGHTS = 1 << 26;

    /** An importer refuses a larger feature map, and would do so only after the training. */
    private static final long MOST_IN_A_MAP = 1 << 23;

    Architecture {
        int side = Math.min(image.height(), image.width());
        int mostMaps = Integer.SIZE - 1 - Integer.numberOfLeadingZeros(side);
        if (channels.size() > mostMaps) {
            throw Faults.of(
                    "Each number in `channels` doubles the size, so a side of %s pixels allows at"
                            + " most %s; give fewer",
                    side, mostMaps);
        }
        long first = channels.isEmpty() ? image.size() : mapSize(image, channels, 0);
        boolean tooLarge = first * widths.get(widths.size() - 1) > MOST_WEIGHTS;
        for (int map = 0; map < channels.size(); map++) {
            tooLarge |= mapSize(image, channels, map) > MOST_IN_A_MAP;
        }
        if (tooLarge) {
            throw new IllegalArgumentException(
                    "The decoder would be too large; use a smaller `imageShape`, smaller `widths`,"
                            + " or a longer list of smaller `channels`");
        }
    }

    int latentSize() {
        return widths.get(0);
    }

    /** Returns the map from an image to the latent's mean and log variance. */
    Block encoder() {
        SequentialBlock encoder = new SequentialBlock();
        if (!channels.isEmpty()) {
            Shape planes = new Shape(-1, image.channels(), image.height(), image.width());
            encoder.addSingleton(x -> x.reshape(planes), "unflatten");
            for (int map = channels.size() - 1; map >= 0; map--) {
                encoder.add(convolution(channels.get(map), 4, 2)).add(Activation.reluBlock());
            }
            encoder.add(Blocks.batchFlattenBlock());
        }
        for (int layer = widths.size() - 1; layer > 0; layer--) {
            encoder.add(dense(widths.get(layer))).add(Activation.reluBlock());
        }
        return encoder.add(dense(2L * latentSize()));
    }

    /** Returns the map from a latent to the pixels' logits. */
    Block decoder() {
        SequentialBlock decoder = new SequentialBlock();
        widths.stream().skip(1).forEach(n -> decoder.add(dense(n)).add(Activation.reluBlock()));
        if (channels.isEmpty()) {
            return decoder.add(dense(image.size()));
        }
        int height = halved(image.height(), channels.size());
        int width = halved(image.width(), channels.size());
        decoder.add(dense(mapSize(image, channels, 0))).add(Activation.reluBlock());
        decoder.addSingleton(x -> x.reshape(-1, channels.get(0), height, width), "unflatten");
        for (int count : channels.subList(1, channels.size())) {
            decoder.add(doubling(count)).add(Activation.reluBlock());
            decoder.add(convolution(count, 3, 1)).add(Activation.reluBlock());
        }
        decoder.add(doubling(image.channels()));
        if (height << channels.size() > image.height()
                || width << channels.size() > image.width()) {
            decoder.addSingleton(
                    x -> x.get(":, :, :{}, :{}", image.height(), image.width()), "crop");
        }
        return decoder.add(Blocks.batchFlattenBlock());
    }

    @Override
    public String toString() {
        String maps = channels.isEmpty() ? "" : " with feature maps of " + joined(channels);
        return joined(widths) + "-" + image.size() + maps;
    }

    private static String joined(List<Integer> sizes) {
        return sizes.stream().map(String::valueOf).collect(Collectors.joining("-"));
    }

    private static long mapSize(ImageShape image, List<Integer> channels, int map) {
        int doublings = channels.size();
        long first = (long) halved(image.height(), doublings) * halved(image.width(), doublings);
        return (channels.get(map) * first) << (2 * map);
    }

    /** Rounds up, so that doubling as often covers the side. */
    private static int halved(int side, int times) {
        return ((side - 1) >> times) + 1;
    }

    private static Block dense(long units) {
        return Linear.builder().setUnits(units).build();
    }

    private static Block convolution(int filters, int kernel, int stride) {
        Conv2d.Builder builder =
                Conv2d.builder().setFilters(filters).setKernelShape(new Shape(kernel, kernel));
        return builder.optStride(new Shape(stride, stride)).optPadding(new Shape(1, 1)).build();
    }

    /** DJL's PyTorch engine has no transposed convolution, so a pixel shuffle doubles the size. */
    private static Block doubling(int filters) {
        return new SequentialBlock()
                .add(convolution(4 * filters, 3, 1))
                .addSingleton(Architecture::pixelShuffle, "pixelShuffle");
    }

    private static NDArray pixelShuffle(NDArray x) {
        long filters = x.getShape().get(1) / 4;
        return x.reshape(-1, filters, 2, 2, x.getShape().get(2), x.getShape().get(3))
                .transpose(0, 1, 4, 2, 5, 3)
                .reshape(-1, filters, 2 * x.getShape().get(2), 2 * x.getShape().get(3));
    }
}
