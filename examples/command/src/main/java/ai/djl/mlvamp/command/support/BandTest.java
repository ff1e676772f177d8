package ai.djl.mlvamp.command.support;

import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.internal.io.Idx;
import ai.djl.mlvamp.internal.pixels.Pixels;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.internal.binding.ValueRange;
import ai.djl.modality.cv.Image;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;

/** The paper's inpainting test: rows 10 to 19 of 28x28 images are hidden. */
public final class BandTest {

    /** The images' layout. */
    public static final ImageShape SHAPE = ImageShape.grey(Idx.SIDE, Idx.SIDE);

    /** The hidden rows. */
    public static final Mask MASK = Mask.hideRows(10, 19);

    private static final ValueRange UNIT = new ValueRange(0, 1);

    private final float[][] images;
    private final ValueRange range;
    private final boolean[] observed = MASK.observed(Idx.SIDE, Idx.SIDE);

    /** Takes images with levels from 0 to 1. */
    public BandTest(float[][] images) {
        this(images, UNIT);
    }

    /** Takes the same for a model of any range. Errors are still on the images' scale. */
    public BandTest(float[][] images, Generator generator) {
        this(images, ValueRange.of(generator));
    }

    private BandTest(float[][] images, ValueRange range) {
        this.images = images;
        this.range = range;
    }

    /** Prepares a model for the test, which needs one with sigmoid outputs of the images' size. */
    public static InverseProblem prepare(Generator generator) {
        return builder(generator).build();
    }

    /** Returns the builder of that problem. */
    public static InverseProblem.Builder builder(Generator generator) {
        if (generator.outputSize() != SHAPE.size()
                || !ValueRange.find(generator).equals(Optional.of(UNIT))) {
            throw new IllegalArgumentException(
                    "This test needs a model of 28x28 images with values from 0 to 1, such as"
                            + " mnist-vae");
        }
        return InverseProblem.builder(generator);
    }

    /** Returns the masked images. */
    public List<Measurement> measurements() {
        return Arrays.stream(images)
                .map(image -> Measurement.of(range.at(image), observed))
                .toList();
    }

    /** Returns the mean squared error on the hidden pixels, for the first so many images. */
    public double error(List<Posterior> results) {
        return error(results, Posterior::signal);
    }

    /** Returns the same for another estimate than the signal. */
    public double error(List<Posterior> results, Function<Posterior, float[]> estimate) {
        double squares = 0;
        int count = 0;
        for (int r = 0; r < results.size(); r++) {
            float[] signal = estimate.apply(results.get(r));
            for (int i = 0; i < signal.length; i++) {
                if (!observed[i]) {
                    double miss = range.share(signal[i]) - images[r][i];
                    squares += miss * miss;
                    count++;
                }
            }
        }
        return squares / count;
    }

    /** Returns a sheet with the first images, whole and damaged. */
    public ContactSheet sheet(int count) {
        ContactSheet sheet = new ContactSheet();
        List<Image> originals =
                Arrays.stream(images)
                        .limit(count)
                        .map(image -> Pixels.render(image, SHAPE))
                        .toList();
        sheet.add("Original", originals);
        sheet.add(
                "Damaged",
                originals.stream().map(image -> ContactSheet.tinted(image, observed)).toList());
        return sheet;
    }
}
