package ai.djl.mlvamp.command.support;

import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** Gives subcommands a flag for each of the library's arguments, and reads them back. */
public final class Flags {
    /**
     * An argument in a message: in backquotes if it could be a plain word, or else in camel case.
     */
    private static final Pattern ARGUMENT =
            Pattern.compile("`([a-z][A-Za-z]*)`|(?<![\\w/.-])([a-z]+[A-Z]\\w+)\\b(?![/.]\\w)");

    private Flags() {}

    /** Adds the flags that a command takes. */
    public static void addTo(CommandSpec spec) {
        Set<Argument> shared =
                switch (spec.name()) {
                    case "demo", "figure2" -> Set.of();
                    case "figure1" -> Set.of(Argument.SEED);
                    case "train" -> EnumSet.of(Argument.THREADS, Argument.SEED);
                    case "predict-error" -> EnumSet.range(Argument.LAYERS, Argument.NOISE_STD);
                    case "impute" -> EnumSet.range(Argument.LAYERS, Argument.SKIP_BAD_ROWS);
                    case "invert" -> EnumSet.range(Argument.LAYERS, Argument.HIDE_NAN);
                    case "inpaint", "calibrate" -> EnumSet.allOf(Argument.class);
                    default -> Argument.ofModel();
                };
        if (spec.name().equals("inpaint")) {
            makeModelOptional(spec, "photo", "A model file or a zoo name (default: photo).");
        } else if (spec.name().equals("impute")) {
            makeModelOptional(spec, null, "A model file (default: one is trained on the table).");
        } else if (spec.name().equals("calibrate")) {
            // A calibrated file cannot hold another randomness for its generator, or each row's
            // noise.
            shared.removeAll(EnumSet.range(Argument.PRIOR, Argument.ACTIVATION_NOISE));
            shared.removeAll(Set.of(Argument.NOISE_MAP, Argument.WINDOWS));
        }
        for (Argument argument : shared) {
            OptionSpec.Builder option = OptionSpec.builder(flag(argument.key())).type(String.class);
            option.paramLabel(argument.label).description(argument.description);
            option.arity(argument.isBoolean() ? "0..1" : "1").fallbackValue("true");
            spec.addOption(option.build());
        }
        spec.usageMessage().sortOptions(false).abbreviateSynopsis(true);
    }

    /** Returns the arguments that were given as flags. */
    static Arguments read(CommandSpec spec) {
        Map<String, Object> given = new HashMap<>();
        for (String key : Arguments.keys()) {
            OptionSpec option = spec.findOption(flag(key));
            if (option != null
                    && option.userObject() == null
                    && option.<@Nullable Object>getValue() != null) {
                given.put(key, option.getValue());
            }
        }
        return Arguments.of(given, null);
    }

    /** Spells the library's arguments in a message as flags. */
    public static String spell(String message) {
        return ARGUMENT.matcher(message).replaceAll(Flags::spell);
    }

    private static String spell(MatchResult word) {
        String key = Objects.requireNonNullElse(word.group(1), word.group());
        boolean ours = word.group(1) != null || key.matches("hideRows|hideRectangle");
        return ours || Arguments.keys().contains(key) ? flag(key) : key;
    }

    private static String flag(String key) {
        return "--" + key.replaceAll("[A-Z]", "-$0").toLowerCase(Locale.ROOT);
    }

    private static void makeModelOptional(CommandSpec spec, @Nullable String usual, String help) {
        OptionSpec model = spec.findOption("--model");
        spec.remove(model);
        spec.addOption(
                model.toBuilder().required(false).defaultValue(usual).description(help).build());
    }
}
