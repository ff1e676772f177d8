package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.model.Activation;
import ai.djl.mlvamp.model.Generator;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * The output values that stand for black and white. A model's metadata state them as {@code range},
 * or for each channel as DJL's {@code normalize} does: pixels from 0 to 1, less a mean and over a
 * deviation.
 */
public record ValueRange(float low, float high) {

    /** The metadata entry that states a range, as {@code low,high}. */
    public static final String METADATA_KEY = "range";

    /** The metadata entry that holds the means and then the deviations. */
    private static final String NORMALIZE_KEY = "normalize";

    private static final String IMAGENET = "0.485,0.456,0.406,0.229,0.224,0.225";
    private static final double FAR = 1e9;
    private static final String NO_RANGE =
            "Pixels cannot be scaled, since the model's output has no single range; give `range`,"
                    + " such as 0,1 or -1,1";

    private ValueRange(double low, double high) {
        this((float) low, (float) high);
    }

    /**
     * Returns the range in a generator's metadata, or else that of its output activation. It spans
     * all the channels of a normalised model.
     */
    public static Optional<ValueRange> find(Generator generator) {
        List<ValueRange> channels = normalised(generator);
        if (!channels.isEmpty()) {
            return channels.stream()
                    .reduce(
                            (a, b) ->
                                    new ValueRange(
                                            Math.min(a.low, b.low), Math.max(a.high, b.high)));
        }
        String stated = generator.metadata().getOrDefault(METADATA_KEY, "");
        return numbers(stated).length == 2 ? Optional.of(parse(stated)) : bounds(generator);
    }

    /** Returns the range, or says how to state it. */
    public static ValueRange of(Generator generator) {
        return find(generator).orElseThrow(() -> new IllegalArgumentException(NO_RANGE));
    }

    /**
     * Returns the range of each channel of a normalised model, or of all its channels as one; else
     * none.
     */
    public static List<ValueRange> normalised(Generator generator) {
        return parseChannels(generator.metadata().getOrDefault(NORMALIZE_KEY, ""));
    }

    /** Stores the argument {@code range}, in place of any normalisation. */
    static void stateRange(Generator.Builder builder, String text) {
        Generator generator = builder.build();
        ValueRange range = parse(text);
        ValueRange bounds = bounds(generator).orElse(range);
        if (range.low < bounds.low || range.high > bounds.high) {
            throw Faults.of(
                    "range describes the model's outputs, which only run from %s to %s; leave it"
                            + " out, and rescale the data instead",
                    bounds.low, bounds.high);
        }
        builder.optMetadata(Map.of(METADATA_KEY, range.low + "," + range.high));
        if (!normalised(generator).isEmpty()) {
            builder.optMetadata(Map.of(NORMALIZE_KEY, ""));
        }
    }

    /** Stores the argument {@code normalize}. */
    static void stateNormalisation(Generator.Builder builder, String text) {
        String numbers =
                text.equalsIgnoreCase("true")
                        ? IMAGENET
                        : text.equalsIgnoreCase("false") ? "" : text;
        int given = parseChannels(numbers).size();
        int channels = given > 1 ? ImageShapes.of(builder.build()).channels() : given;
        if (given != channels) {
            throw Faults.of(
                    "`normalize` is for %s channels, but the model's pictures have %s; give a mean"
                            + " and a deviation for each",
                    given, channels);
        }
        builder.optMetadata(Map.of(NORMALIZE_KEY, numbers));
    }

    /** Returns the range that every output keeps to, if they have one in common. */
    private static Optional<ValueRange> bounds(Generator generator) {
        Activation f = generator.outputActivation().forUnit(0);
        float[] scale = generator.outputScale();
        float[] shift = generator.outputShift();
        for (int i = 0; i < scale.length; i++) {
            if (scale[i] != scale[0] || shift[i] != shift[0]) {
                return Optional.empty();
            }
        }
        float first = (float) (scale[0] * f.value(-FAR) + shift[0]);
        float second = (float) (scale[0] * f.value(FAR) + shift[0]);
        ValueRange ends = new ValueRange(Math.min(first, second), Math.max(first, second));
        boolean bounded = f.slope(-FAR) == 0 && f.slope(FAR) == 0 && first != second;
        return bounded ? Optional.of(ends) : Optional.empty();
    }

    private static ValueRange parse(String text) {
        double[] ends = numbers(text);
        if (ends.length != 2 || !new ValueRange(ends[0], ends[1]).rises()) {
            throw Faults.of("range must be two increasing numbers, such as 0,1, but is '%s'", text);
        }
        return new ValueRange(ends[0], ends[1]);
    }

    /**
     * Reads the argument {@code levels}, which may fall, or throws {@link NumberFormatException}.
     */
    static ValueRange parseLevels(String text) {
        double[] ends = numbers(text);
        if (ends.length != 2 || !new ValueRange(1e-9, Math.abs(ends[1] - ends[0])).rises()) {
            throw new NumberFormatException();
        }
        return new ValueRange(ends[0], ends[1]);
    }

    private static List<ValueRange> parseChannels(String text) {
        double[] numbers = numbers(text);
        List<ValueRange> ranges = new ArrayList<>();
        for (int c = 0; c < numbers.length / 2; c++) {
            double std = numbers[numbers.length / 2 + c];
            ranges.add(new ValueRange(-numbers[c] / std, (1 - numbers[c]) / std));
        }
        if (numbers.length % 2 != 0
                || ranges.isEmpty() != text.isEmpty()
                || !ranges.stream().allMatch(ValueRange::rises)) {
            throw Faults.of(
                    "`normalize` must be true, or each channel's mean and then each one's positive"
                            + " deviation, such as 0.1307,0.3081, but is '%s'",
                    text);
        }
        return ranges;
    }

    /** Returns no numbers for a text that is no list of them. */
    private static double[] numbers(String text) {
        try {
            return text.isEmpty() ? new double[0] : Arguments.split(text, ",");
        } catch (NumberFormatException e) {
            return new double[0];
        }
    }

    private boolean rises() {
        return low < high && Float.isFinite(high - low);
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
}
