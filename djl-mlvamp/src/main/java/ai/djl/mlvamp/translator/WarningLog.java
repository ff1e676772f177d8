package ai.djl.mlvamp.translator;

import ai.djl.mlvamp.internal.io.Log;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.LongSupplier;

/**
 * Logs each topic of warning at most once a minute, however many requests raise it. Thread-safe.
 */
final class WarningLog implements BiConsumer<String, String> {

    private static final long QUIET_NANOS = TimeUnit.MINUTES.toNanos(1);

    private final Map<String, Long> loggedAt = new HashMap<>();
    private final Consumer<String> log;
    private final LongSupplier nanoTime;

    WarningLog() {
        this(Log::warn, System::nanoTime);
    }

    WarningLog(Consumer<String> log, LongSupplier nanoTime) {
        this.log = log;
        this.nanoTime = nanoTime;
    }

    @Override
    public synchronized void accept(String topic, String text) {
        long now = nanoTime.getAsLong();
        Long last = loggedAt.get(topic);
        if (last == null || now - last >= QUIET_NANOS) {
            loggedAt.put(topic, now);
            log.accept(text + " (logged at most once a minute)");
        }
    }
}
