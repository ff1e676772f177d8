package ai.djl.mlvamp.translator.internal.binding;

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
import org.jspecify.annotations.Nullable;

/** Reads arrays with an entry for every frequency of an image, of which an operator keeps some. */
final class FourierArrays {

    private final ImageShape layout;
    private final List<Long> axes;

    /** For each measured value, its place among the parts of an image of complex numbers. */
    private final int[] parts;

    private FourierArrays(Fourier fourier) {
        Planes image = fourier.image();
        layout =
                new ImageShape(
                        image.height(), image.width(), image.channels(), image.interleaved());
        axes = ImageShapes.withoutOnes(ImageShapes.axes(layout, layout.channels()));
        parts = fourier.keptParts();
    }

    /** Returns the reader, if the arguments or an array's type say that it holds frequencies. */
    static @Nullable FourierArrays of(Setup setup, NpyArray input) {
        Fourier fourier = lastStep(setup.problem);
        boolean whole = setup.arguments.has(Argument.FOURIER) || input.type().isComplex();
        return fourier != null && whole ? new FourierArrays(fourier) : null;
    }

    /** Returns the Fourier transform that a problem's measurement ends in, if it does. */
    static @Nullable Fourier lastStep(InverseProblem problem) {
        Operator operator = problem.hasForwardModel() ? null : problem.operator().orElse(null);
        return operator != null && operator.map().lastStep() instanceof Fourier fourier
                ? fourier
                : null;
    }

    /** Returns the operator of a file of kept frequencies. */
    static Operator operator(Path file, ImageShape image) throws IOException {
        List<Long> plane = ImageShapes.withoutOnes(ImageShapes.axes(image, 1));
        List<Long> whole = ImageShapes.withoutOnes(ImageShapes.axes(image, image.channels()));
        try (NpyArray array = NpyArray.open(file)) {
            List<Long> given = ImageShapes.withoutOnes(array.shape());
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

    /** Reads the kept parts of a complex array, or of a real one with the parts on a last axis. */
    RowReader values(NpyArray input) {
        NpyArray real = input.type().isComplex() ? input.parts() : input;
        List<Long> shape = real.shape();
        List<Long> rest = shape.subList(0, Math.max(shape.size() - 1, 0));
        boolean paired =
                input.type().isFloating()
                        && !shape.isEmpty()
                        && shape.get(rest.size()) == 2
                        && endsWith(ImageShapes.withoutOnes(rest), axes);
        if (!input.type().isComplex() && !paired) {
            throw input.problem(
                    "Fourier data must be complex, but the input is real; give fft2(x,"
                            + " norm=\"ortho\") in the image's shape, "
                            + axes
                            + ", or its real and imaginary parts on one more axis of 2");
        }
        return new RowReader(real, "input", rest, layout.size(), parts).laidOutAs(axes);
    }

    /** Reads a flag or a level for each frequency, as one for each of the kept parts. */
    RowReader perValue(NpyArray mask, String what) {
        int[] places = Arrays.stream(parts).map(part -> part / 2).toArray();
        if (!ImageShapes.isPerPixel(mask.shape(), layout)) {
            return new RowReader(mask, what, mask.shape(), layout.size(), places).laidOutAs(axes);
        }
        int plane = layout.height() * layout.width();
        Arrays.setAll(
                places,
                n -> layout.interleaved() ? places[n] / layout.channels() : places[n] % plane);
        return new RowReader(mask, what, mask.shape(), plane, places);
    }

    private static boolean endsWith(List<Long> shape, List<Long> end) {
        return shape.subList(Math.max(shape.size() - end.size(), 0), shape.size()).equals(end);
    }
}
