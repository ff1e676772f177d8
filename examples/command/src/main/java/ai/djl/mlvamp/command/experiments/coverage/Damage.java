package ai.djl.mlvamp.command.experiments.coverage;

import ai.djl.mlvamp.command.support.BandTest;
import ai.djl.mlvamp.image.Mask;
import ai.djl.mlvamp.internal.io.Idx;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.measure.Operator;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Prior;
import ai.djl.mlvamp.solver.InverseProblem;
import java.math.BigInteger;
import java.util.Arrays;
import java.util.List;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** A linear loss of information: a mask with no noise, or an operator with some. */
final class Damage {

    /** The standard deviation of the noise behind an operator. */
    static final float NOISE = 0.02f;

    private static final int PIXELS = BandTest.SHAPE.size();
    private static final int BOX = 5;

    /** Bit i is pixel i of NumPy's {@code default_rng(1).random(784) < 0.2}. */
    private static final BigInteger SCATTERED =
            new BigInteger(
                    "40613008092284c03007204000010080204040064600a2020"
                            + "0000027c12004200400216200c820000c1409602008680000"
                            + "2101004284005203aac0200c1c12c84683488580795304004"
                            + "401010000142090004008880128a0084020d1009090010204",
                    16);

    final String name;

    /** The pixels on which an estimate is scored: the hidden ones, or all behind an operator. */
    final int[] scored;

    private final boolean[] observed;
    private final int[] seen;
    private final @Nullable Operator operator;

    private Damage(String name, boolean[] observed, @Nullable Operator operator) {
        this.name = name;
        this.observed = observed;
        this.operator = operator;
        seen = IntStream.range(0, PIXELS).filter(i -> observed[i]).toArray();
        scored = IntStream.range(0, PIXELS).filter(i -> !observed[i]).toArray();
    }

    static List<Damage> all() {
        boolean[] scattered = new boolean[PIXELS];
        for (int i = 0; i < PIXELS; i++) {
            scattered[i] = SCATTERED.testBit(i);
        }
        boolean[] hole = Mask.hideRectangle(10, 10, 8, 8).observed(Idx.SIDE, Idx.SIDE);
        boolean[] none = new boolean[PIXELS];
        float[][] box = new float[BOX][];
        Arrays.fill(box, Vectors.filled(BOX, 1f / (BOX * BOX)));
        return List.of(
                new Damage("band", BandTest.MASK.observed(Idx.SIDE, Idx.SIDE), null),
                new Damage("scattered", scattered, null),
                new Damage("hole", hole, null),
                new Damage("blur", none, Operator.blur(BandTest.SHAPE, box)),
                new Damage("downsample", none, Operator.downsample(BandTest.SHAPE, 2)));
    }

    /** Prepares a model with the default likelihood, which learns an operator's noise. */
    InverseProblem prepare(Generator generator) {
        InverseProblem.Builder builder = BandTest.builder(generator);
        return (operator == null ? builder : builder.optOperator(operator)).build();
    }

    /** Returns A·x, the values that are seen of an image, without noise. */
    float[] apply(float[] image) {
        return operator == null ? Vectors.picked(image, seen) : operator.apply(image);
    }

    /** Returns those values with their noise. */
    float[] measure(float[] image, RandomGenerator random) {
        float[] values = apply(image);
        if (operator != null) {
            float[] noise = Prior.standardNormal().sample(values.length, random);
            Vectors.addScaled(values, NOISE, noise, values.length);
        }
        return values;
    }

    /** Returns measured values in the form that a solver takes. */
    Measurement measurement(float[] values) {
        if (operator != null) {
            return Measurement.of(values);
        }
        float[] pixels = new float[PIXELS];
        for (int k = 0; k < seen.length; k++) {
            pixels[seen[k]] = values[k];
        }
        return Measurement.of(pixels, observed);
    }
}
