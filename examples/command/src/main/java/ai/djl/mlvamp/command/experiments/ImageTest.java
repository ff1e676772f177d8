package ai.djl.mlvamp.command.experiments;

import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.internal.io.Idx;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.pixels.Pixels;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.solver.HoldOut;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.internal.binding.ValueRange;
import ai.djl.modality.cv.Image;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import java.util.function.IntToDoubleFunction;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;

/** A test on damaged images of 28x28, which are scaled to the range of a model. */
public final class ImageTest {
    /** The images' layout. */
    public static final ImageShape SHAPE = ImageShape.grey(Idx.SIDE, Idx.SIDE);

    /** The paper's inpainting test hides these rows. */
    public static final Mask BAND = Mask.hideRows(10, 19);

    /** The red, green and blue of a hidden pixel, so that it differs from a black one. */
    private static final double[] TINT = {0x3d / 255.0, 0x6f / 255.0, 0xb4 / 255.0};

    /** The damaged images. */
    public final List<Measurement> data;

    private final ValueRange range;
    private final List<float[]> truths;
    private final boolean[] observed;

    /** Takes images with levels from 0 to 1, and hides some of their pixels. */
    public ImageTest(Generator model, float[][] images, Mask mask) {
        range = ValueRange.of(model);
        truths = Stream.of(images).map(range::at).toList();
        observed = mask.observed(Idx.SIDE, Idx.SIDE);
        data = truths.stream().map(truth -> Measurement.of(truth, observed)).toList();
    }

    /** Takes such images, and measures them with Gaussian noise. No pixel is then observed. */
    public ImageTest(
            Generator model,
            float[][] images,
            Operator operator,
            double noise,
            RandomGenerator random) {
        range = ValueRange.of(model);
        truths = Stream.of(images).map(range::at).toList();
        observed = new boolean[SHAPE.size()];
        data = new ArrayList<>();
        for (float[] truth : truths) {
            float[] errors = Prior.standardNormal().sample(operator.outputSize(), random);
            data.add(Measurement.of(Vectors.plus(operator.apply(truth), (float) noise, errors)));
        }
    }

    /** Scores an estimate and its error bars on the pixels that were not observed. */
    public HoldOut.Score score(
            List<Posterior> results,
            Function<Posterior, float[]> mean,
            Function<Posterior, float[]> std) {
        int[] depths = SHAPE.depths(observed);
        List<HoldOut> trials = new ArrayList<>();
        for (Posterior result : results) {
            Measurement truth = Measurement.of(truths.get(trials.size()));
            trials.add(HoldOut.of(truth, depths, mean.apply(result), std.apply(result)));
        }
        return HoldOut.join(trials).score();
    }

    /** Returns a score's mean squared error, on the images' own scale. */
    public double error(HoldOut.Score score) {
        return Math.pow(score.rmse() / (range.high() - range.low()), 2);
    }

    /** Returns that of the signals. */
    public double error(List<Posterior> results) {
        return error(score(results, Posterior::signal, Posterior::signalStd));
    }

    /** Returns a signal as a picture. */
    public Image picture(float[] signal) {
        return Pixels.render(i -> range.share(signal[i]), SHAPE);
    }

    /** Returns a sheet with the first images, whole and damaged. */
    public ContactSheet sheet(int count) {
        ContactSheet sheet = new ContactSheet();
        sheet.add("Original", truths.stream().limit(count).map(this::picture).toList());
        sheet.add("Damaged", truths.stream().limit(count).map(this::tinted).toList());
        return sheet;
    }

    private Image tinted(float[] truth) {
        IntToDoubleFunction level = i -> observed[i / 3] ? range.share(truth[i / 3]) : TINT[i % 3];
        return Pixels.render(level, new ImageShape(Idx.SIDE, Idx.SIDE, 3, true));
    }
}
