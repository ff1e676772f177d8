package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.image.Inpainting;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.internal.pixels.Pixels;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.modality.cv.Image;
import ai.djl.ndarray.types.Shape;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Turns pictures into requests, and chooses the levels at which they are solved. */
public final class ImageCodec {
    /** The topic of what is said about a mask. */
    public static final String MASK_TOPIC = "mask";

    private static final String FAINT =
            "The picture uses few of its type's levels, so %s of their range is taken as white";
    private static final String NEGATIVE =
            "The picture fits the model only as a negative, so it is solved as one and swapped"
                    + " back";

    private ImageCodec() {}

    /** Refuses a problem that no picture suits, before the first one comes. */
    public static void check(Setup setup) {
        ImageShapes.of(setup.generator);
        ValueRange.of(setup.generator);
        statedLevels(setup);
        measured(setup);
    }

    /**
     * Builds a mask from text, as requests and flags give it.
     *
     * @param rows FIRST-LAST, if given
     * @param rectangle X,Y,WIDTH,HEIGHT, if given
     */
    public static Mask parseMask(@Nullable String rows, @Nullable String rectangle) {
        Mask mask = Mask.none();
        if (rows != null) {
            int[] ends = integers(rows, "-", 2, "hideRows must be FIRST-LAST, such as 10-19");
            mask = Mask.hideRows(ends[0], ends[1]);
        }
        if (rectangle != null) {
            String form = "hideRectangle must be X,Y,WIDTH,HEIGHT, such as 8,8,12,12";
            int[] box = integers(rectangle, ",", 4, form);
            mask = mask.plus(Mask.hideRectangle(box[0], box[1], box[2], box[3]));
        }
        return mask;
    }

    /** Refuses a picture's request if the result would only be a copy of it. */
    public static <O> Request<O> checkSomethingIsHidden(Request<O> request) {
        boolean copies = request.setup().keepsObserved() && !request.setup().options.findsDamage();
        if (copies && hiddenShare(request.measurements().get(0)) == 0) {
            throw new IllegalArgumentException(
                    "Nothing is hidden, as no pixel is masked or transparent; give a mask, hideRows"
                            + " or hideRectangle, or set keepObserved to false to denoise");
        }
        return request;
    }

    /** Returns the share of a picture's measurement that is hidden. */
    public static double hiddenShare(Measurement row) {
        long hidden = IntStream.range(0, row.size()).filter(i -> !row.isObserved(i)).count();
        return (double) hidden / row.size();
    }

    /** Returns the request to restore a picture. Its reply refuses a posterior with no estimate. */
    public static Request<Inpainting> read(Setup any, MaskedImage input) {
        Setup setup = any.forSize(input.image().getHeight(), input.image().getWidth());
        SourcePicture picture = new SourcePicture(setup, input);
        Optional<ValueRange> stated = statedLevels(setup);
        if (stated.isPresent() || setup.slides()) {
            return picture.request(stated.orElse(new ValueRange(0, 1)), List.of());
        }
        float white = picture.white();
        List<String> faint = white == 1 ? List.of() : List.of(FAINT.formatted(white));
        List<String> swapped = Stream.concat(faint.stream(), Stream.of(NEGATIVE)).toList();
        Request<Inpainting> plain = picture.request(new ValueRange(0, white), faint);
        Supplier<Request<Inpainting>> negative =
                () -> picture.request(new ValueRange(white, 0), swapped);
        return new Request<>(
                setup,
                plain.measurements(),
                plain.reply(),
                setup.measuresLevels() ? negative : null);
    }

    /** Returns a picture of the chances of damage, in which white is certainty. */
    public static Image damage(Request.Solved<Inpainting> solved) {
        Optional<Shape> own = solved.request().measurements().get(0).shape();
        ImageShape shape = own.map(ImageCodec::planar).orElse(measured(solved.request().setup()));
        return Pixels.render(solved.posteriors().get(0)::damage, shape);
    }

    /** Returns the layout of what a model of whole pictures measures. */
    static ImageShape measured(Setup setup) {
        String refusal = "The measurement is not an image; invert it as an array";
        return ImageShapes.measured(setup).orElseThrow(() -> new IllegalArgumentException(refusal));
    }

    static ImageShape planar(Shape shape) {
        return new ImageShape((int) shape.get(1), (int) shape.get(2), (int) shape.get(0), false);
    }

    /** Returns the picture's levels that the arguments state to be black and white. */
    private static Optional<ValueRange> statedLevels(Setup setup) {
        String form = "two different levels, such as 0,1 or 1,0";
        return setup.arguments.parsed(Argument.LEVELS, form, ValueRange::parseLevels);
    }

    private static int[] integers(String text, String separator, int count, String form) {
        List<String> words = Stream.of(text.split(separator, -1)).map(String::trim).toList();
        if (words.size() != count || !words.stream().allMatch(word -> word.matches("\\d{1,9}"))) {
            throw new IllegalArgumentException(form + ", but is '" + text + "'");
        }
        return words.stream().mapToInt(Integer::parseInt).toArray();
    }
}
