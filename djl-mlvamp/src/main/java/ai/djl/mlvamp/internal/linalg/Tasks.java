package ai.djl.mlvamp.internal.linalg;

import ai.djl.util.Progress;
import java.util.function.IntConsumer;
import org.jspecify.annotations.Nullable;

/** Runs the tasks of one stage of some work, and reports their progress. */
public final class Tasks {
    private Tasks() {}

    /** Runs tasks 0 to count − 1, which on one thread come in order. */
    public static void run(
            String name, int count, int threads, @Nullable Progress progress, IntConsumer task) {
        if (progress == null) {
            Parallel.forEach(count, threads, task);
            return;
        }
        progress.reset(name, count);
        Parallel.forEach(count, threads, task.andThen(done -> increment(progress)));
        progress.end();
    }

    private static void increment(Progress progress) {
        synchronized (progress) {
            progress.increment(1);
        }
    }
}
