package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Fourier;
import ai.djl.mlvamp.internal.linalg.Planes;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.ndarray.types.Shape;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Reads arrays with an entry for every frequency of an image, of which an operator keeps some.
 *
 * @param layout the image
 * @param parts for each measured value, its place among the parts of an image of complex numbers
 */
@SuppressWarnings("ArrayRecordComponent") // never compared
record FourierArrays(ImageShape layout, int[] parts) {
    private static final String WHOLE = " (with every frequency of fft2, whether kept or not)";

    /** Returns the reader, if the arguments or an array's type say that it holds frequencies. */
    static @Nullable FourierArrays of(Setup setup, NpyArray input) {
        Fourier fourier = lastStep(setup.problem);
        if (fourier == null
                || !(setup.arguments.has(Argument.FOURIER) || input.type().isComplex())) {
            return null;
        }
        Planes own = fourier.image();
        ImageShape layout =
                new ImageShape(own.height(), own.width(), own.channels(), own.interleaved());
        return new FourierArrays(layout, fourier.keptParts());
    }

    /** Returns the Fourier transform that a problem's measurement ends in, if it does. */
    static @Nullable Fourier lastStep(InverseProblem problem) {
        Operator last = problem.hasForwardModel() ? null : problem.operator().orElse(null);
        return last != null && last.map().lastStep() instanceof Fourier fourier ? fourier : null;
    }

    /** Returns the operator of a file of kept frequencies. */
    static Operator operator(Path file, ImageShape image) throws IOException {
        List<Long> plane = ImageShapes.withoutOnes(ImageShapes.axes(image, 1));
        try (NpyArray array = NpyArray.open(file)) {
            List<Long> given = ImageShapes.withoutOnes(array.shape());
            if (!given.equals(plane) && !given.equals(axes(image))) {
                throw Faults.of(
                        "%s: The Fourier mask has shape %s, but needs the image's, %s; give masks"
                                + " that differ from row to row as the mask",
                        file, array.shapeText(), plane);
            }
            float[] flags = array.all();
            try {
                return Operator.fourier(image, Measurement.readMask(flags, false));
            } catch (IllegalArgumentException e) {
                throw Faults.at(file, e);
            }
        }
    }

    /** Reads the kept parts of a complex array, or of a real one with the parts on a last axis. */
    RowReader values(NpyArray input) {
        NpyArray real = input.type().isComplex() ? input.parts() : input;
        List<Long> shape = real.shape();
        List<Long> rest = shape.subList(0, Math.max(shape.size() - 1, 0));
        List<Long> axes = axes(layout);
        List<Long> sides = ImageShapes.withoutOnes(rest);
        boolean paired =
                input.type().isFloating()
                        && shape.lastIndexOf(2L) == rest.size()
                        && sides.subList(Math.max(sides.size() - axes.size(), 0), sides.size())
                                .equals(axes);
        if (!input.type().isComplex() && !paired) {
            String form =
                    "Fourier data must be complex, but the input is real; give fft2(x,"
                            + " norm=\"ortho\") in the image's shape, %s, or its real and imaginary"
                            + " parts on one more axis of 2";
            throw input.problem(form.formatted(axes));
        }
        RowReader whole = new RowReader(real, "input" + WHOLE, rest, layout.size());
        return whole.laidOutAs(new Shape(axes)).picking(parts.length, n -> parts[n]);
    }

    /** Reads a flag or a level for each frequency, as one for each of the kept parts. */
    RowReader perValue(NpyArray source, String what) {
        return RowReader.perValue(
                        source, what + WHOLE, new Shape(axes(layout)), Optional.of(layout))
                .picking(parts.length, n -> parts[n] / 2);
    }

    private static List<Long> axes(ImageShape image) {
        return ImageShapes.withoutOnes(ImageShapes.axes(image, image.channels()));
    }
}
