package ai.djl.mlvamp.command.support;

import ai.djl.ModelException;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import ai.djl.translate.TranslateException;
import com.google.errorprone.annotations.FormatMethod;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.UncheckedIOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Locale;
import java.util.concurrent.Callable;
import java.util.regex.Pattern;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Spec;

/** A subcommand. It turns bad input into a message and an exit code, with no stack trace. */
@SuppressWarnings("NullAway.Init") // Picocli injects the fields
public abstract class Subcommand implements Callable<Integer> {

    /** The exit code for bad input. */
    public static final int BAD_INPUT = 2;

    private static final Pattern QUOTED_ARGUMENT = Pattern.compile("`([a-z][A-Za-z]*)`");

    @Spec CommandSpec spec;

    private final FileGuard guard = new FileGuard();
    private int exitCode;

    /** Prints a problem. */
    public static void complain(PrintWriter err, String message) {
        err.println("mlvamp: " + withFlags(message));
    }

    /**
     * Spells the library's arguments as flags. It puts in backquotes any that could be a plain
     * word.
     */
    public static String withFlags(String message) {
        String text = QUOTED_ARGUMENT.matcher(message).replaceAll(name -> flag(name.group(1)));
        for (Argument argument : Argument.values()) {
            if (!argument.key().equals(argument.key().toLowerCase(Locale.ROOT))) {
                text =
                        text.replaceAll(
                                "(?<![\\w/.-])" + argument.key() + "\\b(?![/.]\\w)",
                                argument.flag());
            }
        }
        return text.replace("hideRows", "--hide-rows").replace("hideRectangle", "--hide-rectangle");
    }

    private static String flag(String key) {
        return "--" + key.replaceAll("[A-Z]", "-$0").toLowerCase(Locale.ROOT);
    }

    @Override
    public final Integer call() {
        try {
            guard.start(spec);
            run();
        } catch (NoSuchFileException e) {
            fail("There is no file or folder at " + e.getFile());
        } catch (AccessDeniedException e) {
            fail("Access to " + e.getFile() + " is denied; check its permissions");
        } catch (IOException
                | ModelException
                | TranslateException
                | IllegalArgumentException
                | UncheckedIOException e) {
            fail(String.valueOf(e.getMessage()));
        } catch (OutOfMemoryError e) {
            fail(
                    "The heap of "
                            + (Runtime.getRuntime().maxMemory() >> 20)
                            + " MiB is too small; raise it, as in JAVA_OPTS=-Xmx8g, or lower"
                            + " --batch-size");
        }
        return exitCode;
    }

    /** Does the work. */
    protected abstract void run() throws IOException, ModelException, TranslateException;

    /** Reports bad input, and makes the command exit with {@link #BAD_INPUT} when it ends. */
    protected final void fail(String message) {
        complain(err(), message);
        exitCode = BAD_INPUT;
    }

    /** Prints a line of the result. */
    @FormatMethod
    protected final void print(String format, Object... values) {
        spec.commandLine().getOut().println(String.format(Locale.ROOT, format, values));
    }

    /** Returns where progress and warnings go. */
    protected final PrintWriter err() {
        return spec.commandLine().getErr();
    }

    /** Returns the command's specification. */
    protected final CommandSpec spec() {
        return spec;
    }

    /** Keeps outputs off an input that no flag names by itself, such as a file in a folder. */
    protected final void protect(Path input) {
        guard.protect(input);
    }

    /**
     * Refuses a file whose name was derived, if it is an input, another output or read-only. Files
     * that flags name are checked before the command runs.
     */
    protected final void claim(Path output) throws IOException {
        guard.claim(output);
    }
}
