package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.internal.io.ArraySource;
import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.linalg.Fourier;
import ai.djl.mlvamp.internal.linalg.Planes;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.solver.InverseProblem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;

/** Reads arrays with an entry for every frequency of an image, of which an operator keeps some. */
final class FourierArrays {
    private final List<Long> axes;
    private final ImageShape layout;
    private final int size;

    /** For each measured value, its place among the parts of an image of complex numbers. */
    private final int[] parts;

    private FourierArrays(Fourier fourier) {
        Planes image = fourier.image();
        axes = axes(image.height(), image.width(), image.channels(), image.interleaved());
        layout =
                new ImageShape(
                        image.height(), image.width(), image.channels(), image.interleaved());
        size = fourier.inputs();
        parts = fourier.keptParts();
    }

    /** Returns the reader, if the arguments or an array's type say that it holds frequencies. */
    static Optional<FourierArrays> of(
            InverseProblem problem, Arguments arguments, ArraySource input) {
        return problem.operator()
                .filter(operator -> !problem.hasForwardModel())
                .filter(any -> arguments.has(Argument.FOURIER) || input.type().isComplex())
                .map(
                        operator ->
                                operator.map().lastStep() instanceof Fourier fourier
                                        ? new FourierArrays(fourier)
                                        : null);
    }

    /** Returns the operator of a file of kept frequencies. */
    static Operator operator(Path file, ImageShape image) throws IOException {
        List<Long> plane = axes(image.height(), image.width(), 1, false);
        List<Long> whole =
                axes(image.height(), image.width(), image.channels(), image.interleaved());
        try (NpyArray array = NpyArray.open(file)) {
            List<Long> given = withoutOnes(array.shape());
            if (!given.equals(plane) && !given.equals(whole)) {
                throw array.problem(
                        "The Fourier mask has shape "
                                + array.shapeText()
                                + ", but needs the image's, "
                                + plane
                                + "; give masks that differ from row to row as the mask");
            }
            float[] flags = array.all();
            try {
                return Operator.fourier(image, Measurement.readMask(flags, false));
            } catch (IllegalArgumentException e) {
                throw array.problem(String.valueOf(e.getMessage()));
            }
        }
    }

    /**
     * Returns the kept parts of a complex array, or of a real one with the parts on a last axis.
     */
    ArraySource values(ArraySource input) {
        List<Long> shape = input.shape();
        if (input.type().isComplex()) {
            return kept(input.parts(), "input", shape, parts);
        }
        List<Long> rest = shape.subList(0, Math.max(shape.size() - 1, 0));
        if (!input.type().isFloating()
                || shape.isEmpty()
                || shape.get(rest.size()) != 2
                || !endsWith(withoutOnes(rest), axes)) {
            throw input.problem(
                    "Fourier data must be complex, but the input is real; give fft2(x,"
                            + " norm=\"ortho\") in the image's shape, "
                            + axes
                            + ", or its real and imaginary parts on one more axis of 2");
        }
        return kept(input, "input", rest, parts);
    }

    /** Returns a mask of frequencies as a mask of their kept parts. */
    ArraySource mask(ArraySource given) {
        ArraySource mask = ImageShapes.forEveryChannel(given, layout);
        return kept(mask, "mask", mask.shape(), Arrays.stream(parts).map(p -> p / 2).toArray());
    }

    private ArraySource kept(ArraySource source, String what, List<Long> shape, int[] indices) {
        long rows;
        try {
            rows = ArrayRules.countRows(what, shape, size);
        } catch (IllegalArgumentException e) {
            throw source.problem(
                    e.getMessage() + ", one for every frequency of fft2, whether kept or not");
        }
        boolean single = rows == ArrayRules.SINGLE;
        List<Long> given = withoutOnes(shape.subList(single ? 0 : 1, shape.size()));
        if (given.size() > 1 && !given.equals(axes)) {
            throw source.problem(
                    "Each "
                            + what
                            + " is "
                            + given
                            + ", but the image is "
                            + axes
                            + "; transpose it to match");
        }
        return PickedArray.of(source, rows, List.of((long) indices.length), indices);
    }

    private static List<Long> axes(long height, long width, long channels, boolean interleaved) {
        return withoutOnes(
                interleaved ? List.of(height, width, channels) : List.of(channels, height, width));
    }

    private static List<Long> withoutOnes(List<Long> shape) {
        return shape.stream().filter(side -> side != 1).toList();
    }

    private static boolean endsWith(List<Long> shape, List<Long> end) {
        return shape.subList(Math.max(shape.size() - end.size(), 0), shape.size()).equals(end);
    }
}
