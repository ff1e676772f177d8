package ai.djl.mlvamp.internal.pixels;

import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.model.Generator;
import java.util.Arrays;
import java.util.Optional;

/** Tells from a generator's output shape how it is laid out as an image. */
public final class Layouts {
    private Layouts() {}

    /** Returns the layout, if the shape tells it. A flat square is taken to be grey. */
    public static Optional<ImageShape> find(Generator generator) {
        int[] sizes =
                Arrays.stream(generator.outputShape().getShape())
                        .filter(size -> size > 1)
                        .mapToInt(size -> (int) size)
                        .toArray();
        int side = (int) Math.round(Math.sqrt(generator.outputSize()));
        if (sizes.length < 2 && side * side == generator.outputSize()) {
            return Optional.of(ImageShape.grey(side, side));
        }
        if (sizes.length == 2) {
            return Optional.of(ImageShape.grey(sizes[0], sizes[1]));
        }
        if (sizes.length == 3 && (sizes[0] == 3 || sizes[2] == 3)) {
            return Optional.of(
                    sizes[0] == 3
                            ? new ImageShape(sizes[1], sizes[2], 3, false)
                            : new ImageShape(sizes[0], sizes[1], 3, true));
        }
        return Optional.empty();
    }
}
