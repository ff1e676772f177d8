package ai.djl.mlvamp.command.support;

import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** Gives subcommands a flag for each of the library's arguments, and reads them back. */
public final class Flags {

    private Flags() {}

    /** Adds the flags that a command takes, which are none unless it works on a model. */
    public static void addTo(CommandSpec spec) {
        if (!(spec.userObject() instanceof ModelCommand)) {
            return;
        }
        if (spec.name().equals("inpaint")) {
            makeModelOptional(spec, "photo", "A model file or a zoo name (default: photo).");
        } else if (spec.name().equals("impute")) {
            makeModelOptional(spec, null, "A model file (default: one is trained on the table).");
        }
        // A calibrated file cannot hold another randomness for its generator, or each row's noise.
        Set<Argument> unstored = EnumSet.range(Argument.PRIOR, Argument.ACTIVATION_NOISE);
        unstored.add(Argument.NOISE_MAP);
        Argument.Group last =
                switch (spec.name()) {
                    case "predict-error" -> Argument.Group.PROBLEM;
                    case "impute" -> Argument.Group.SOLVER;
                    case "invert" -> Argument.Group.INPUT;
                    case "inpaint", "calibrate" -> Argument.Group.IMAGE;
                    default -> Argument.Group.IMPORT;
                };
        for (Argument argument : Argument.values()) {
            if (argument.group().compareTo(last) <= 0
                    && !(spec.name().equals("calibrate") && unstored.contains(argument))) {
                OptionSpec.Builder option = OptionSpec.builder(argument.flag()).type(String.class);
                option.paramLabel(argument.label).description(argument.description);
                spec.addOption(
                        (argument.isBoolean()
                                        ? option.arity("0..1").fallbackValue("true")
                                        : option.arity("1"))
                                .build());
            }
        }
        spec.usageMessage().sortOptions(false).abbreviateSynopsis(true);
    }

    /** Returns the arguments that were given as flags. */
    static Arguments read(CommandSpec spec) {
        Map<String, Object> given = new HashMap<>();
        for (Argument argument : Argument.values()) {
            OptionSpec option = spec.findOption(argument.flag());
            if (option != null
                    && option.userObject() == null
                    && option.<@Nullable Object>getValue() != null) {
                given.put(argument.key(), option.getValue());
            }
        }
        return Arguments.of(given, null);
    }

    /** Returns the solver's options, which use every core unless the flags say otherwise. */
    public static SolverOptions solverOptions(Arguments arguments) {
        int cores = Math.min(512, Runtime.getRuntime().availableProcessors());
        return arguments.solverOptions(SolverOptions.builder().optThreads(cores).build());
    }

    private static void makeModelOptional(CommandSpec spec, @Nullable String usual, String help) {
        OptionSpec model = spec.findOption("--model");
        spec.remove(model);
        spec.addOption(
                model.toBuilder().required(false).defaultValue(usual).description(help).build());
    }
}
