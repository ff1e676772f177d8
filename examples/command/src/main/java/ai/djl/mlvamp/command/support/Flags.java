package ai.djl.mlvamp.command.support;

import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.IModelTransformer;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** Gives subcommands a flag for each of the library's arguments, and reads them back. */
public final class Flags {

    private Flags() {}

    /** Returns the arguments that were given as flags. */
    public static Arguments read(CommandSpec spec) {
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
        return arguments.solverOptions(
                SolverOptions.builder()
                        .optThreads(Math.min(512, Runtime.getRuntime().availableProcessors()))
                        .build());
    }

    private static void makeModelOptional(CommandSpec spec, @Nullable String usual, String help) {
        OptionSpec model = spec.findOption("--model");
        spec.remove(model);
        spec.addOption(
                model.toBuilder().required(false).defaultValue(usual).description(help).build());
    }

    /** Adds the flags of each group up to the last one that a command takes. */
    private static CommandSpec add(CommandSpec spec, Argument.Group last) {

        for (Argument argument : Argument.values()) {
            if (argument.group().compareTo(last) <= 0) {
                OptionSpec.Builder option =
                        OptionSpec.builder(argument.flag())
                                .type(String.class)
                                .paramLabel(argument.label())
                                .description(argument.description());
                spec.addOption(
                        (argument.isBoolean()
                                        ? option.arity("0..1").fallbackValue("true")
                                        : option.arity("1"))
                                .build());
            }
        }
        spec.usageMessage().sortOptions(false).abbreviateSynopsis(true);
        return spec;
    }

    /** Adds the flags that import a model. */
    public static final class ForModel implements IModelTransformer {
        @Override
        public CommandSpec transform(CommandSpec spec) {
            return add(spec, Argument.Group.IMPORT);
        }
    }

    /** Adds those and the flags that describe a measurement. */
    public static final class ForProblem implements IModelTransformer {
        @Override
        public CommandSpec transform(CommandSpec spec) {
            return add(spec, Argument.Group.PROBLEM);
        }
    }

    /** Adds those and the flags of the solver and its input. */
    public static final class ForSolver implements IModelTransformer {
        @Override
        public CommandSpec transform(CommandSpec spec) {
            return add(spec, Argument.Group.INPUT);
        }
    }

    /** Adds those and the flags for images. */
    public static final class ForImages implements IModelTransformer {
        @Override
        public CommandSpec transform(CommandSpec spec) {
            makeModelOptional(
                    spec,
                    "photo",
                    "A model file or a zoo name (default: photo, for photographs of any size).");
            return add(spec, Argument.Group.IMAGE);
        }
    }

    /**
     * Adds the flags of the model, the measurement and the solver. A table has no mask, and needs
     * no model.
     */
    public static final class ForTables implements IModelTransformer {
        @Override
        public CommandSpec transform(CommandSpec spec) {
            makeModelOptional(spec, null, "A model file (default: one is trained on the table).");
            return add(spec, Argument.Group.SOLVER);
        }
    }

    /**
     * Adds all but the flags that change the generator's randomness or each row's noise, which a
     * file cannot hold.
     */
    public static final class ForExamples implements IModelTransformer {
        @Override
        public CommandSpec transform(CommandSpec spec) {
            add(spec, Argument.Group.IMAGE);
            EnumSet.range(Argument.PRIOR, Argument.ACTIVATION_NOISE)
                    .forEach(argument -> spec.remove(spec.findOption(argument.flag())));
            spec.remove(spec.findOption(Argument.NOISE_MAP.flag()));
            return spec;
        }
    }
}
