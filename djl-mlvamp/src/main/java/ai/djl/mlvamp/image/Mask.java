package ai.djl.mlvamp.image;

import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.pixels.MaskPicture;
import ai.djl.mlvamp.internal.pixels.Pixels;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.modality.cv.Image;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import java.util.BitSet;
import java.util.DoubleSummaryStatistics;
import java.util.Iterator;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Which pixels of an image are hidden, in that image's own coordinates. Immutable.
 *
 * <pre>{@code
 * Mask mask = Mask.hideRows(10, 19).plus(Mask.fromImage(scratches));
 * Image restored = predictor.predict(new MaskedImage(image, mask));
 * }</pre>
 */
public final class Mask {

    /** Marks its hidden pixels, row by row, or refuses an image of that size. */
    private interface Rule {
        void hide(BitSet hidden, int width, int height);
    }

    /** Fewer values than this can be alike by chance. */
    private static final int LEAST_BLANK = 8;

    private final List<Rule> rules;
    private final List<Drawing> drawings;

    private Mask(Rule rule) {
        this(List.of(rule), List.of());
    }

    private Mask(List<Rule> rules, List<Drawing> drawings) {
        this.rules = rules;
        this.drawings = drawings;
    }

    /** Returns the mask that hides nothing. */
    public static Mask none() {
        return new Mask(List.of(), List.of());
    }

    /** Returns the mask that hides the rows from first to last, inclusive and counted from 0. */
    public static Mask hideRows(int first, int last) {
        return new Mask(
                (hidden, width, height) ->
                        rectangle(0, first, width, last - first + 1).hide(hidden, width, height));
    }

    /** Returns the mask that hides a rectangle, given its top left corner. */
    public static Mask hideRectangle(int x, int y, int width, int height) {
        return new Mask(rectangle(x, y, width, height));
    }

    /**
     * Returns the mask in a picture. Its background is observed, whichever colour that is. What was
     * painted on it is hidden, with its soft edges, and so is what was erased. Where either part
     * could be the background, the hole is the one under which the image is blank. Failing that,
     * the mask is refused unless {@link #withWhiteHidden} or {@link #withBlackHidden} settles it.
     */
    public static Mask fromImage(Image picture) {
        return new Mask(
                List.of(), List.of(new Drawing(new MaskPicture(new Pixels(picture)), null)));
    }

    /**
     * Returns the mask in an array of flags.
     *
     * @param observed true where a pixel is observed, row by row
     * @param width the width of the image, whose height follows
     * @return a mask for images of that size
     * @throws IllegalArgumentException if the flags are no whole number of rows
     */
    public static Mask of(boolean[] observed, int width) {
        if (width < 1 || observed.length == 0 || observed.length % width != 0) {
            throw Faults.of(
                    "The mask's %s flags are no whole number of rows of %s; give one flag for each"
                            + " pixel",
                    observed.length, width);
        }
        int rows = observed.length / width;
        BitSet marked = new BitSet();
        IntStream.range(0, observed.length).filter(i -> !observed[i]).forEach(marked::set);
        return new Mask(
                (hidden, imageWidth, imageHeight) -> {
                    checkSize(width, rows, imageWidth, imageHeight);
                    hidden.or(marked);
                });
    }

    /**
     * Returns the mask in an array, which is copied.
     *
     * @param observed an array of height x width, or with one more axis of 1 before those, that is
     *     true, 1 or 255 where a pixel is observed, and false or 0 elsewhere
     * @return a mask for images of that size
     * @throws IllegalArgumentException if the array has another shape, or other values
     */
    public static Mask of(NDArray observed) {
        Shape shape = observed.getShape();
        if (shape.dimension() != 2 && (shape.dimension() != 3 || shape.get(0) != 1)) {
            throw Faults.of("The mask has shape %s; give one of height x width", shape);
        }
        int width = Math.toIntExact(shape.getLastDimension());
        if (observed.getDataType() == DataType.BOOLEAN) {
            return of(observed.toBooleanArray(), width);
        }
        double[] levels = Stream.of(observed.toArray()).mapToDouble(Number::doubleValue).toArray();
        return of(Measurement.readMask(Vectors.toFloats(levels), false), width);
    }

