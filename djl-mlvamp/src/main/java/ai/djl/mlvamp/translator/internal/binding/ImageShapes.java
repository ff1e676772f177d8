package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.internal.calibration.DataDescription;
import ai.djl.mlvamp.internal.io.ArraySource;
import ai.djl.mlvamp.internal.linalg.Fourier;
import ai.djl.mlvamp.internal.pixels.Layouts;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;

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

    /** Returns the layout that operators work on. A flat output that is no picture is one row. */
    static ImageShape forOperators(Generator generator) {
        boolean isFlat =
                Arrays.stream(generator.outputShape().getShape()).filter(size -> size > 1).count()
                        < 2;
        return isFlat && DataDescription.isMarkedAsRows(generator)
                ? ImageShape.grey(1, generator.outputSize())
                : of(generator);
    }

    /** Returns the layout of a problem's measured values, if they are an image, whole or shrunk. */
    static Optional<ImageShape> measured(InverseProblem problem, Arguments arguments) {
        if (problem.hasForwardModel()
                || arguments.has(Argument.MATRIX)
                || problem.operator()
                        .filter(operator -> operator.map().lastStep() instanceof Fourier)
                        .isPresent()) {
            return Optional.empty();
        }
        return Layouts.find(problem.generator())
                .flatMap(shape -> shrunk(shape, problem.measurementSize()));
    }

    /**
     * Returns a mask that has one flag for each pixel with that flag in every channel. Any other
     * mask is returned as it is.
     */
    static ArraySource forEveryChannel(ArraySource mask, ImageShape image) {
        long height = image.height();
        long width = image.width();
        long channels = image.channels();
        List<Long> plane = List.of(height, width);
        List<Long> whole =
                image.interleaved()
                        ? List.of(height, width, channels)
                        : List.of(channels, height, width);
        List<Long> oneChannel =
                image.interleaved() ? List.of(height, width, 1L) : List.of(1L, height, width);
        List<Long> shape = mask.shape();
        boolean single = shape.equals(plane) || shape.equals(oneChannel);
        List<Long> row = shape.subList(Math.min(1, shape.size()), shape.size());
        if (channels == 1
                || shape.equals(whole)
                || !(single || row.equals(plane) || row.equals(oneChannel))) {
            return mask;
        }
        int[] pixels = new int[image.size()];
        Arrays.setAll(
                pixels,
                i ->
                        image.interleaved()
                                ? i / image.channels()
                                : i % (image.height() * image.width()));
        return PickedArray.of(mask, single ? ArrayRules.SINGLE : shape.get(0), whole, pixels);
    }

    private static Optional<ImageShape> shrunk(ImageShape shape, int size) {
        int factor = (int) Math.round(Math.sqrt((double) shape.size() / size));
        return factor * factor * size == shape.size()
                        && shape.width() % factor == 0
                        && shape.height() % factor == 0
                ? Optional.of(
                        new ImageShape(
                                shape.height() / factor,
                                shape.width() / factor,
                                shape.channels(),
                                shape.interleaved()))
                : Optional.empty();
    }
}
