package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.image.Inpainting;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.image.MaskedImage;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.pixels.Canvas;
import ai.djl.mlvamp.internal.pixels.Pixels;
import ai.djl.mlvamp.internal.pixels.Resampling;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.modality.cv.Image;
import ai.djl.ndarray.types.Shape;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.function.IntFunction;
import java.util.function.IntToDoubleFunction;
import java.util.stream.IntStream;

/** One masked picture, which gives its measurement and has its result painted into a copy of it. */
final class SourcePicture {

    private static final String OVERRULE = "; set `levels` to 0,1 to overrule that";

    /** The standard deviation that an uncertainty map shows as white, as a share of the range. */
    private static final float WHITE_STD = 0.25f;

    /**
     * The whites of bits, bytes, and ten and twelve bits, which are often saved in a wider type.
     */
    private static final int[] NARROW_WHITES = {1, 0xff, 0x3ff, 0xfff};

    private final Setup setup;

    private final Pixels pixels;
    private final float[] condition;
    private final boolean[] visible;
    private final List<String> maskNotes = new ArrayList<>();

    /** The layouts of the measurement and of the estimate. */
    private final ImageShape given;

    private final ImageShape restored;

    /**
     * Whether transparency marks the holes. Otherwise the alpha is kept, and what is wholly
     * transparent is neither used nor changed.
     */
    private final boolean fillsClear;

    SourcePicture(Setup setup, MaskedImage input) {
        this.setup = setup;
        pixels = new Pixels(input.image());
        condition = input.condition();
        int width = pixels.width();
        int height = pixels.height();
        ImageShape output = ImageShapes.of(setup.generator);
        Shape own = new Shape(Math.max(pixels.isGrey() ? 1 : 3, output.channels()), height, width);
        given = setup.slides() ? ImageCodec.planar(own) : ImageCodec.measured(setup);
        restored = setup.slides() ? ImageCodec.planar(setup.restoredShape(own)) : output;
        if (isScaled() && !setup.arguments.isSet(Argument.RESIZE)) {
            throw Faults.of(
                    "The image is %sx%s, but the model needs %sx%s; use the zoo's model photo for a"
                            + " picture of any size, or set `resize` to scale it",
                    width, height, given.width(), given.height());
        }
        Mask mask = input.mask();
        if (setup.arguments.has(Argument.INVERT_MASK)) {
            boolean white = setup.arguments.isSet(Argument.INVERT_MASK);
            mask = white ? mask.withWhiteHidden() : mask.withBlackHidden();
        }
        visible = mask.observed(input.image(), maskNotes::add);
        boolean masked = IntStream.range(0, visible.length).anyMatch(i -> !visible[i]);
        fillsClear =
                !pixels.hasAlphaChannel()
                        || (!masked && setup.keepsObserved() && !setup.options.findsDamage());
    }

    /** Returns the level of white: 1, unless what is visible keeps to a narrower type's levels. */
    float white() {
        float brightest = 0;
        for (int i = 0; i < visible.length; i++) {
            float[] rgba = pixels.at(i % pixels.width(), i / pixels.width());
            if (visible[i] && rgba[3] > 0) {
                brightest = Math.max(brightest, Math.max(rgba[0], Math.max(rgba[1], rgba[2])));
            }
        }
        float full = pixels.isDeep() ? 0xffff : 0xff;
        for (int white : NARROW_WHITES) {
            int top = Math.round(brightest * full);
            if (white < full && top <= white && 4 * top > white) {
                return white / full;
            }
        }
        return 1;
    }

    /**
     * Returns the request in which two of the picture's levels are the model's black and white. Any
     * reasons say why.
     */
    Request<Inpainting> request(ValueRange levels, List<String> reasons) {
        Request.Reply<Inpainting> reply =
                (posteriors, warnings) -> {
                    maskNotes.forEach(text -> warnings.accept(ImageCodec.MASK_TOPIC, text));
                    if (!reasons.isEmpty()) {
                        warnings.accept("levels", String.join(". ", reasons) + OVERRULE);
                    }
                    return restore(posteriors.get(0), levels);
                };
        return new Request<>(setup, List.of(setup.slides() ? view() : measure(levels)), reply);
    }

    private boolean isScaled() {
        return given.width() != pixels.width() || given.height() != pixels.height();
    }

