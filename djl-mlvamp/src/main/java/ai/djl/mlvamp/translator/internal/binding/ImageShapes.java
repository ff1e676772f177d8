package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.internal.pixels.Layouts;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.model.Generator;

/** Reads a generator's output as an image. */
public final class ImageShapes {

    private ImageShapes() {}

    /**
     * Returns the layout of a generator's output. A flat square is taken to be grey. A flat RGB
     * image could be planar or interleaved, so it is refused.
     */
    public static ImageShape of(Generator generator) {
        return Layouts.find(generator)
                .orElseThrow(
                        () ->
                                new IllegalArgumentException(
                                        "The model's output "
                                                + generator.outputShape()
                                                + " does not tell its image layout; set imageShape,"
                                                + " such as 28x28, 3x32x32 (planar) or 32x32x3"
                                                + " (interleaved)"));
    }
}
