package ai.djl.mlvamp.command.experiments;

import com.google.errorprone.annotations.FormatMethod;

/** Where a part of an experiment prints its lines. */
@FunctionalInterface
interface Report {

    @FormatMethod
    void print(String format, Object... values);
}
