package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.image.Inpainting;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.internal.pixels.Canvas;
import ai.djl.mlvamp.internal.pixels.Pixels;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.modality.cv.Image;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.function.BiFunction;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Converts between pictures and one problem's measurements and posteriors. Immutable. */
public final class ImageCodec {

    private static final float WHITE_STD = 0.25f;

    private final ImageShape shape;
    private final ImageShape measured;
    private final IntFunction<ValueRange> ranges;
    private final IntFunction<ValueRange> measuredRanges;
    private final boolean resize;
    private final boolean invertMask;
    private final boolean direct;
    private final boolean keepObserved;
    private final boolean likeInput;
    private final boolean findsDamage;

    /** Refuses a problem whose signal or measurement is no image. */
    public ImageCodec(InverseProblem problem, Arguments arguments) {
        shape = ImageShapes.of(problem.generator());
        ranges = ValueRange.byValue(problem.generator(), shape.size());
        measuredRanges = ValueRange.byValue(problem.generator(), problem.measurementSize());
        resize = arguments.flag(Argument.RESIZE).orElse(false);
        invertMask = arguments.flag(Argument.INVERT_MASK).orElse(false);
        direct = problem.operator().isEmpty() && problem.likelihood().density().isEmpty();
        keepObserved = arguments.flag(Argument.KEEP_OBSERVED).orElse(true) && direct;
        likeInput = arguments.flag(Argument.LIKE_INPUT).orElse(false);
        findsDamage = arguments.flag(Argument.FIND_DAMAGE).orElse(false);
        if (likeInput && (findsDamage || !keepObserved)) {
            throw new IllegalArgumentException(
                    "likeInput changes only hidden pixels; leave it out when you find damage,"
                            + " denoise or undo an operator");
        }
        measured =
                ImageShapes.measured(problem, arguments)
                        .orElseThrow(
                                () ->
                                        new IllegalArgumentException(
                                                "The measurement is not an image; invert it as an"
                                                        + " array"));
    }

    /**
     * Builds a mask from text, as requests and flags give it.
     *
     * @param rows FIRST-LAST
     * @param rectangle X,Y,WIDTH,HEIGHT
     * @return the mask, or nothing if neither was given
     */
    public static Optional<Mask> parseMask(@Nullable String rows, @Nullable String rectangle) {
        List<Mask> masks = new ArrayList<>();
        if (rows != null) {
            int[] ends = integers(rows, "-", 2, "hideRows must be FIRST-LAST, such as 10-19");
            masks.add(Mask.hideRows(ends[0], ends[1]));
        }
        if (rectangle != null) {
            int[] box =
                    integers(
                            rectangle,
                            ",",
                            4,
                            "hideRectangle must be X,Y,WIDTH,HEIGHT, such as 8,8,12,12");
            masks.add(Mask.hideRectangle(box[0], box[1], box[2], box[3]));
        }
        return masks.stream().reduce(Mask::plus);
    }

    /** Returns a mask with its pictures read as the arguments say. */
    public Mask oriented(Mask mask) {
        return invertMask ? mask.withWhiteHidden() : mask;
    }

    /** Refuses a picture's measurement if the result would only be a copy of it. */
    public void checkSomethingIsHidden(Measurement measurement) {
        if (keepObserved && !findsDamage && hiddenShare(measurement) == 0) {
            throw new IllegalArgumentException(
                    "Nothing is hidden, as no pixel is masked or transparent; give a mask, hideRows"
                            + " or hideRectangle, or set keepObserved to false to denoise");
        }
    }

    /** Returns the share of a picture's measurement that is hidden. */
    public static double hiddenShare(Measurement measurement) {
        boolean[] observed = measurement.observed();
        return (double) IntStream.range(0, observed.length).filter(i -> !observed[i]).count()
                / observed.length;
    }

    /** Warns of a picture that is black but for levels too faint to see. */
    public Optional<String> faintness(Measurement measurement) {
        float[] values = measurement.values();
        boolean[] observed = measurement.observed();
        double brightest =
                IntStream.range(0, values.length)
                        .filter(i -> observed[i])
                        .mapToDouble(i -> measuredRanges.apply(i).share(values[i]))
                        .max()
                        .orElse(0);
        return brightest > 0 && brightest <= 1.0 / 16
                ? Optional.of(
                        "The image is all but black, as when 0s and 1s are saved as bytes, or bytes"
                                + " or twelve bits in sixteen; scale it to its type's full range")
                : Optional.empty();
    }

    /** Returns the measurement in a picture. */
    public Measurement encode(MaskedImage input) {
        Pixels pixels = new Pixels(input.image());
        if (!resize
                && (pixels.width() != measured.width() || pixels.height() != measured.height())) {
            throw new IllegalArgumentException(
                    "The image is "
                            + pixels.width()
                            + "x"
                            + pixels.height()
                            + ", but the model needs "
                            + measured.width()
                            + "x"
                            + measured.height()
                            + "; use the zoo's model photo for a picture of any size, or set"
                            + " `resize` to scale it, with likeInput to get it back at its own"
                            + " size");
        }
        boolean[] visible = oriented(input.mask()).observed(pixels.width(), pixels.height());
        float[] values = new float[measured.size()];
        boolean[] observed = new boolean[values.length];
        float[] colour = new float[3];
        for (int y = 0; y < measured.height(); y++) {
            for (int x = 0; x < measured.width(); x++) {
                boolean seen = average(pixels, visible, x, y, colour);
                for (int c = 0; seen && c < measured.channels(); c++) {
                    observed[measured.index(y, x, c)] = true;
                    values[measured.index(y, x, c)] =
                            measuredRanges
                                    .apply(measured.index(y, x, c))
                                    .at(measured.channels() == 1 ? Pixels.grey(colour) : colour[c]);
                }
            }
        }
        return Measurement.of(values, observed).withCondition(input.condition());
    }

