package ai.djl.mlvamp.translator;

import static org.junit.jupiter.api.Assertions.assertEquals;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class WarningLogTest {

    @Test
    void eachTopicIsLoggedOnceAMinute() {
        List<String> lines = new ArrayList<>();
        AtomicLong clock = new AtomicLong();
        WarningLog log = new WarningLog(lines::add, clock::get);
        IntStream.range(60, 70).forEach(share -> log.accept("mask", "Hides " + share + "%"));
        log.accept("fit", "Fits poorly");
        clock.set(TimeUnit.SECONDS.toNanos(61));
        log.accept("mask", "Hides 80%");
        assertEquals(
                List.of(
                        "Hides 60% (logged at most once a minute)",
                        "Fits poorly (logged at most once a minute)",
                        "Hides 80% (logged at most once a minute)"),
                lines);
    }
}
