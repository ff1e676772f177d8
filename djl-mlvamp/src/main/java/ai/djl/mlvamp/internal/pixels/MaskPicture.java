package ai.djl.mlvamp.internal.pixels;

import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.Locale;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;

/**
 * A painted mask, read as a ground that is observed and strokes that are hidden. The ground is
 * white, or black if the mask is inverted, unless the strokes lie on a transparent layer.
 * Immutable.
 */
public final class MaskPicture {

    /**
     * A pixel further than this from the ground, of 255, is a stroke; JPEG's ringing is fainter.
     */
    private static final int FIRM = 64;

    private static final int FULL = 255;

    private final int width;
    private final int height;
    private final int[] argb;

    /** Copies a picture. */
    public MaskPicture(Pixels pixels) {
        width = pixels.width();
        height = pixels.height();
        argb = new int[width * height];
        float brightest = 0;
        for (int i = 0; i < argb.length; i++) {
            brightest = Math.max(brightest, Pixels.grey(pixels.at(i % width, i / width)));
        }
        // An array of 0s and 1s is often saved as it is.
        float white = brightest > 0 && brightest < 1.5f / FULL ? brightest : 1;
        for (int i = 0; i < argb.length; i++) {
            float[] rgba = pixels.at(i % width, i / width);
            argb[i] = Math.round(FULL * rgba[3]);
            for (int c = 0; c < 3; c++) {
                argb[i] = (argb[i] << 8) | Math.round(FULL * Math.min(1, rgba[c] / white));
            }
        }
    }

    /**
     * One way to read the picture.
     *
     * @param hidden the pixels, row by row
     * @param warnings why the reading may not be the painter's
     */
    public record Reading(BitSet hidden, List<String> warnings) {}

    /** Returns the number of columns. */
    public int width() {
        return width;
    }

    /** Returns the number of rows. */
    public int height() {
        return height;
    }

    /**
     * Reads the picture.
     *
     * @param inverted whether white, and not black, marks what is hidden
     * @throws IllegalArgumentException if it has no ground of the other shade
     */
    public Reading read(boolean inverted) {
        double clear = (double) pixels().filter(i -> alpha(i) == 0).count() / argb.length;
        boolean light = paint().anyMatch(i -> grey(i) >= FULL - FIRM);
        boolean twoTones = light && paint().anyMatch(i -> grey(i) <= FIRM);
        // Unless it is a layer's ground, what is transparent was erased to make a hole.
        boolean layer = clear > 0.5 || (inverted && clear > 0 && !twoTones);
        IntUnaryOperator distance;
        if (layer) {
            distance = this::alpha;
        } else if (clear > 0 && !light) {
            distance = i -> FULL - alpha(i);
        } else {
            int ground = ground(inverted);
            distance = i -> distance(i, ground, inverted);
        }
        byte[] strength = new byte[argb.length];
        pixels().forEach(i -> strength[i] = (byte) distance.applyAsInt(i));
        BitSet hidden = Strokes.find(strength, width, FIRM);
        List<String> warnings = new ArrayList<>();
        double share = (double) hidden.cardinality() / argb.length;
        if (!inverted && !twoTones && clear > 1 / 3.0 && clear < 2 / 3.0) {
            warnings.add(
                    "About half of the mask is transparent, and its "
                            + (layer ? "painted" : "transparent")
                            + " part was taken as the hole; if that is wrong, paint the hole black"
                            + " on white");
        } else if (share > 0.5 || (!layer && hidesTheBorder(hidden))) {
            warnings.add(
                    String.format(
                            Locale.ROOT,
                            "The mask hides %.0f%% of the image; %s",
                            100 * share,
                            remedy(inverted)));
        } else if (share == 0) {
            warnings.add("The mask hides nothing, as it has no clear stroke");
        }
        return new Reading(hidden, List.copyOf(warnings));
    }

    /** Returns the lightest colour, or the darkest. */
    private int ground(boolean inverted) {
        int sign = inverted ? -1 : 1;
        int ideal = inverted ? 0 : 0xffffff;
        int ground = paint().reduce((a, b) -> sign * grey(b) > sign * grey(a) ? b : a).orElse(-1);
        if (ground >= 0 && Math.abs(grey(ground) - (ideal & FULL)) <= FIRM) {
            return argb[ground];
        }
        if (pixels().allMatch(
                        i -> Math.abs(grey(i) * alpha(i) / FULL - (ideal & FULL)) >= FULL - FIRM)) {
            return ideal;
        }
        throw new IllegalArgumentException(
                "The mask has no "
                        + (inverted ? "black" : "white")
                        + " to mark what is observed; paint it on a blank picture, and not on a"
                        + " copy of the image, or "
                        + remedy(inverted));
    }

    /** Transparency counts as black. */
    private int distance(int pixel, int ground, boolean inverted) {
        int most = inverted ? 0 : FULL - alpha(pixel);
        for (int shift = 0; shift < 24; shift += 8) {
            int level = ((argb[pixel] >> shift) & FULL) * alpha(pixel) / FULL;
            most = Math.max(most, Math.abs(level - ((ground >> shift) & FULL)));
        }
        return most;
    }

    private boolean hidesTheBorder(BitSet hidden) {
        return pixels().filter(
                        i ->
                                i < width
                                        || i >= argb.length - width
                                        || i % width == 0
                                        || i % width == width - 1)
                .allMatch(hidden::get);
    }

    private static String remedy(boolean inverted) {
        return inverted
                ? "if its hole is marked on white, leave invertMask out"
                : "if its hole is marked on black, as for LaMa, OpenCV or diffusers, set"
                        + " invertMask";
    }

    private IntStream pixels() {
        return IntStream.range(0, argb.length);
    }

    private IntStream paint() {
        return pixels().filter(i -> alpha(i) >= FULL - FIRM);
    }

    private int alpha(int pixel) {
        return argb[pixel] >>> 24;
    }

    private int grey(int pixel) {
        int colour = argb[pixel];
        return (299 * ((colour >> 16) & FULL)
                        + 587 * ((colour >> 8) & FULL)
                        + 114 * (colour & FULL))
                / 1000;
    }
}