    /**
     * Returns the pictures of a posterior.
     *
     * @throws IllegalArgumentException if it holds no estimate
     */
    public Inpainting decode(Measurement measurement, Posterior posterior) {
        if (!posterior.status().isUsable()) {
            throw new IllegalArgumentException(posterior.note());
        }
        // Behind an operator no pixel of the signal was observed.
        boolean[] observed = direct ? measurement.observed() : new boolean[shape.size()];
        BiFunction<float[], float[], Image> picture =
                (signal, restored) -> {
                    float[] levels = new float[signal.length];
                    for (int i = 0; i < levels.length; i++) {
                        levels[i] =
                                ranges.apply(i)
                                        .share(
                                                observed[i] && !keepObserved
                                                        ? signal[i]
                                                        : restored[i]);
                    }
                    return Pixels.render(levels, shape);
                };
        List<float[]> signals = posterior.signalSamples();
        List<float[]> draws = posterior.restoredSamples();
        float[] spread = posterior.restoredStd();
        float[] denoisedSpread = keepObserved ? spread : posterior.signalStd();
        for (int i = 0; i < spread.length; i++) {
            spread[i] =
                    (observed[i] ? denoisedSpread[i] : spread[i])
                            / (WHITE_STD * (ranges.apply(i).high() - ranges.apply(i).low()));
        }
        return new Inpainting(
                picture.apply(posterior.signal(), posterior.restored()),
                Pixels.render(spread, shape),
                IntStream.range(0, draws.size())
                        .mapToObj(n -> picture.apply(signals.get(n), draws.get(n)))
                        .toList(),
                posterior);
    }

    /** Returns a picture of the chances of damage, in which white is certainty. */
    public Image damage(Posterior posterior) {
        return Pixels.render(posterior.damage(), measured);
    }

    /** Returns whether {@link #likeInput} needs the input. */
    public boolean pastesFills() {
        return likeInput;
    }

    /**
     * Returns a result, with its fills pasted into the input itself if the arguments ask for that.
     */
    public Inpainting likeInput(MaskedImage given, Inpainting result) {
        if (!likeInput) {
            return result;
        }

        return new Inpainting(
                pasted(given, result.restored()),
                result.uncertainty(),
                result.samples().stream().map(sample -> pasted(given, sample)).toList(),
                result.posterior());
    }

    /** The fill is interpolated linearly. Given a mask, transparent pixels stay as they are. */
    private Image pasted(MaskedImage input, Image small) {
        Pixels source = new Pixels(input.image());
        Pixels fill = new Pixels(small);
        boolean[] visible = oriented(input.mask()).observed(source.width(), source.height());
        boolean masked = IntStream.range(0, visible.length).anyMatch(i -> !visible[i]);
        Canvas canvas = new Canvas(source, 1);
        for (int i = 0; i < visible.length; i++) {
            int x = i % source.width();
            int y = i / source.width();
            float alpha = source.at(x, y)[3];
            if (masked ? !visible[i] && alpha > 0 : alpha < 1) {
                float[] colour =
                        fill.between(
                                (x + 0.5f) * (float) fill.width() / (float) source.width() - 0.5f,
                                (y + 0.5f) * (float) fill.height() / (float) source.height()
                                        - 0.5f);
                for (int c = 0; c < canvas.channels; c++) {
                    canvas.set(x, y, c, canvas.channels == 1 ? Pixels.grey(colour) : colour[c]);
                }
                if (!masked) {
                    canvas.reveal(x, y);
                }
            }
        }
        return canvas.image();
    }

    /**
     * Averages the source pixels under one measured pixel, by area.
     *
     * @return whether all were observed; if not, no part of the pixel may be trusted
     */
    private boolean average(Pixels pixels, boolean[] visible, int x, int y, float[] colour) {
        // In these units both grids have whole-number edges.
        long left = (long) x * pixels.width();
        long top = (long) y * pixels.height();
        double[] sum = new double[3];
        for (long row = top / measured.height();
                row * measured.height() < top + pixels.height();
                row++) {
            long tall =
                    Math.min((row + 1) * measured.height(), top + pixels.height())
                            - Math.max(row * measured.height(), top);
            for (long column = left / measured.width();
                    column * measured.width() < left + pixels.width();
                    column++) {
                long wide =
                        Math.min((column + 1) * measured.width(), left + pixels.width())
                                - Math.max(column * measured.width(), left);
                float[] rgba = pixels.at((int) column, (int) row);
                if (rgba[3] < 1 || !visible[(int) (row * pixels.width() + column)]) {
                    return false;
                }
                Arrays.setAll(sum, c -> sum[c] + (double) rgba[c] * (double) (tall * wide));
            }
        }
        for (int c = 0; c < 3; c++) {
            colour[c] = (float) (sum[c] / visible.length);
        }
        return true;
    }

    private static int[] integers(String text, String separator, int count, String form) {
        String[] words = text.split(separator, -1);
        if (words.length != count
                || !Arrays.stream(words).allMatch(word -> word.trim().matches("\\d{1,9}"))) {
            throw new IllegalArgumentException(form + ", but is '" + text + "'");
        }
        return Arrays.stream(words).mapToInt(word -> Integer.parseInt(word.trim())).toArray();
    }
}