    /** Returns the mask that hides what either this one or another hides. */
    public Mask plus(Mask other) {
        return new Mask(
                Stream.concat(rules.stream(), other.rules.stream()).toList(),
                Stream.concat(drawings.stream(), other.drawings.stream()).toList());
    }

    /**
     * Returns this with its pictures read as LaMa, OpenCV and diffusers do: black is observed, and
     * white is hidden. Rows, rectangles and strokes on a transparent layer stay hidden.
     */
    public Mask withWhiteHidden() {
        return withHidden(true);
    }

    /**
     * Returns this with its pictures read the other way: white is observed, and black is hidden.
     */
    public Mask withBlackHidden() {
        return withHidden(false);
    }

    private Mask withHidden(boolean white) {
        Stream<Drawing> stated = drawings.stream().map(one -> new Drawing(one.picture, white));
        return new Mask(rules, stated.toList());
    }

    /**
     * Returns, row by row, which pixels of an image of some size are observed.
     *
     * @throws IllegalArgumentException if the mask does not fit that size, or a picture's
     *     background is in doubt
     */
    public boolean[] observed(int width, int height) {
        return observed(width, height, null, note -> {});
    }

    /**
     * Does the same for an image, which may settle such a doubt.
     *
     * @param notes told, in a sentence, of each background that had to be decided
     */
    public boolean[] observed(Image image, Consumer<String> notes) {
        return observed(image.getWidth(), image.getHeight(), new Pixels(image), notes);
    }

    private boolean[] observed(
            int width, int height, @Nullable Pixels image, Consumer<String> notes) {
        boolean[] observed = new boolean[ImageShape.grey(height, width).size()];
        BitSet hidden = new BitSet();
        rules.forEach(rule -> rule.hide(hidden, width, height));
        for (Drawing drawing : drawings) {
            MaskPicture picture = drawing.picture;
            checkSize(picture.width, picture.height, width, height);
            Boolean white = drawing.whiteHidden;
            hidden.or(white == null ? picture.hidden(image, notes) : picture.hidden(white));
        }
        for (int i = 0; i < observed.length; i++) {
            observed[i] = !hidden.get(i);
        }
        return observed;
    }

    /**
     * Refuses rows whose masks are surely the wrong way round: all that they observe is blank,
     * while what they hide varies. It reads only as far as the first row that shows something.
     *
     * @throws IllegalArgumentException if they are such rows
     */
    public static void checkPolarity(Iterator<Measurement> rows) {
        boolean hidesSomething = false;
        while (rows.hasNext()) {
            Measurement row = rows.next();

            DoubleSummaryStatistics seen = new DoubleSummaryStatistics();
            DoubleSummaryStatistics hidden = new DoubleSummaryStatistics();
            for (int i = 0; i < row.size(); i++) {
                if (Float.isFinite(row.value(i))) {
                    (row.isObserved(i) ? seen : hidden).accept(row.value(i));
                }
                if (seen.getMin() < seen.getMax()) {
                    return;
                }
            }
            hidesSomething |= seen.getCount() >= LEAST_BLANK && hidden.getMin() < hidden.getMax();
        }
        if (hidesSomething) {
            throw new IllegalArgumentException(
                    "The mask observes only blanks, while the values that it hides vary; set"
                            + " invertMask to true if true marks what is hidden, or to false if the"
                            + " mask is right");
        }
    }

    private static Rule rectangle(int x, int y, int width, int height) {
        return (hidden, imageWidth, imageHeight) -> {
            boolean fits = width <= imageWidth - x && height <= imageHeight - y;
            if (x < 0 || y < 0 || width < 1 || height < 1 || !fits) {
                throw Faults.of(
                        "The hidden area of %sx%s at column %s, row %s is empty or not inside the"
                                + " image of %sx%s",
                        width, height, x, y, imageWidth, imageHeight);
            }
            for (int row = y; row < y + height; row++) {
                hidden.set(row * imageWidth + x, row * imageWidth + x + width);
            }
        };
    }

    private static void checkSize(int ownWidth, int ownHeight, int width, int height) {
        if (width != ownWidth || height != ownHeight) {
            throw Faults.of(
                    "The mask is %sx%s, but the image is %sx%s; they must match",
                    ownWidth, ownHeight, width, height);
        }
    }

    /** A picture, and whether white marks its hole; null if its background is to tell. */
    private record Drawing(MaskPicture picture, @Nullable Boolean whiteHidden) {}
}
