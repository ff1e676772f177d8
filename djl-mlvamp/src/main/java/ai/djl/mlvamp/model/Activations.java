package ai.djl.mlvamp.model;

import ai.djl.mlvamp.internal.linalg.ActivationTable;
import java.util.Arrays;
import java.util.Locale;
import java.util.Optional;
import java.util.stream.Collectors;

/** The built-in activations. Equal functions from this class are {@code equals}. */
public final class Activations {

    /** f(x) = x. */
    public static final Activation IDENTITY = BuiltInActivation.of("identity");

    /** f(x) = max(x, 0). */
    public static final Activation RELU = BuiltInActivation.of("relu");

    /** f(x) = 1 / (1 + e⁻ˣ). */
    public static final Activation SIGMOID = BuiltInActivation.of("sigmoid");

    /** f(x) = tanh x. */
    public static final Activation TANH = BuiltInActivation.of("tanh");

    /** f(x) = log(1 + eˣ). */
    public static final Activation SOFTPLUS = BuiltInActivation.of("softplus");

    /** f(x) = x·Φ(x). */
    public static final Activation GELU = BuiltInActivation.of("gelu");

    /** GELU's tanh approximation. */
    public static final Activation GELU_TANH = BuiltInActivation.of("gelu_tanh");

    /** f(x) = x·sigmoid(x), also called swish. */
    public static final Activation SILU = BuiltInActivation.of("silu");

    /** f(x) = x·tanh(softplus(x)). */
    public static final Activation MISH = BuiltInActivation.of("mish");

    /** f(x) = x·clip(x / 6 + 1 / 2, 0, 1). */
    public static final Activation HARD_SWISH = BuiltInActivation.of("hard_swish");

    /** f(x) = 1.0507·elu(x), with an alpha of 1.6733. */
    public static final Activation SELU = parse("selu").orElseThrow();

    private Activations() {}

    /** Returns x above zero and {@code leak}·x below. */
    public static Activation leakyRelu(double leak) {
        if (finite("leak", leak) == 0 || leak == 1) {
            return leak == 0 ? RELU : IDENTITY;
        }
        return BuiltInActivation.of("leaky_relu", leak);
    }

    /** Returns a leaky ReLU with one leak for each unit, or one for all. */
    public static Activation prelu(double... leaks) {
        if (leaks.length == 0) {
            throw new IllegalArgumentException("prelu needs at least one slope");
        }
        if (Arrays.stream(leaks).allMatch(leak -> leak == leaks[0])) {
            return leakyRelu(leaks[0]);
        }
        return new Prelu(Arrays.stream(leaks).boxed().toList());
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
        return BuiltInActivation.of("clip", low, high);
    }

    /** Returns {@code alpha}·x + {@code beta}, held between 0 and 1. */
    public static Activation hardSigmoid(double alpha, double beta) {
        if (finite("alpha", alpha) == 0) {
            throw new IllegalArgumentException("hard_sigmoid needs a non-zero alpha");
        }
        return BuiltInActivation.of("hard_sigmoid", alpha, finite("beta", beta));
    }

    /** Returns x above zero and {@code alpha}·(eˣ − 1) below. */
    public static Activation elu(double alpha) {
        return BuiltInActivation.of("elu", finite("alpha", alpha));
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
        if (words[0].equals("prelu")) {
            return Optional.of(prelu(numbers(words, new double[words.length - 1])));
        }
        return ActivationTable.named(words[0])
                .map(kind -> checked(kind.name(), numbers(words, kind.defaults())));
    }

    /** Returns the spellings that {@link #parse} reads, for help texts. */
    public static String spellings() {
        return ActivationTable.ALL.stream()
                .map(Object::toString)
                .collect(Collectors.joining(", ", "", ", hardtanh, prelu:slope:..."));
    }

    /** Functions that have several spellings go through the method that picks one. */
    private static Activation checked(String name, double[] p) {
        return switch (name) {
            case "leaky_relu" -> leakyRelu(p[0]);
            case "relu6" -> clip(0, 6);
            case "clip" -> clip(p[0], p[1]);
            case "hard_sigmoid" -> hardSigmoid(p[0], p[1]);
            default ->
                    BuiltInActivation.of(
                            name,
                            Arrays.stream(p).map(value -> finite("parameter", value)).toArray());
        };
    }

    private static double[] numbers(String[] words, double... defaults) {
        if (words.length == 1) {
            return defaults;
        }
        String problem =
                "'%s' is malformed: %s takes %s number(s), each after a colon"
                        .formatted(String.join(":", words), words[0], defaults.length);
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
}
