package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.ndarray.types.Shape;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;

/** Reads generators' outputs and arrays as images. */
public final class ImageShapes {

    private ImageShapes() {}

    /**
     * Returns the layout of a generator's output. A flat square is taken to be grey. A flat RGB
     * image could be planar or interleaved, so it is refused.
     */
    public static ImageShape of(Generator generator) {
        Optional<ImageShape> layout = ImageShape.of(generator.outputShape());
        if (layout.isEmpty()) {
            throw Faults.of(
                    "The model's output %s does not tell its image layout; set imageShape, such as"
                            + " 28x28, 3x32x32 (planar) or 32x32x3 (interleaved)",
                    generator.outputShape());
        }
        return layout.get();
    }

    /** Returns the layout that operators work on. A flat output that is no picture is one row. */
    static ImageShape forOperators(Generator generator) {
        boolean isFlat = withoutOnes(axes(generator.outputShape())).size() < 2;
        return isFlat && generator.calibration().data() != Calibration.Data.UNSTATED
                ? ImageShape.grey(1, generator.outputSize())
                : of(generator);
    }

    /** Returns the layout of a problem's measured values, if they are an image, whole or shrunk. */
    static Optional<ImageShape> measured(Setup setup) {
        InverseProblem problem = setup.problem;
        ImageShape whole = ImageShape.of(setup.generator.outputShape()).orElse(null);
        if (whole == null
                || problem.hasForwardModel()
                || setup.arguments.has(Argument.MATRIX)
                || FourierArrays.lastStep(problem) != null) {
            return Optional.empty();
        }
        int size = problem.measurementSize();
        int factor = (int) Math.round(Math.sqrt((double) whole.size() / size));
        boolean divides =
                factor * factor * size == whole.size()
                        && whole.width() % factor == 0
                        && whole.height() % factor == 0;
        return divides ? Optional.of(shrunk(whole, factor)) : Optional.empty();
    }

    /** Returns a layout after blocks of a side are averaged. A single row stays one. */
    static ImageShape shrunk(ImageShape shape, int side) {
        return new ImageShape(
                Math.max(1, shape.height() / side),
                shape.width() / side,
                shape.channels(),
                shape.interleaved());
    }

    /** Returns whether a mask of this shape has one flag for all the channels of each pixel. */
    static boolean isPerPixel(List<Long> shape, ImageShape image) {
        List<List<Long>> planes =
                List.of(List.of((long) image.height(), (long) image.width()), axes(image, 1));
        List<Long> row = shape.subList(Math.min(1, shape.size()), shape.size());
        return image.channels() > 1
                && !shape.equals(axes(image, image.channels()))
                && (planes.contains(shape) || planes.contains(row));
    }

    /** Returns the pixel that one of an image's values belongs to. */
    static int pixel(ImageShape image, int place) {
        return image.interleaved()
                ? place / image.channels()
                : place % (image.height() * image.width());
    }

    /** Returns the axes of an array that has an image's layout, and so many channels. */
    static List<Long> axes(ImageShape image, long channels) {
        long height = image.height();
        long width = image.width();
        return image.interleaved()
                ? List.of(height, width, channels)
                : List.of(channels, height, width);
    }

    /** Returns a shape's sizes, as arrays state them. */
    public static List<Long> axes(Shape shape) {
        return Arrays.stream(shape.getShape()).boxed().toList();
    }

    static List<Long> withoutOnes(List<Long> axes) {
        return axes.stream().filter(side -> side != 1).toList();
    }
}
