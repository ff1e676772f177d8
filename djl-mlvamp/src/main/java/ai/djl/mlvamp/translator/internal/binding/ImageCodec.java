package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.image.Inpainting;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.internal.pixels.Canvas;
import ai.djl.mlvamp.internal.pixels.Pixels;
import ai.djl.mlvamp.internal.pixels.Resampling;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.modality.cv.Image;
import ai.djl.ndarray.types.Shape;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Turns pictures into measurements, and their posteriors into pictures. Immutable. */
public final class ImageCodec {

    /** The standard deviation that an uncertainty map shows as white, as a share of the range. */
    private static final float WHITE_STD = 0.25f;

    private static final String NO_IMAGE = "The measurement is not an image; invert it as an array";
    private static final String FAINT =
            "The image is all but black, as when 0s and 1s are saved as bytes, or bytes or twelve"
                    + " bits in sixteen; scale it to its type's full range";

    private final Setup setup;
    private final ImageShape output;

    /** The layout of what a model of whole pictures measures. */
    private final ImageShape measured;

    /** Whether results are painted into a copy of the input. */
    private final boolean likeInput;

    /** Refuses a problem whose signal or measurement is no image. */
    public ImageCodec(Setup setup) {
        this.setup = setup;
        output = ImageShapes.of(setup.problem.generator());
        // A model with no black and white is refused now, and not at its first picture.
        ValueRange.of(setup.problem.generator());
        likeInput = setup.slides() || setup.arguments.isSet(Argument.LIKE_INPUT);
        if (likeInput
                && !setup.slides()
                && (setup.options.findsDamage() || !setup.keepsObserved())) {
            throw new IllegalArgumentException(
                    "likeInput changes only hidden pixels; leave it out when you find damage,"
                            + " denoise or undo an operator");
        }
        measured =
                ImageShapes.measured(setup)
                        .orElseThrow(() -> new IllegalArgumentException(NO_IMAGE));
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
        return setup.arguments.isSet(Argument.INVERT_MASK) ? mask.withWhiteHidden() : mask;
    }

    /** Refuses a picture's measurement if the result would only be a copy of it. */
    public void checkSomethingIsHidden(Measurement measurement) {
        if (setup.keepsObserved()
                && !setup.options.findsDamage()
                && hiddenShare(measurement) == 0) {
            throw new IllegalArgumentException(
                    "Nothing is hidden, as no pixel is masked or transparent; give a mask, hideRows"
                            + " or hideRectangle, or set keepObserved to false to denoise");
        }
    }

    /** Returns the share of a picture's measurement that is hidden. */
    public static double hiddenShare(Measurement measurement) {
        boolean[] observed = measurement.observed();
        int hidden = 0;
        for (boolean seen : observed) {
            hidden += seen ? 0 : 1;
        }
        return (double) hidden / observed.length;
    }

    /** Returns the request to restore a picture. Its reply refuses a posterior with no estimate. */
    public Request<Inpainting> read(MaskedImage input) {
        Source picture = new Source(input);
        Measurement measurement = picture.measure().withCondition(input.condition());
        return new Request<>(
                List.of(measurement),
                (posteriors, warnings) -> {
                    if (!setup.slides() && isFaint(measurement)) {
                        warnings.accept("levels", FAINT);
                    }
                    return picture.restore(measurement, posteriors.get(0));
                });
    }

    /** Returns the measurement in a picture. */
    public Measurement encode(MaskedImage input) {
        return read(input).measurements().get(0);
    }

    /** Returns a picture of the chances of damage, in which white is certainty. */
    public Image damage(Measurement measurement, Posterior posterior) {
        return Pixels.render(
                posterior.damage(), measurement.shape().map(ImageCodec::planar).orElse(measured));
    }

    /** Returns whether a picture is black but for levels too faint to see. */
    private boolean isFaint(Measurement measurement) {
        float[] values = measurement.values();
        boolean[] observed = measurement.observed();
        IntFunction<ValueRange> ranges = setup.ranges(values.length);
        float brightest = 0;
        for (int i = 0; i < values.length; i++) {
            brightest = Math.max(brightest, observed[i] ? ranges.apply(i).share(values[i]) : 0);
        }
        return brightest > 0 && brightest <= 1f / 16;
    }

    private static ImageShape planar(Shape shape) {
        return new ImageShape((int) shape.get(1), (int) shape.get(2), (int) shape.get(0), false);
    }

    private static int[] integers(String text, String separator, int count, String form) {
        String[] words = text.split(separator, -1);
        if (words.length != count
                || !Arrays.stream(words).allMatch(word -> word.trim().matches("\\d{1,9}"))) {
            throw new IllegalArgumentException(form + ", but is '" + text + "'");
        }
        return Arrays.stream(words).mapToInt(word -> Integer.parseInt(word.trim())).toArray();
    }

    /** One input, with the layouts of its measurement and its estimate. */
    private final class Source {

        private final Pixels pixels;
        private final ImageShape given;
        private final ImageShape restored;
        private final boolean[] visible;

        /** Without a mask, the transparent pixels are the ones to fill. */
        private final boolean masked;

