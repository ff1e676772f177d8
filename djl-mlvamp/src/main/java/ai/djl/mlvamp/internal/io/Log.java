package ai.djl.mlvamp.internal.io;

import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.slf4j.helpers.NOPLogger;

/** The library's one logger, which is named {@code ai.djl.mlvamp}. */
public final class Log {

    private static final String NAME = "ai.djl.mlvamp";
    private static final Logger LOGGER = LoggerFactory.getLogger(NAME);

    private Log() {}

    /**
     * Logs a warning. Without a provider SLF4J would drop it, so the JDK's logger then takes it.
     */
    public static void warn(String text) {
        warn(LOGGER, text);
    }

    static void warn(Logger logger, String text) {
        if (logger instanceof NOPLogger) {
            System.getLogger(NAME).log(System.Logger.Level.WARNING, text);
        } else {
            logger.warn(text);
        }
    }

    /** Logs a line that needs no action. */
    public static void info(String text) {
        LOGGER.info(text);
    }
}
