package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Generator;
import java.util.List;
import java.util.Optional;
import java.util.function.IntFunction;
import java.util.stream.IntStream;

/** The output values that stand for black and white. */
public record ValueRange(float low, float high) {

    /** The metadata entry that states a range, as {@code low,high}. */
    public static final String METADATA_KEY = "range";

    private static final double FAR = 1e9;
    private static final String NO_RANGE =
            "Pixels cannot be scaled, since the model's output has no single range; give `range`,"
                    + " such as 0,1 or -1,1";

    /**
     * Returns the range in a generator's metadata, or else that of its output activation. It spans
     * all the channels of a normalised model.
     */
    public static Optional<ValueRange> find(Generator generator) {
        List<ValueRange> channels = NormalizeArgument.stored(generator);
        if (!channels.isEmpty()) {
            return channels.stream().reduce(ValueRange::spanning);
        }
        String stated = generator.metadata().get(METADATA_KEY);
        if (stated != null && stated.matches("[-+\\d.eE ]+,[-+\\d.eE ]+")) {
            return Optional.of(parse(stated));
        }
        return bounds(generator);
    }

    /** Returns the range that every output keeps to, if they have one in common. */
    static Optional<ValueRange> bounds(Generator generator) {
        Activation f = generator.outputActivation().forUnit(0);
        float[] scale = generator.outputScale();
        float[] shift = generator.outputShift();
        boolean uniform =
                IntStream.range(0, scale.length)
                        .allMatch(i -> scale[i] == scale[0] && shift[i] == shift[0]);
        float first = (float) (scale[0] * f.value(-FAR) + shift[0]);
        float second = (float) (scale[0] * f.value(FAR) + shift[0]);
        boolean bounded = f.slope(-FAR) == 0 && f.slope(FAR) == 0 && first != second;
        return uniform && bounded
                ? Optional.of(new ValueRange(Math.min(first, second), Math.max(first, second)))
                : Optional.empty();
    }

    /** Returns the range, or says how to state it. */
    public static ValueRange of(Generator generator) {
        return find(generator).orElseThrow(() -> new IllegalArgumentException(NO_RANGE));
    }

    private ValueRange spanning(ValueRange other) {
        return new ValueRange(Math.min(low, other.low), Math.max(high, other.high));
    }

    /**
     * Returns the range of each value of a generator's pictures, at their own size or shrunk to
     * another.
     */
    public static IntFunction<ValueRange> byValue(Generator generator, int size) {
        List<ValueRange> channels = NormalizeArgument.stored(generator);
        boolean interleaved = channels.size() > 1 && ImageShapes.of(generator).interleaved();
        return interleaved ? i -> channels.get(i % channels.size()) : byPlane(generator, size);
    }

    /** Does the same for pictures whose channels come one after another. */
    static IntFunction<ValueRange> byPlane(Generator generator, int size) {
        List<ValueRange> channels = NormalizeArgument.stored(generator);
        if (channels.size() < 2) {
            ValueRange range = of(generator);
            return i -> range;
        }
        return i -> channels.get((int) ((long) i * channels.size() / size));
    }

    static ValueRange parse(String text) {
        String problem = "range must be two increasing numbers, such as 0,1, but is '" + text + "'";
        try {
            double[] ends = Arguments.split(text, ",");
            if (ends.length != 2
                    || !(ends[0] < ends[1])
                    || !Float.isFinite((float) (ends[1] - ends[0]))) {
                throw new IllegalArgumentException(problem);
            }
            return new ValueRange((float) ends[0], (float) ends[1]);
        } catch (NumberFormatException e) {
            throw new IllegalArgumentException(problem, e);
        }
    }

    /** Returns the value that lies a share of the way from black to white. */
    public float at(float share) {
        return low + share * (high - low);
    }

    /** Returns the value at each share, in a new array. */
    public float[] at(float[] shares) {
        float[] values = new float[shares.length];
        for (int i = 0; i < values.length; i++) {
            values[i] = at(shares[i]);
        }
        return values;
    }

    /** Returns how far a value lies from black to white. */
    public float share(float value) {
        return (value - low) / (high - low);
    }

    @Override
    public String toString() {
        return low + "," + high;
    }
}
