package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Parallel;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.util.Progress;
import java.util.function.IntConsumer;
import org.jspecify.annotations.Nullable;

/** One picture's solve: its model, and how to run it. */
record Job(WindowModel model, SolverOptions options, @Nullable Progress progress) {

    /** Runs a task for each of so many tiles, on the options' threads. */
    void forEach(int count, String name, IntConsumer task) {
        if (progress != null) {
            progress.reset(name, count);
        }
        Parallel.forEach(count, options.threads(), n -> run(task, n));
        if (progress != null) {
            progress.end();
        }
    }

    private void run(IntConsumer task, int number) {
        task.accept(number);
        if (progress != null) {
            synchronized (progress) {
                progress.increment(1);
            }
        }
    }
}
