package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.image.Inpainting;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.internal.io.NamedArrays;
import ai.djl.mlvamp.internal.io.NpyArray;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.pixels.Canvas;
import ai.djl.mlvamp.internal.pixels.Pixels;
import ai.djl.mlvamp.measure.Edges;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.window.WindowedProblem;
import ai.djl.modality.cv.Image;
import ai.djl.ndarray.types.Shape;
import ai.djl.util.Progress;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Collections;
import java.util.EnumSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Turns a generator and the arguments into a problem by windows, and pictures and arrays into its
 * data. Immutable.
 */
public final class WindowSetup implements AutoCloseable {

    private static final float WHITE_STD = 0.25f;
    private static final Set<Argument> USED =
            EnumSet.of(Argument.BLUR, Argument.BLUR_EDGES, Argument.DOWNSAMPLE, Argument.NOISE_STD);

    public final WindowedProblem problem;
    private final Generator generator;
    private final Arguments arguments;

    /**
     * Prepares the problem, or throws {@link IllegalArgumentException} if an argument does not
     * apply to windows.
     */
    public WindowSetup(Generator generator, Arguments arguments) throws IOException {
        this.generator = generator;
        this.arguments = arguments;
        for (Argument argument : Argument.values()) {
            if (arguments.has(argument)
                    && ((argument.group() == Argument.Group.PROBLEM && !USED.contains(argument))
                            || argument == Argument.RESIZE)) {
                throw new IllegalArgumentException(
                        "`" + argument.key() + "` does not apply to windows; leave it out");
            }
        }
        WindowedProblem.Builder builder =
                WindowedProblem.builder(generator)
                        .optDenoise(!arguments.flag(Argument.KEEP_OBSERVED).orElse(true));
        ValueRange.find(generator).ifPresent(range -> builder.optRange(range.low(), range.high()));
        arguments.number(Argument.NOISE_STD).ifPresent(builder::optNoiseStd);
        arguments.integer(Argument.DOWNSAMPLE).ifPresent(builder::optDownsample);
        Optional<Path> kernel = arguments.file(Argument.BLUR);
        if (kernel.isPresent()) {
            builder.optBlur(
                    NpyArray.readMatrix(kernel.get()),
                    Checks.choice(
                            "blurEdges",
                            arguments.text(Argument.BLUR_EDGES).orElse("reflect"),
                            Edges.values()));
        }
        problem = builder.build();
    }

    /** Returns whether the model is to slide over its data. */
    public static boolean applies(Generator generator, Arguments arguments) {
        return arguments.flag(Argument.WINDOWS).orElse(WindowedProblem.isForWindows(generator));
    }

    /** Returns a mask with its pictures read as the arguments say. */
    public Mask oriented(Mask mask) {
        return arguments.flag(Argument.INVERT_MASK).orElse(false) ? mask.withWhiteHidden() : mask;
    }

    /**
     * Restores a picture. With no mask its transparent pixels are filled, and with one they are
     * neither used nor changed.
     */
    public Inpainting inpaint(
            MaskedImage input, SolverOptions options, @Nullable Progress progress) {
        Pixels pixels = new Pixels(input.image());
        int channels = Math.max(pixels.isGrey() ? 1 : 3, ImageShapes.of(generator).channels());
        int plane = pixels.width() * pixels.height();
        boolean[] visible = oriented(input.mask()).observed(pixels.width(), pixels.height());
        boolean masked = IntStream.range(0, plane).anyMatch(i -> !visible[i]);
        List<ValueRange> ranges = ranges(channels);
        float[] values = new float[channels * plane];
        boolean[] observed = new boolean[values.length];
        boolean[] changed = new boolean[plane];
        for (int i = 0; i < plane; i++) {
            float[] rgba = pixels.at(i % pixels.width(), i / pixels.width());
            changed[i] =
                    masked
                            ? rgba[3] > 0 && (!visible[i] || !problem.keepsObserved())
                            : rgba[3] < 1 || !problem.keepsObserved();
            for (int c = 0; c < channels; c++) {
                values[c * plane + i] = ranges.get(c).at(rgba[c]);
                observed[c * plane + i] = visible[i] && (masked ? rgba[3] > 0 : rgba[3] >= 1);
            }
        }
        if (!options.findsDamage() && IntStream.range(0, plane).noneMatch(i -> changed[i])) {
            throw new IllegalArgumentException(
                    "Nothing is hidden, as no pixel is masked or transparent; give a mask, hideRows"
                            + " or hideRectangle, or set keepObserved to false to denoise");
        }
        Shape shape = new Shape(channels, pixels.height(), pixels.width());
        Posterior result =
                problem.solve(Measurement.of(values, observed), shape, options, progress);
        float[] damage = result.damage();
        for (int i = 0; i < damage.length; i++) {
            changed[i % plane] |= damage[i] > 0.5;
        }
        Shape whole = problem.restoredShape(shape);
        ImageShape layout = new ImageShape((int) whole.get(1), (int) whole.get(2), channels, false);
        float[] spread = result.restoredStd();
        for (int i = 0; i < spread.length; i++) {
            ValueRange range = ranges.get(i / (spread.length / channels));
            spread[i] /= WHITE_STD * (range.high() - range.low());
        }
        Function<float[], Image> picture =
                restored -> paint(pixels, layout, restored, ranges, changed, !masked);
        return new Inpainting(
                picture.apply(result.restored()),
                Pixels.render(spread, layout),
                result.restoredSamples().stream().map(picture).toList(),
                result);
    }

    /** Returns a picture of the chances of damage in an input, in which white is certainty. */
    public static Image damage(Image input, Posterior posterior) {
        float[] chances = posterior.damage();
        return Pixels.render(
                chances,
                new ImageShape(
                        input.getHeight(),
                        input.getWidth(),
                        chances.length / input.getHeight() / input.getWidth(),
                        false));
    }

    private static Image paint(
            Pixels source,
            ImageShape layout,
            float[] restored,
            List<ValueRange> ranges,
            boolean[] changed,
            boolean reveals) {
        int factor = layout.width() / source.width();
        Canvas canvas = new Canvas(source, factor);
        for (int y = 0; y < layout.height(); y++) {
            for (int x = 0; x < layout.width(); x++) {
                for (int c = 0;
                        c < canvas.channels && changed[y / factor * source.width() + x / factor];
                        c++) {
                    canvas.set(x, y, c, ranges.get(c).share(restored[layout.index(y, x, c)]));
                    if (reveals) {
                        canvas.reveal(x, y);
                    }
                }
            }
        }
        return canvas.image();
    }

    private List<ValueRange> ranges(int channels) {
        List<ValueRange> own = NormalizeArgument.stored(generator);
        return own.size() == channels
                ? own
                : Collections.nCopies(channels, ValueRange.of(generator));
    }

    /**
     * Checks arrays of pictures x channels x height x width, of which the first axes may be left
     * out.
     */
    public WindowArrays arrays(NamedArrays named) {
        return new WindowArrays(named, arguments, () -> ValueRange.of(generator));
    }

    @Override
    public void close() {
        problem.close();
    }
}
