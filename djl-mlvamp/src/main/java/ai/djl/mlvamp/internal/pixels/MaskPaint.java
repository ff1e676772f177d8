package ai.djl.mlvamp.internal.pixels;

import ai.djl.mlvamp.internal.pixels.MaskPicture.Reading;
import java.util.Arrays;
import java.util.function.IntUnaryOperator;
import org.jspecify.annotations.Nullable;

/** The colours of a mask, from which its strokes are found on each ground that it could have. */
final class MaskPaint {

    /**
     * A pixel further than this from the ground, of 255, is a stroke; JPEG's ringing is fainter.
     */
    private static final int FIRM = 64;

    private static final int FULL = 255;

    private final int width;
    private final int[] argb;

    /** For each grey, how many opaque pixels have it, and the colour of one of them. */
    private final int[] counts = new int[FULL + 1];

    private final int[] colours = new int[FULL + 1];

    /** The share of the pixels that are wholly transparent. */
    private final double clear;

    MaskPaint(Pixels pixels) {
        width = pixels.width();
        argb = new int[width * pixels.height()];
        // An array of 0s and 1s is often saved as it is.
        float brightest = 0;
        for (int i = 0; i < argb.length && brightest < 1.5f / FULL; i++) {
            brightest = Math.max(brightest, Pixels.grey(pixels.at(i % width, i / width)));
        }
        float white = brightest > 0 && brightest < 1.5f / FULL ? brightest : 1;
        int transparent = 0;
        for (int i = 0; i < argb.length; i++) {
            float[] rgba = pixels.at(i % width, i / width);
            argb[i] = Math.round(FULL * rgba[3]);
            for (int c = 0; c < 3; c++) {
                argb[i] = (argb[i] << 8) | Math.round(FULL * Math.min(1, rgba[c] / white));
            }
            transparent += alpha(i) == 0 ? 1 : 0;
            if (alpha(i) >= FULL - FIRM) {
                int grey = Math.round(FULL * Math.min(1, Pixels.grey(rgba) / white));
                counts[grey]++;
                colours[grey] = argb[i];
            }
        }
        clear = (double) transparent / argb.length;
    }

    /** Returns the strokes on a light ground with what was erased, or those on a layer. */
    @Nullable Reading withBlackHidden() {
        if (isLayer()) {
            return strokes(this::alpha, "painted");
        }
        if (clear > 0 && !(isTwoTone() && count(FULL - FIRM, FULL) > 0)) {
            return strokes(i -> FULL - alpha(i), "transparent");
        }
        return on(FULL, -1, "dark");
    }

    /** Returns the strokes on a dark ground with what was erased, or those on a layer. */
    @Nullable Reading withWhiteHidden() {
        boolean hasBoth = isTwoTone() && count(0, FIRM) > 0 && count(FULL - FIRM, FULL) > 0;
        return isLayer() || (clear > 0 && !hasBoth)
                ? strokes(this::alpha, "painted")
                : on(0, 1, "light");
    }

    /** Returns the strokes on a ground that is neither light nor dark, if most pixels have one. */
    @Nullable Reading onItsOwnColour() {
        int usual = FIRM + 1;
        for (int grey = usual; grey < FULL - FIRM; grey++) {
            usual = counts[grey] > counts[usual] ? grey : usual;
        }
        int ground = colours[usual];
        return clear == 0 && 2L * count(usual - 2, usual + 2) > argb.length
                ? strokes(i -> distance(i, ground), "painted")
                : null;
    }

    private boolean isLayer() {
        return clear > 2 / 3.0;
    }

    /** Otherwise what is opaque is a copy of the picture, or paint of a colour. */
    private boolean isTwoTone() {
        return count(0, FIRM) + count(FULL - FIRM, FULL) >= 0.9 * count(0, FULL);
    }

    /** Takes the lightest or the darkest colour as the ground, if it is near white or black. */
    private @Nullable Reading on(int shade, int step, String hole) {
        for (int grey = shade; Math.abs(grey - shade) <= FIRM; grey += step) {
            int ground = colours[grey];
            if (counts[grey] > 0) {
                return strokes(i -> distance(i, ground), hole);
            }
        }
        // A mask that is all hole has no ground.
        int hidden = shade == 0 ? count(FULL - FIRM, FULL) : count(0, FIRM);
        return hidden == argb.length ? strokes(i -> FULL, hole) : null;
    }

    private Reading strokes(IntUnaryOperator distance, String hole) {
        byte[] strength = new byte[argb.length];
        for (int i = 0; i < strength.length; i++) {
            strength[i] = (byte) distance.applyAsInt(i);
        }
        return new Reading(Strokes.find(strength, width, FIRM), hole);
    }

    private int distance(int pixel, int ground) {
        int most = FULL - alpha(pixel);
        for (int shift = 0; shift < 24; shift += 8) {
            most =
                    Math.max(
                            most,
                            Math.abs(((argb[pixel] >> shift) & FULL) - ((ground >> shift) & FULL)));
        }
        return most;
    }

    private int count(int fromGrey, int toGrey) {
        return Arrays.stream(counts, fromGrey, toGrey + 1).sum();
    }

    private int alpha(int pixel) {
        return argb[pixel] >>> 24;
    }
}
