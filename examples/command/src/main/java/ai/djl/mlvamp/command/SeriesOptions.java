package ai.djl.mlvamp.command;

import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The flags that make a table a time series. */
final class SeriesOptions {

    @Option(
            names = "--time",
            paramLabel = "COLUMN",
            description =
                    "The rows are steps in time, placed by this column. An absent step is a gap.")
    @Nullable String time;

    @Option(
            names = "--series",
            description = "The rows are even steps in time, in the file's order.")
    boolean inOrder;

    @Option(
            names = "--group",
            paramLabel = "COLUMN",
            description =
                    "This column tells several series apart, such as those of sensors or subjects.")
    @Nullable String group;

    @Option(
            names = "--add-rows",
            description = "Writes a row for each step that --time shows to be absent.")
    boolean addsRows;

    @Option(
            names = "--max-gap",
            paramLabel = "STEPS",
            description = "Leaves a series' longer gaps empty.")
    @Nullable Integer longestGap;

    /** Returns whether the table is a series, and refuses flags that do not go together. */
    boolean isSeries() {
        boolean series = time != null || inOrder;
        if ((time != null && inOrder)
                || (!series && (addsRows || group != null || longestGap != null))
                || (longestGap != null && longestGap < 1)) {
            throw new IllegalArgumentException(
                    "A series takes one of --time and --series, and only a series takes --group,"
                            + " --add-rows or a positive --max-gap");
        }
        return series;
    }
}