    /**
     * A photograph's floats would take four times its own memory, so they are read as they are
     * needed.
     */
    private Measurement view() {
        int width = pixels.width();
        int plane = visible.length;
        boolean[] seen = pixels.hasAlpha() ? visible.clone() : visible;
        for (int i = 0; pixels.hasAlpha() && i < plane; i++) {
            seen[i] &= isKnown(pixels.at(i % width, i / width)[3]);
        }
        IntFunction<ValueRange> ranges = setup.ranges(given.size());
        IntToDoubleFunction value =
                i -> ranges.apply(i).at(pixels.at(i % width, i % plane / width, i / plane));
        return Measurement.view(given.size(), value, i -> seen[i % plane])
                .withCondition(condition)
                .withShape(new Shape(given.channels(), given.height(), width));
    }

    private boolean isKnown(float alpha) {
        return (fillsClear || isScaled()) ? alpha >= 1 : alpha > 0;
    }

    private Measurement measure(ValueRange levels) {
        IntFunction<ValueRange> ranges = setup.ranges(given.size());
        float[] values = new float[given.size()];
        boolean[] observed = new boolean[values.length];
        float[] mean = new float[4];
        boolean scaled = isScaled();
        for (int y = 0; y < given.height(); y++) {
            for (int x = 0; x < given.width(); x++) {
                float[] rgba = scaled ? mean : pixels.at(x, y);
                boolean seen =
                        scaled
                                ? Resampling.average(pixels, i -> visible[i], given, x, y, mean)
                                : visible[y * given.width() + x];
                seen &= isKnown(rgba[3]);
                for (int c = 0; seen && c < given.channels(); c++) {
                    int i = given.index(y, x, c);
                    float level = given.channels() == 1 ? Pixels.grey(rgba) : rgba[c];
                    values[i] = ranges.apply(i).at(levels.share(level));
                    observed[i] = true;
                }
            }
        }
        return setup.withNoiseMap(Measurement.of(values, observed).withCondition(condition));
    }

    private Inpainting restore(Posterior posterior, ValueRange levels) {
        if (!posterior.status().isUsable()) {
            throw new IllegalArgumentException(posterior.note());
        }
        BitSet wrong = wrongPixels(posterior);
        IntFunction<ValueRange> ranges = setup.ranges(restored.size());
        List<Image> samples = new ArrayList<>();
        for (float[] draw : posterior.restoredSamples()) {
            samples.add(paint(i -> levels.at(ranges.apply(i).share(draw[i])), wrong));
        }
        Image estimate = paint(i -> levels.at(ranges.apply(i).share(posterior.restored(i))), wrong);
        IntToDoubleFunction spread =
                i ->
                        posterior.restoredStd(i)
                                / (WHITE_STD * (ranges.apply(i).high() - ranges.apply(i).low()));
        Image uncertainty =
                Pixels.render(spread, restored, estimate.getWidth(), estimate.getHeight());
        return new Inpainting(estimate, uncertainty, samples, posterior);
    }

    /** Returns the measurement's pixels that are probably damaged in any channel. */
    private BitSet wrongPixels(Posterior posterior) {
        BitSet wrong = new BitSet();
        for (int i = 0; setup.options.findsDamage() && i < given.size(); i++) {
            if (posterior.damage(i) > 0.5) {
                wrong.set(ImageShapes.pixel(given, i));
            }
        }
        return wrong;
    }

    /** Paints what was hidden, wrong or denoised into a copy of the input, if one is wanted. */
    private Image paint(IntToDoubleFunction levels, BitSet wrong) {
        if (!setup.slides() && !setup.arguments.flag(Argument.LIKE_INPUT).orElse(true)) {
            return Pixels.render(levels, restored);
        }
        int zoom = restored.width() / given.width();
        int width = zoom * pixels.width();
        int height = zoom * pixels.height();
        boolean everywhere = !setup.keepsObserved();
        boolean hasAlpha = pixels.hasAlpha();
        Canvas canvas = new Canvas(pixels, zoom);
        float[] rgb = new float[3];
        for (int y = 0; y < height; y++) {
            int line = (int) ((long) y * given.height() / height) * given.width();
            for (int x = 0; x < width; x++) {
                float alpha = hasAlpha ? pixels.at(x / zoom, y / zoom)[3] : 1;
                boolean hidden =
                        !visible[y / zoom * pixels.width() + x / zoom] || (fillsClear && alpha < 1);
                boolean damaged =
                        !wrong.isEmpty()
                                && wrong.get(line + (int) ((long) x * given.width() / width));
                if ((hidden || damaged || everywhere) && (alpha > 0 || fillsClear)) {
                    double across = (x + 0.5) * restored.width() / width - 0.5;
                    double down = (y + 0.5) * restored.height() / height - 0.5;
                    Resampling.between(levels, restored, across, down, rgb);
                    canvas.paint(x, y, rgb, fillsClear);
                }
            }
        }
        return canvas.image();
    }
}
