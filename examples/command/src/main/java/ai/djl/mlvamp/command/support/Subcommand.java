package ai.djl.mlvamp.command.support;

import ai.djl.ModelException;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import ai.djl.util.Progress;
import com.google.errorprone.annotations.FormatMethod;
import java.io.Closeable;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.NoSuchFileException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.Spec;

/** A subcommand. It turns bad input into a message and an exit code, with no stack trace. */
@SuppressWarnings("NullAway.Init") // Picocli injects the fields
public abstract class Subcommand implements Callable<Integer> {
    /** The exit code for bad input. */
    public static final int BAD_INPUT = 2;

    /** Flags that name files are checked before the command runs, and derived names by it. */
    protected final FileGuard guard = new FileGuard();

    @Spec CommandSpec spec;
    private final List<Closeable> open = new ArrayList<>();
    private @Nullable Progress bar;
    private int exitCode;

    @Override
    public final Integer call() throws IOException {
        try {
            guard.start(spec);
            run();
        } catch (NoSuchFileException e) {
            fail("There is no file or folder at " + e.getFile());
        } catch (AccessDeniedException e) {
            fail("Access to " + e.getFile() + " is denied; check its permissions");
        } catch (IOException | ModelException | IllegalArgumentException | UncheckedIOException e) {
            fail(String.valueOf(e.getMessage()));
        } catch (OutOfMemoryError e) {
            String form =
                    "The heap of %s MiB is too small; raise it, as in JAVA_OPTS=-Xmx8g, or lower"
                            + " --batch-size";
            fail(form.formatted(Runtime.getRuntime().maxMemory() >> 20));
        } catch (IllegalStateException e) {
            // So the library reports a system that it cannot run on.
            say(String.valueOf(e.getMessage()));
            return 1;
        } finally {
            for (Closeable file : open) {
                file.close();
            }
        }
        return exitCode;
    }

    /** Does the work. */
    protected abstract void run() throws IOException, ModelException;

    /** Returns the flags that stand for the library's arguments. */
    public final Arguments arguments() {
        return Flags.read(spec);
    }

    /** Returns the solver's options, which use every core unless the flags say otherwise. */
    public final SolverOptions options() {
        int cores = Math.min(512, Runtime.getRuntime().availableProcessors());
        return arguments().solverOptions(SolverOptions.builder().optThreads(cores).build());
    }

    /** Returns whether the user gave a flag. */
    public final boolean has(String flag) {
        return spec.commandLine().getParseResult().hasMatchedOption(flag);
    }

    /** Refuses any of some flags, for a reason that follows its name. */
    public final void refuse(String reason, String... flags) {
        for (String flag : flags) {
            if (has(flag)) {
                throw new IllegalArgumentException(flag + " " + reason + "; leave it out");
            }
        }
    }

    /** Refuses the flags of the mixin in a field. */
    protected final void refuseAll(String reason, String mixin) {
        for (OptionSpec option : Objects.requireNonNull(spec.mixins().get(mixin)).options()) {
            refuse(reason, option.longestName());
        }
    }

    /** Returns a file that is closed when the command ends, however it ends. */
    public final <T extends Closeable> T closing(T file) {
        open.add(file);
        return file;
    }

    /** Reports bad input, and makes the command exit with {@link #BAD_INPUT} when it ends. */
    protected final void fail(String message) {
        say(message);
        exitCode = BAD_INPUT;
    }

    /** Prints a line of the result. */
    @FormatMethod
    protected final void print(String format, Object... values) {
        endBar();
        spec.commandLine().getOut().println(String.format(Locale.ROOT, format, values));
    }

    /** Prints a line of progress. */
    public final void log(String line) {
        endBar();
        spec.commandLine().getErr().println(Flags.spell(line));
    }

    /** Prints a problem or a decision. */
    public final void say(String message) {
        log("mlvamp: " + message);
    }

    /** Prints some warnings about a file. */
    public final void warn(Object file, List<String> warnings) {
        warnings.forEach(warning -> say("warning: " + file + ": " + warning));
    }

    /** Starts a progress bar, which ends before the next line is printed. */
    public final Progress progress(String label, long total) {
        endBar();
        bar = new ConsoleProgress(spec.commandLine().getErr(), label, total);
        return bar;
    }

    private void endBar() {
        if (bar != null) {
            bar.end();
        }
    }
}
