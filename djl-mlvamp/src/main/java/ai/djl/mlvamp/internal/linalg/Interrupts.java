package ai.djl.mlvamp.internal.linalg;

import java.util.concurrent.CancellationException;

/** Lets an interrupt stop a solve. */
public final class Interrupts {

    private Interrupts() {}

    /** Throws if this thread is interrupted, and leaves its flag set. */
    public static void check() {
        if (Thread.currentThread().isInterrupted()) {
            throw stopped();
        }
    }

    public static CancellationException stopped() {
        return new CancellationException("The solve was interrupted");
    }
}
