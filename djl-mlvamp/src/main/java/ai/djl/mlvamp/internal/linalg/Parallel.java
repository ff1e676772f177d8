package ai.djl.mlvamp.internal.linalg;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.IntConsumer;

/** Spreads tasks over the caller's thread and short-lived helpers, so the library keeps no pool. */
public final class Parallel {

    private Parallel() {}

    /** Runs tasks 0 to count − 1. Whatever happens, no helper outlives the call. */
    public static void forEach(int count, int threads, IntConsumer task) {
        AtomicInteger next = new AtomicInteger();
        Runnable drain =
                () -> {
                    for (int i = next.getAndIncrement(); i < count; i = next.getAndIncrement()) {
                        task.accept(i);
                    }
                };
        AtomicReference<Throwable> failure = new AtomicReference<>();
        List<Thread> helpers = new ArrayList<>();
        boolean drained = false;
        try {
            for (int i = 1; i < Math.min(threads, count); i++) {
                Thread helper = new Thread(drain, "mlvamp-solver");
                helper.setDaemon(true);
                helper.setUncaughtExceptionHandler(
                        (thread, thrown) -> {
                            failure.compareAndSet(null, thrown);
                            next.set(count);
                        });
                helpers.add(helper);
                helper.start();
            }
            drain.run();
            drained = true;
        } finally {
            if (!drained) {
                next.set(count);
                helpers.forEach(Thread::interrupt);
            }
            join(helpers);
        }
        Interrupts.check();
        Throwable thrown = failure.get();
        if (thrown instanceof Error error) {
            throw error;
        }
        if (thrown instanceof RuntimeException exception) {
            throw exception;
        }
    }

    private static void join(List<Thread> helpers) {
        boolean interrupted = false;
        for (Thread helper : helpers) {
            while (helper.isAlive()) {
                try {
                    helper.join();
                } catch (InterruptedException e) {
                    interrupted = true;
                    helpers.forEach(Thread::interrupt);
                }
            }
        }
        if (interrupted) {
            Thread.currentThread().interrupt();
        }
    }
}
