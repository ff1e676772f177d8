package ai.djl.mlvamp.command.support;

import ai.djl.util.Progress;
import java.io.PrintWriter;
import org.jspecify.annotations.Nullable;

/** A progress bar that stays silent on short runs. Into a log, it writes a line now and then. */
final class ConsoleProgress implements Progress {

    private static final int WIDTH = 30;
    private static final double QUIET_SECONDS = 1;

    private final PrintWriter err;

    @SuppressWarnings("SystemConsoleNull") // Console.isTerminal is newer than Java 17
    private final boolean terminal = System.console() != null;

    private String label = "";
    private long total;
    private long done;
    private long started;
    private double due;
    private boolean drawn;

    /** Starts a bar. */
    ConsoleProgress(PrintWriter err, String label, long total) {
        this.err = err;
        reset(label, total, null);
    }

    @Override
    public void reset(String message, long max, @Nullable String trailingMessage) {
        label = message;
        total = Math.max(max, 1);
        start(0);
    }

    @Override
    public void start(long initialProgress) {
        done = initialProgress;
        started = System.nanoTime();
        due = QUIET_SECONDS;
    }

    @Override
    public void end() {
        if (drawn) {
            draw();
            err.print(terminal ? "\n" : "");
            err.flush();
        }
        drawn = false;
    }

    @Override
    public void increment(long increment) {
        update(done + increment, null);
    }

    @Override
    public void update(long progress, @Nullable String message) {
        done = Math.min(progress, total);
        if (seconds() >= due && done < total) {
            due = seconds() + (terminal ? 0.1 : 10);
            draw();
        }
    }

    private double seconds() {
        return (System.nanoTime() - started) / 1e9;
    }

    private void draw() {
        int filled = (int) (WIDTH * done / total);
        String bar = "#".repeat(filled) + "-".repeat(WIDTH - filled);
        String time =
                done == 0
                        ? Math.round(seconds()) + " s so far"
                        : Math.round(seconds() * (double) (total - done) / (double) done)
                                + " s left";
        String line = label + " [" + bar + "] " + done + "/" + total + ", " + time;
        err.print(terminal ? "\r" + line + "   " : line + "\n");
        err.flush();
        drawn = true;
    }
}
