package ai.djl.mlvamp.internal.pixels;

import ai.djl.mlvamp.internal.linalg.Faults;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Comparator;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.IntPredicate;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A painted mask: a background that is observed, and strokes that are hidden. Tools disagree on
 * which is white, so it has a reading for each background that it could have. Immutable.
 */
public final class MaskPicture {

    /** A hole that takes less than this share of the border clearly lies on a background. */
    private static final double CLEAN_BORDER = 0.05;

    /** A hole of this {@link #extent} could as well be the background. */
    private static final double DOUBTFUL = 0.4;

    /** Levels this close count as one blank, which allows for JPEG's noise. */
    private static final float BLANK = 0.04f;

    private static final String DECISION =
            "The mask's %s part (%s) is taken as the hole, since %s; set invertMask to %s to"
                    + " overrule that";

    /** One way to read a mask: its hidden pixels, row by row, and what they look like. */
    record Reading(BitSet hidden, String hole) {}

    public final int width;
    public final int height;

    /** The readings in which black, and white, mark the hole. Each needs the other as a ground. */
    private final @Nullable Reading black;

    private final @Nullable Reading white;

    /** Those, and any on a ground of another colour. */
    private final List<Reading> all;

    /** Reads a picture. */
    public MaskPicture(Pixels pixels) {
        width = pixels.width();
        height = pixels.height();
        MaskPaint paint = new MaskPaint(pixels);
        black = paint.withBlackHidden();
        white = paint.withWhiteHidden();
        Stream<@Nullable Reading> readings = Stream.of(black, white, paint.onItsOwnColour());
        all = readings.filter(Objects::nonNull).distinct().toList();
    }

    /**
     * Returns the hidden pixels, row by row, given which shade marks them.
     *
     * @throws IllegalArgumentException if there is no ground of the other shade
     */
    public BitSet hidden(boolean whiteHidden) {
        Reading reading = whiteHidden ? white : black;
        if (reading == null) {
            String ground = whiteHidden ? "black" : "white";
            throw Faults.of(
                    "The mask has no %s to mark what is observed; leave invertMask out", ground);
        }
        return reading.hidden;
    }

    /**
     * Returns the pixels that were painted on the background.
     *
     * @param picture what is masked, whose blank side settles a doubtful case; or null
     * @param notes told of any reading but a plain one on white or on a transparent layer
     * @throws IllegalArgumentException if nothing tells the hole from the background
     */
    public BitSet hidden(@Nullable Pixels picture, Consumer<String> notes) {
        Reading best = all.stream().min(Comparator.comparingDouble(this::extent)).orElse(null);
        if (best == null
                || (area(best) > 0.75 && border(best) > 0.5 && !Objects.equals(black, white))) {
            throw new IllegalArgumentException(
                    "The mask has no plain background; paint it on a blank picture, and not on a"
                            + " copy of the image");
        }
        boolean clean = border(best) < CLEAN_BORDER;
        boolean plain = (clean && area(best) < 0.5) || (best.equals(black) && best.equals(white));
        List<Reading> blank = new ArrayList<>();
        if (!plain && picture != null) {
            all.stream().filter(one -> coversABlank(one.hidden, picture)).forEach(blank::add);
        }
        if (blank.size() == 1) {
            best = blank.get(0);
        } else if (!plain && extent(best) >= DOUBTFUL) {
            throw new IllegalArgumentException(
                    "Either part of the mask could be its background; set invertMask to true if"
                        + " white, or what is painted on a transparent layer, marks the hole, and"
                        + " to false if black or transparency does");
        }
        if (!best.equals(black) || (!plain && extent(best) >= DOUBTFUL)) {
            String reason =
                    blank.size() == 1 ? "the picture is blank there" : "the rest is its background";
            String share = String.format(Locale.ROOT, "%.1f%%", 100 * area(best));
            notes.accept(DECISION.formatted(best.hole, share, reason, best.equals(black)));
        }
        return best.hidden;
    }

    /** A background holds most of the picture, and above all of its border. */
    private double extent(Reading reading) {
        return (area(reading) + border(reading)) / 2;
    }

    private double area(Reading reading) {
        return (double) reading.hidden.cardinality() / width / height;
    }

    private double border(Reading reading) {
        BitSet hidden = reading.hidden;
        int count = hidden.get(0, width).cardinality();
        count += hidden.get((height - 1) * width, height * width).cardinality();
        for (int y = 0; y < height; y++) {
            count += (hidden.get(y * width) ? 1 : 0) + (hidden.get(y * width + width - 1) ? 1 : 0);
        }
        return count / (2.0 * (width + height));
    }

    /**
     * Returns whether a picture was blanked under a hole: it has one level there, and other levels
     * right beside it. A flat background around an object also lies within the object's mask.
     */
    private boolean coversABlank(BitSet hole, Pixels picture) {
        DoubleSummaryStatistics inside =
                hole.stream().mapToDouble(i -> level(picture, i)).summaryStatistics();
        IntPredicate differs = i -> Math.abs(level(picture, i) - inside.getAverage()) > BLANK;
        if (hole.isEmpty() || hole.stream().filter(differs).count() > inside.getCount() / 100) {
            return false;
        }
        BitSet rim = new BitSet();
        for (int i = hole.nextSetBit(0); i >= 0; i = hole.nextSetBit(i + 1)) {
            rim.set(i % width == 0 ? i : i - 1, i % width == width - 1 ? i + 1 : i + 2);
            rim.set(i < width ? i : i - width);
            rim.set(i / width == height - 1 ? i : i + width);
        }
        rim.andNot(hole);
        return rim.stream().filter(differs).count() > rim.cardinality() / 20;
    }

    private float level(Pixels picture, int pixel) {
        float[] rgba = picture.at(pixel % width, pixel / width);
        return rgba[3] == 0 ? -1 : Pixels.grey(rgba);
    }
}
