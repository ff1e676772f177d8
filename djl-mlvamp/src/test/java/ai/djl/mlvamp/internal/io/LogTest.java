package ai.djl.mlvamp.internal.io;

import static org.junit.jupiter.api.Assertions.assertEquals;

import java.util.ArrayList;
import java.util.List;
import java.util.logging.Logger;
import org.junit.jupiter.api.Test;
import org.slf4j.helpers.NOPLogger;

class LogTest {

    @Test
    void withNoSlf4jProviderTheJdksLoggerWarns() {
        List<String> lines = new ArrayList<>();
        Logger platform = Logger.getLogger("ai.djl.mlvamp");
        platform.setFilter(
                entry -> {
                    lines.add(entry.getLevel() + " " + entry.getMessage());
                    return false;
                });
        try {
            Log.warn(NOPLogger.NOP_LOGGER, "Fits poorly");
        } finally {
            platform.setFilter(null);
        }
        assertEquals(List.of("WARNING Fits poorly"), lines);
    }
}
