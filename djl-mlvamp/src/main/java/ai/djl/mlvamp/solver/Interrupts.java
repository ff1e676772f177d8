package ai.djl.mlvamp.solver;

import java.util.concurrent.CancellationException;

/** Lets an interrupt stop a solve. */
final class Interrupts {

    private Interrupts() {}

    /** Throws if this thread is interrupted, and leaves its flag set. */
    static void check() {
        if (Thread.currentThread().isInterrupted()) {
            throw stopped();
        }
    }

    static CancellationException stopped() {
        return new CancellationException("The solve was interrupted");
    }
}
