package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.image.Inpainting;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.internal.pixels.Pixels;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Likelihood;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.modality.cv.Image;
import ai.djl.ndarray.types.Shape;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Turns pictures into measurements, and their posteriors into pictures. Immutable. */
public final class ImageCodec {

    /** The topic of what is said about a mask. */
    public static final String MASK_TOPIC = "mask";

    private static final String NO_IMAGE = "The measurement is not an image; invert it as an array";
    private static final String NEGATIVE =
            "The picture fits the model only as a negative, so it is solved as one and swapped"
                    + " back";
    private static final String OVERRULE = "; set `levels` to 0,1 to overrule that";

    final Setup setup;
    final ImageShape output;

    /** The layout of what a model of whole pictures measures. */
    final ImageShape measured;

    /** Whether results are painted into a copy of the input. */
    final boolean likeInput;

    /** The picture's levels that the arguments state to be black and white. */
    private final @Nullable ValueRange levels;

    /** Refuses a problem whose signal or measurement is no image. */
    public ImageCodec(Setup setup) {
        this.setup = setup;
        output = ImageShapes.of(setup.problem.generator());
        // A model with no black and white is refused now, and not at its first picture.
        ValueRange.of(setup.problem.generator());
        likeInput = setup.slides() || setup.arguments.flag(Argument.LIKE_INPUT).orElse(true);
        levels =
                setup.arguments
                        .parsed(
                                Argument.LEVELS,
                                "two different levels, such as 0,1 or 1,0",
                                ImageCodec::parseLevels)
                        .orElse(null);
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

    /** Refuses a picture's request if the result would only be a copy of it. */
    public void checkSomethingIsHidden(Request<?> request) {
        Setup own = request.setupOr(setup);
        if (own.keepsObserved()
                && !own.options.findsDamage()
                && hiddenShare(request.measurements().get(0)) == 0) {
            throw new IllegalArgumentException(
                    "Nothing is hidden, as no pixel is masked or transparent; give a mask, hideRows"
                            + " or hideRectangle, or set keepObserved to false to denoise");
        }
    }

    /** Returns the share of a picture's measurement that is hidden. */
    public static double hiddenShare(Measurement measurement) {
        int hidden = 0;
        for (int i = 0; i < measurement.size(); i++) {
            hidden += measurement.isObserved(i) ? 0 : 1;
        }
        return (double) hidden / measurement.size();
    }

    /** Returns the request to restore a picture. Its reply refuses a posterior with no estimate. */
    public Request<Inpainting> read(MaskedImage input) {
        if (setup.isFree()) {
            Setup sized = setup.forSize(input.image().getHeight(), input.image().getWidth());
            return new ImageCodec(sized).read(input).on(sized);
        }
        Mask mask = input.mask();
        if (setup.arguments.has(Argument.INVERT_MASK)) {
            mask =
                    setup.arguments.isSet(Argument.INVERT_MASK)
                            ? mask.withWhiteHidden()
                            : mask.withBlackHidden();
        }
        SourcePicture picture = new SourcePicture(this, input.image(), mask, input.condition());
        if (levels != null || setup.slides()) {
            return picture.request(Objects.requireNonNullElse(levels, SourcePicture.AS_STORED), "");
        }
        float white = picture.white();
        String scaled =
                white == 1
                        ? ""
                        : "The picture uses few of its type's levels, so "
                                + white
                                + " of their range is taken as white";
        Request<Inpainting> plain =
                picture.request(new ValueRange(0, white), white == 1 ? "" : scaled + OVERRULE);
        Likelihood.Kind kind = setup.problem.likelihood().kind();
        if (kind != Likelihood.Kind.GAUSSIAN && kind != Likelihood.Kind.BERNOULLI) {
            return plain;
        }
        String swapped = (white == 1 ? "" : scaled + ". ") + NEGATIVE + OVERRULE;
        return new Request<>(
                plain.measurements(),
                plain.reply(),
                setup,
                () -> picture.request(new ValueRange(white, 0), swapped));
    }

    /** Returns the measurement in a picture. */
    public Measurement encode(MaskedImage input) {
        return read(input).measurements().get(0);
    }

    /** Returns a picture of the chances of damage, in which white is certainty. */
    public Image damage(Measurement measurement, Posterior posterior) {
        ImageShape shape = measurement.shape().map(ImageCodec::planar).orElse(measured);
        return Pixels.render(posterior::damage, shape, shape.width(), shape.height());
    }

    private static ValueRange parseLevels(String text) {
        double[] ends = Arguments.split(text, ",");
        if (ends.length != 2
                || !(Math.abs(ends[1] - ends[0]) > 1e-9)
                || !Float.isFinite((float) (ends[1] - ends[0]))) {
            throw new NumberFormatException();
        }
        return new ValueRange((float) ends[0], (float) ends[1]);
    }

    static ImageShape planar(Shape shape) {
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
}