        Source(MaskedImage input) {
            pixels = new Pixels(input.image());
            int width = pixels.width();
            int height = pixels.height();
            Shape own =
                    new Shape(Math.max(pixels.isGrey() ? 1 : 3, output.channels()), height, width);
            given = setup.slides() ? planar(own) : measured;
            restored = setup.slides() ? planar(setup.restoredShape(own)) : output;
            if (!setup.arguments.isSet(Argument.RESIZE)
                    && (width != given.width() || height != given.height())) {
                throw new IllegalArgumentException(
                        String.format(
                                Locale.ROOT,
                                "The image is %dx%d, but the model needs %dx%d; use the zoo's model"
                                    + " photo for a picture of any size, or set `resize` to scale"
                                    + " it, with likeInput to get it back at its own size",
                                width,
                                height,
                                given.width(),
                                given.height()));
            }
            visible = oriented(input.mask()).observed(width, height);
            masked = IntStream.range(0, visible.length).anyMatch(i -> !visible[i]);
        }

        /** The levels under the mask are kept, so that a diagnosis can try it inverted. */
        Measurement measure() {
            IntFunction<ValueRange> ranges = setup.ranges(given.size());
            float[] values = new float[given.size()];
            boolean[] observed = new boolean[values.length];
            float[] mean = new float[4];
            boolean scales = given.width() != pixels.width() || given.height() != pixels.height();
            boolean usesTranslucent = masked && setup.slides();
            for (int y = 0; y < given.height(); y++) {
                for (int x = 0; x < given.width(); x++) {
                    float[] rgba = scales ? mean : pixels.at(x, y);
                    boolean seen =
                            scales
                                    ? Resampling.average(pixels, i -> visible[i], given, x, y, mean)
                                    : visible[y * given.width() + x];
                    boolean known = usesTranslucent ? rgba[3] > 0 : rgba[3] >= 1;
                    for (int c = 0; c < given.channels(); c++) {
                        int i = given.index(y, x, c);
                        float level = given.channels() == 1 ? Pixels.grey(rgba) : rgba[c];
                        values[i] = known ? ranges.apply(i).at(level) : Float.NaN;
                        observed[i] = seen && known;
                    }
                }
            }
            Measurement measurement = Measurement.of(values, observed);
            return setup.slides()
                    ? measurement.withShape(new Shape(ImageShapes.axes(given, given.channels())))
                    : measurement;
        }

        Inpainting restore(Measurement measurement, Posterior posterior) {
            if (!posterior.status().isUsable()) {
                throw new IllegalArgumentException(posterior.note());
            }
            float[] estimate = posterior.restored();
            float[] spread = posterior.restoredStd();
            List<float[]> draws = posterior.restoredSamples();
            if (setup.seesPixels() && !setup.keepsObserved()) {
                // Denoised pixels are the generator's, where the restored ones are the input's.
                boolean[] observed = measurement.observed();
                copy(posterior.signal(), estimate, observed);
                copy(posterior.signalStd(), spread, observed);
                List<float[]> signals = posterior.signalSamples();
                for (int n = 0; n < draws.size(); n++) {
                    copy(signals.get(n), draws.get(n), observed);
                }
            }
            IntFunction<ValueRange> ranges = setup.ranges(spread.length);
            for (int i = 0; i < spread.length; i++) {
                spread[i] /= WHITE_STD * (ranges.apply(i).high() - ranges.apply(i).low());
            }
            BitSet wrong = new BitSet();
            float[] damage = posterior.damage();
            for (int i = 0; likeInput && i < damage.length; i++) {
                if (damage[i] > 0.5) {
                    wrong.set(i % visible.length);
                }
            }
            List<Image> samples = draws.stream().map(draw -> show(draw, wrong)).toList();
            return new Inpainting(
                    show(estimate, wrong), Pixels.render(spread, restored), samples, posterior);
        }

        private static void copy(float[] from, float[] to, boolean[] chosen) {
            for (int i = 0; i < to.length; i++) {
                to[i] = chosen[i] ? from[i] : to[i];
            }
        }

        /** Turns values into levels in place, and returns their picture. */
        private Image show(float[] values, BitSet wrong) {
            IntFunction<ValueRange> ranges = setup.ranges(values.length);
            for (int i = 0; i < values.length; i++) {
                values[i] = ranges.apply(i).share(values[i]);
            }
            return likeInput ? paint(values, wrong) : Pixels.render(values, restored);
        }

        /** Paints into a copy of the input. Given a mask, transparent pixels stay as they are. */
        private Image paint(float[] levels, BitSet wrong) {
            int zoom = restored.width() / given.width();
            int width = zoom * pixels.width();
            int height = zoom * pixels.height();
            boolean everywhere = !setup.keepsObserved();
            Canvas canvas = new Canvas(pixels, zoom);
            float[] rgb = new float[3];
            for (int y = 0; y < height; y++) {
                for (int x = 0; x < width; x++) {
                    int source = y / zoom * pixels.width() + x / zoom;
                    float alpha = pixels.hasAlpha() ? pixels.at(x / zoom, y / zoom)[3] : 1;
                    boolean hidden = masked ? !visible[source] : alpha < 1;
                    if (wrong.get(source) || ((hidden || everywhere) && (alpha > 0 || !masked))) {
                        double across = (x + 0.5) * restored.width() / width - 0.5;
                        double down = (y + 0.5) * restored.height() / height - 0.5;
                        Resampling.between(levels, restored, across, down, rgb);
                        canvas.paint(x, y, rgb, !masked);
                    }
                }
            }
            return canvas.image();
        }
    }
}
