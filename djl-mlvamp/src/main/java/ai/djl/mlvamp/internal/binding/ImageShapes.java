package ai.djl.mlvamp.internal.binding;

import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.model.Generator;
import java.util.Arrays;

/** Reads a generator's output as an image. */
public final class ImageShapes {

    private ImageShapes() {}

    /**
     * Returns the layout of a generator's output. A flat square is taken to be grey. A flat RGB
     * image could be planar or interleaved, so it is refused.
     */
    public static ImageShape of(Generator generator) {
        int[] sizes =
                Arrays.stream(generator.outputShape().getShape())
                        .filter(size -> size > 1)
                        .mapToInt(size -> (int) size)
                        .toArray();
        int side = (int) Math.round(Math.sqrt(generator.outputSize()));
        if (sizes.length < 2 && side * side == generator.outputSize()) {
            return ImageShape.grey(side, side);
        }
        if (sizes.length == 2) {
            return ImageShape.grey(sizes[0], sizes[1]);
        }
        if (sizes.length == 3 && (sizes[0] == 3 || sizes[2] == 3)) {
            return sizes[0] == 3
                    ? new ImageShape(sizes[1], sizes[2], 3, false)
                    : new ImageShape(sizes[0], sizes[1], 3, true);
        }
        throw new IllegalArgumentException(
                "The model's output "
                        + generator.outputShape()
                        + " does not tell its image layout; set imageShape, such as 28x28, 3x32x32"
                        + " (planar) or 32x32x3 (interleaved)");
    }
}
