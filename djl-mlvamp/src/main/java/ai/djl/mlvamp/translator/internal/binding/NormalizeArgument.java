package ai.djl.mlvamp.translator.internal.binding;

import ai.djl.mlvamp.model.Generator;
import java.util.List;
import java.util.stream.IntStream;

/**
 * Pixels from 0 to 1, less a mean and over a deviation for each channel, as DJL's {@code normalize}
 * argument gives them.
 */
public final class NormalizeArgument {

    /** The metadata entry that holds the means and then the deviations. */
    static final String METADATA_KEY = "normalize";

    private static final String IMAGENET = "0.485,0.456,0.406,0.229,0.224,0.225";

    private NormalizeArgument() {}

    /** Returns the argument's text as the metadata hold it, which is empty for none. */
    static String canonical(String text, Generator generator) {
        String numbers =
                text.equalsIgnoreCase("true")
                        ? IMAGENET
                        : text.equalsIgnoreCase("false") ? "" : text;
        int given = ranges(numbers).size();
        if (given > 1 && given != ImageShapes.of(generator).channels()) {
            throw new IllegalArgumentException(
                    "`normalize` is for "
                            + given
                            + " channels, but the model's pictures have "
                            + ImageShapes.of(generator).channels()
                            + "; give a mean and a deviation for each");
        }
        return numbers;
    }

    /**
     * Returns the range of each channel of a normalised model, or of all its channels as one; else
     * none.
     */
    public static List<ValueRange> stored(Generator generator) {
        return ranges(generator.metadata().getOrDefault(METADATA_KEY, ""));
    }

    private static List<ValueRange> ranges(String text) {
        String problem =
                "`normalize` must be true, or each channel's mean and then each one's positive"
                        + " deviation, such as 0.1307,0.3081, but is '"
                        + text
                        + "'";
        double[] numbers;
        try {
            numbers = text.isEmpty() ? new double[0] : Arguments.split(text, ",");
        } catch (NumberFormatException e) {
            throw new IllegalArgumentException(problem, e);
        }
        int channels = numbers.length / 2;
        List<ValueRange> ranges =
                IntStream.range(0, channels)
                        .mapToObj(
                                c ->
                                        new ValueRange(
                                                (float) (-numbers[c] / numbers[channels + c]),
                                                (float) ((1 - numbers[c]) / numbers[channels + c])))
                        .toList();
        if (numbers.length % 2 != 0
                || !ranges.stream()
                        .allMatch(
                                range ->
                                        range.low() < range.high()
                                                && Float.isFinite(range.high() - range.low()))) {
            throw new IllegalArgumentException(problem);
        }
        return ranges;
    }
}
