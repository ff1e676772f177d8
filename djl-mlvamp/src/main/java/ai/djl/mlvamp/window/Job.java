package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Tasks;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.util.Progress;
import java.util.function.IntConsumer;
import org.jspecify.annotations.Nullable;

/** One picture's solve: its model, and how to run it. */
record Job(WindowModel model, SolverOptions options, @Nullable Progress progress) {

    /** A tile in colour takes about half of this while it is solved. */
    private static final long BYTES_FOR_A_THREAD = 128 << 20;

    /**
     * Runs a task for each of so many tiles, on as many of the options' threads as the heap allows.
     */
    void forEach(int count, String name, IntConsumer task) {
        long affordable = Math.max(1, Runtime.getRuntime().maxMemory() / BYTES_FOR_A_THREAD);
        Tasks.run(name, count, (int) Math.min(options.threads(), affordable), progress, task);
    }
}
