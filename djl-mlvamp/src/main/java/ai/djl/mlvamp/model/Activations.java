package ai.djl.mlvamp.model;

import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import org.apache.commons.numbers.gamma.Erfc;

/** The built-in activations. Equal functions from this class are {@code equals}. */
public final class Activations {

    /** f(x) = x. */
    public static final Activation IDENTITY = new LeakyRelu(1);

    /** f(x) = max(x, 0). */
    public static final Activation RELU = new LeakyRelu(0);

    /** f(x) = 1 / (1 + e⁻ˣ). */
    public static final Activation SIGMOID =
            new Smooth("sigmoid", Activations::logistic, Activations::logisticSlope);

    /** f(x) = tanh x. */
    public static final Activation TANH =
            new Smooth("tanh", Math::tanh, x -> 4 * logisticSlope(2 * x));

    /** f(x) = log(1 + eˣ). */
    public static final Activation SOFTPLUS =
            new Smooth(
                    "softplus",
                    x -> Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x))),
                    Activations::logistic);

    /** f(x) = x·Φ(x). */
    public static final Activation GELU =
            new Smooth(
                    "gelu",
                    x -> x * normalCdf(x),
                    x -> normalCdf(x) + x * Math.exp(-x * x / 2) / Math.sqrt(2 * Math.PI));

    /** GELU's tanh approximation. */
    public static final Activation GELU_TANH =
            new Smooth("gelu_tanh", x -> x * logistic(geluLogit(x)), Activations::geluTanhSlope);

    /** f(x) = x·sigmoid(x), also called swish. */
    public static final Activation SILU =
            new Smooth("silu", x -> x * logistic(x), x -> logistic(x) + x * logisticSlope(x));

    private static final double GELU_GAIN = 2 * Math.sqrt(2 / Math.PI);
    private static final double GELU_CUBIC = 0.044715;
    private static final String NAMES =
            "identity, relu, relu6, leaky_relu[:slope], prelu:slope:..., clip:low:high, hardtanh,"
                    + " hard_sigmoid[:alpha:beta], sigmoid, tanh, elu[:alpha], softplus, gelu,"
                    + " gelu_tanh, silu";

    private Activations() {}

    /** Returns x above zero and {@code leak}·x below. */
    public static Activation leakyRelu(double leak) {
        return new LeakyRelu(finite("leak", leak) + 0.0);
    }

    /** Returns a leaky ReLU with one leak for each unit, or one for all. */
    public static Activation prelu(double... leaks) {
        if (leaks.length == 0) {
            throw new IllegalArgumentException("prelu needs at least one slope");
        }
        if (Arrays.stream(leaks).allMatch(leak -> leak == leaks[0])) {
            return leakyRelu(leaks[0]);
        }
        return new Prelu(Arrays.stream(leaks).map(leak -> finite("leak", leak)).boxed().toList());
    }

    /** Returns x held between two bounds, either of which may be infinite. */
    public static Activation clip(double low, double high) {
        if (!(low < high)) {
            throw new IllegalArgumentException(
                    "clip needs low < high, but got " + low + " and " + high);
        }
        if (high == Double.POSITIVE_INFINITY && (low == 0 || Double.isInfinite(low))) {
            return low == 0 ? RELU : IDENTITY;
        }
        return new Ramp("clip", List.of(low, high), 1, 0, low, high);
    }

    /** Returns {@code alpha}·x + {@code beta}, held between 0 and 1. */
    public static Activation hardSigmoid(double alpha, double beta) {
        if (finite("alpha", alpha) == 0) {
            throw new IllegalArgumentException("hard_sigmoid needs a non-zero alpha");
        }
        return new Ramp("hard_sigmoid", List.of(alpha, finite("beta", beta)), alpha, beta, 0, 1);
    }

    /** Returns x above zero and {@code alpha}·(eˣ − 1) below. */
    public static Activation elu(double alpha) {
        return new Elu(finite("alpha", alpha));
    }

    /**
     * Reads a name and its parameters, separated by colons, such as {@code leaky_relu:0.2}.
     * Parameters that are left out take PyTorch's defaults.
     *
     * @return the activation, or nothing if the name is not an activation's
     * @throws IllegalArgumentException if the name is known and the parameters do not fit it
     */
    public static Optional<Activation> parse(String text) {
        String[] words = text.trim().toLowerCase(Locale.ROOT).split(":", -1);
        return Optional.ofNullable(
                switch (words[0]) {
                    case "identity" -> plain(words, IDENTITY);
                    case "relu" -> plain(words, RELU);
                    case "relu6" -> plain(words, clip(0, 6));
                    case "sigmoid" -> plain(words, SIGMOID);
                    case "tanh" -> plain(words, TANH);
                    case "softplus" -> plain(words, SOFTPLUS);
                    case "gelu" -> plain(words, GELU);
                    case "gelu_tanh" -> plain(words, GELU_TANH);
                    case "silu", "swish" -> plain(words, SILU);
                    case "leaky_relu", "leakyrelu" -> leakyRelu(numbers(words, 0.01)[0]);
                    case "prelu" -> prelu(numbers(words, new double[words.length - 1]));
                    case "elu" -> elu(numbers(words, 1)[0]);
                    case "clip", "hardtanh" ->
                            clip(numbers(words, -1, 1)[0], numbers(words, -1, 1)[1]);
                    case "hard_sigmoid", "hardsigmoid" ->
                            hardSigmoid(
                                    numbers(words, 1.0 / 6, 0.5)[0],
                                    numbers(words, 1.0 / 6, 0.5)[1]);
                    default -> null;
                });
    }

    /** Returns the spellings that {@link #parse} reads, for help texts. */
    public static String spellings() {
        return NAMES;
    }

    private static Activation plain(String[] words, Activation activation) {
        numbers(words);
        return activation;
    }

    private static double[] numbers(String[] words, double... defaults) {
        if (words.length == 1) {
            return defaults;
        }
        String problem =
                "'"
                        + String.join(":", words)
                        + "' is malformed: "
                        + words[0]
                        + " takes "
                        + defaults.length
                        + " number(s), each after a colon";
        if (words.length != defaults.length + 1) {
            throw new IllegalArgumentException(problem);
        }
        try {
            return Arrays.stream(words, 1, words.length)
                    .mapToDouble(
                            word ->
                                    Double.parseDouble(
                                            word.replaceFirst("inf(inity)?", "Infinity")))
                    .toArray();
        } catch (NumberFormatException e) {
            throw new IllegalArgumentException(problem, e);
        }
    }

    private static double finite(String name, double value) {
        if (!Double.isFinite(value)) {
            throw new IllegalArgumentException(
                    "An activation's " + name + " must be finite, but is " + value);
        }
        return value;
    }

    private static double logistic(double x) {
        return 1 / (1 + Math.exp(-x));
    }

    private static double logisticSlope(double x) {
        double e = Math.exp(-Math.abs(x));
        return e / ((1 + e) * (1 + e));
    }

    private static double normalCdf(double x) {
        return Erfc.value(-x / Math.sqrt(2)) / 2;
    }

    private static double geluLogit(double x) {
        return GELU_GAIN * x * (1 + GELU_CUBIC * x * x);
    }

    private static double geluTanhSlope(double x) {
        double logit = geluLogit(x);
        return logistic(logit)
                + x * logisticSlope(logit) * GELU_GAIN * (1 + 3 * GELU_CUBIC * x * x);
    }
}
