package ai.djl.mlvamp.command;

import ai.djl.mlvamp.command.experiments.Figure1Command;
import ai.djl.mlvamp.command.experiments.Figure2Command;
import ai.djl.mlvamp.command.support.Flags;
import ai.djl.mlvamp.command.support.Subcommand;
import java.io.PrintWriter;
import java.nio.charset.StandardCharsets;
import java.util.List;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** The entry point. Results go to stdout, progress to stderr, and bad input exits with 2. */
@Command(
        name = "mlvamp",
        description = "Runs a trained generator backwards.",
        synopsisSubcommandLabel = "COMMAND")
public final class Main {

    private static final List<Class<?>> COMMANDS =
            List.of(
                    DemoCommand.class,
                    InpaintCommand.class,
                    InvertCommand.class,
                    ImputeCommand.class,
                    GenerateCommand.class,
                    InspectCommand.class,
                    ConvertCommand.class,
                    CalibrateCommand.class,
                    PredictErrorCommand.class,
                    Figure1Command.class,
                    Figure2Command.class,
                    TrainCommand.class);

    @Option(
            names = {"-h", "--help"},
            usageHelp = true,
            scope = CommandLine.ScopeType.INHERIT,
            description = "Shows this help.")
    boolean help;

    @Option(names = "--version", versionHelp = true, description = "Shows the version.")
    boolean version;

    private Main() {}

    /** Runs a command, and exits. */
    public static void main(String... arguments) {
        if (arguments.length > 0 && !arguments[0].equals("train")) {
            // The solver has threads of its own, with which PyTorch's would compete.
            System.getProperties().putIfAbsent("ai.djl.pytorch.num_threads", "1");
        }
        PrintWriter out = new PrintWriter(System.out, true, StandardCharsets.UTF_8);
        PrintWriter err = new PrintWriter(System.err, true, StandardCharsets.UTF_8);
        System.exit(run(out, err, arguments));
    }

    static int run(PrintWriter out, PrintWriter err, String... arguments) {
        CommandLine line = new CommandLine(new Main());
        line.getCommandSpec()
                .version("mlvamp " + Main.class.getPackage().getImplementationVersion());
        for (Class<?> command : commandsFor(arguments)) {
            CommandLine own = new CommandLine(command);
            Flags.addTo(own.getCommandSpec());
            line.addSubcommand(own);
        }
        line.setOut(out)
                .setErr(err)
                .setExpandAtFiles(false)
                .setCaseInsensitiveEnumValuesAllowed(true)
                .setUsageHelpWidth(100)
                .setUsageHelpLongOptionsMaxWidth(30);
        line.setParameterExceptionHandler((e, given) -> explain(e, err));
        if (arguments.length == 0) {
            line.usage(err);
            return Subcommand.BAD_INPUT;
        }
        return line.execute(arguments);
    }

    private static int explain(CommandLine.ParameterException fault, PrintWriter err) {
        err.println("mlvamp: " + fault.getMessage());
        if (!CommandLine.UnmatchedArgumentException.printSuggestions(fault, err)) {
            String command = fault.getCommandLine().getCommandSpec().qualifiedName();
            err.println("See '" + command + " --help'.");
        }
        return Subcommand.BAD_INPUT;
    }

    /** Picocli is slow to build a command, so it gets them all only if none is named. */
    private static List<Class<?>> commandsFor(String... arguments) {
        for (Class<?> command : COMMANDS) {
            if (arguments.length > 0
                    && command.getAnnotation(Command.class).name().equals(arguments[0])) {
                return List.of(command);
            }
        }
        return COMMANDS;
    }
}
