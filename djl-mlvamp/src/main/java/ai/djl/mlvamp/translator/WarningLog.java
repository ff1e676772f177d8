package ai.djl.mlvamp.translator;

import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.slf4j.helpers.NOPLogger;

/** Logs each kind of warning at most once a minute, however many requests raise it. Thread-safe. */
final class WarningLog implements Consumer<String> {

    private static final long QUIET_NANOS = TimeUnit.MINUTES.toNanos(1);

    private record Kind(long loggedAt, long repeats) {}

    private final Map<String, Kind> kinds = new HashMap<>();
    private final Consumer<String> log;
    private final LongSupplier nanoTime;

    WarningLog() {
        this(warnings(LoggerFactory.getLogger(MlVampTranslatorFactory.class)), System::nanoTime);
    }

    WarningLog(Consumer<String> log, LongSupplier nanoTime) {
        this.log = log;
        this.nanoTime = nanoTime;
    }

    /** Without a provider, SLF4J would drop the only sign that a picture is wrong. */
    static Consumer<String> warnings(Logger logger) {
        if (logger instanceof NOPLogger) {
            System.Logger platform = System.getLogger(MlVampTranslatorFactory.class.getName());
            return warning -> platform.log(System.Logger.Level.WARNING, warning);
        }
        return logger::warn;
    }

    @Override
    public synchronized void accept(String warning) {
        // Warnings are a few fixed texts but for their figures, so the map stays small.
        String key = warning.replaceAll("[-\\d.]", "");
        long now = nanoTime.getAsLong();
        Kind last = kinds.get(key);
        if (last != null && now - last.loggedAt() < QUIET_NANOS) {
            kinds.put(key, new Kind(last.loggedAt(), last.repeats() + 1));
            return;
        }
        kinds.put(key, new Kind(now, 0));
        log.accept(
                last == null || last.repeats() == 0
                        ? warning + " (logged at most once a minute)"
                        : warning + " (and " + last.repeats() + " more since it was last logged)");
    }
}
