package ai.djl.mlvamp.image;

import ai.djl.mlvamp.internal.pixels.Pixels;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.modality.cv.Image;
import java.util.BitSet;
import java.util.function.IntPredicate;
import java.util.function.IntToDoubleFunction;
import java.util.stream.IntStream;

/** Which pixels of an image are hidden, in that image's own coordinates. Immutable. */
public final class Mask {

    /** Levels between this and its complement are soft; the margin allows for JPEG's ringing. */
    private static final float SOFT = 0.25f;

    /** Marks its hidden pixels, row by row, or refuses an image of that size. */
    private interface Rule {
        void hide(BitSet hidden, int width, int height);
    }

    private final Rule rule;

    private Mask(Rule rule) {
        this.rule = rule;
    }

    /** Returns the mask that hides nothing. */
    public static Mask none() {
        return new Mask((hidden, width, height) -> {});
    }

    /** Returns the mask that hides the rows from first to last, inclusive and counted from 0. */
    public static Mask hideRows(int first, int last) {
        return new Mask(
                (hidden, width, height) ->
                        hideRectangle(0, first, width, last - first + 1)
                                .rule
                                .hide(hidden, width, height));
    }

    /** Returns the mask that hides a rectangle, given its top left corner. */
    public static Mask hideRectangle(int x, int y, int width, int height) {
        return new Mask(
                (hidden, imageWidth, imageHeight) -> {
                    if (x < 0
                            || y < 0
                            || width < 1
                            || height < 1
                            || width > imageWidth - x
                            || height > imageHeight - y) {
                        throw new IllegalArgumentException(
                                "The hidden area of "
                                        + width
                                        + "x"
                                        + height
                                        + " at column "
                                        + x
                                        + ", row "
                                        + y
                                        + " is empty or not inside the image of "
                                        + imageWidth
                                        + "x"
                                        + imageHeight);
                    }
                    for (int row = y; row < y + height; row++) {
                        hidden.set(row * imageWidth + x, row * imageWidth + x + width);
                    }
                });
    }

    /**
     * Returns the mask in a picture: white is observed, and black or transparent is hidden. In a
     * picture that holds only the levels 0 and 1 of 255, 1 is observed.
     *
     * @throws IllegalArgumentException if the picture has mid-greys
     */
    public static Mask fromImage(Image picture) {
        Pixels pixels = new Pixels(picture);
        IntToDoubleFunction level =
                i -> {
                    float[] rgba = pixels.at(i % pixels.width(), i / pixels.width());
                    return Pixels.grey(rgba) * rgba[3];
                };
        double brightest =
                IntStream.range(0, pixels.width() * pixels.height())
                        .mapToDouble(level)
                        .max()
                        .orElse(0);
        double white = brightest > 0 && brightest < 1.5 / 255 ? brightest : 1;
        return fromPixels(
                pixels,
                i -> {
                    double share = level.applyAsDouble(i) / white;
                    if (share > SOFT && share < 1 - SOFT) {
                        throw new IllegalArgumentException(
                                "The mask has grey level "
                                        + Math.round(255 * share)
                                        + " at column "
                                        + i % pixels.width()
                                        + ", row "
                                        + i / pixels.width()
                                        + ", but soft masks are not supported; paint it black"
                                        + " (hidden) and white (observed)");
                    }
                    return share < 0.5;
                });
    }

    /**
     * Returns the mask that hides every pixel of an image that is not fully opaque.
     *
     * @throws IllegalArgumentException if the image has no alpha channel
     */
    public static Mask fromAlpha(Image image) {
        Pixels pixels = new Pixels(image);
        if (!pixels.hasAlpha()) {
            throw new IllegalArgumentException(
                    "The image has no alpha channel; use another kind of mask");
        }
        return fromPixels(pixels, i -> pixels.at(i % pixels.width(), i / pixels.width())[3] < 1);
    }

    /** Returns the mask that hides what either this one or another hides. */
    public Mask plus(Mask other) {
        return new Mask(
                (hidden, width, height) -> {
                    rule.hide(hidden, width, height);
                    other.rule.hide(hidden, width, height);
                });
    }

    /**
     * Returns, row by row, which pixels of an image are observed.
     *
     * @throws IllegalArgumentException if the mask does not fit that size
     */
    public boolean[] observed(int width, int height) {
        boolean[] observed = new boolean[ImageShape.grey(height, width).size()];
        BitSet hidden = new BitSet();
        rule.hide(hidden, width, height);
        for (int i = 0; i < observed.length; i++) {
            observed[i] = !hidden.get(i);
        }
        return observed;
    }

    private static Mask fromPixels(Pixels pixels, IntPredicate isHidden) {
        int ownWidth = pixels.width();
        int ownHeight = pixels.height();
        BitSet own = new BitSet();
        IntStream.range(0, ownWidth * ownHeight).filter(isHidden).forEach(own::set);
        return new Mask(
                (hidden, width, height) -> {
                    if (width != ownWidth || height != ownHeight) {
                        throw new IllegalArgumentException(
                                "The mask is "
                                        + ownWidth
                                        + "x"
                                        + ownHeight
                                        + ", but the image is "
                                        + width
                                        + "x"
                                        + height
                                        + "; they must match");
                    }
                    hidden.or(own);
                });
    }
}
