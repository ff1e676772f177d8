package ai.djl.mlvamp.command;

import ai.djl.mlvamp.command.support.Subcommand;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The flags that make a table a time series. */
final class SeriesOptions {

    @Option(
            names = "--time",
            paramLabel = "COLUMN",
            description =
                    "The rows are steps in time, placed by this column. An absent step is a gap."
                            + " With none, the rows are no series, whatever their dates.")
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
    int longestGap = Integer.MAX_VALUE;

    /** Returns whether the table is a series, and refuses flags that do not go together. */
    boolean isSeries(Subcommand command) {
        boolean series = (time != null && !time.equals("none")) || inOrder;
        if (inOrder) {
            command.refuse("does not go with --series", "--time");
        } else if (!series) {
            command.refuse("needs --time or --series", "--group", "--add-rows", "--max-gap");
        }
        if (longestGap < 1) {
            throw new IllegalArgumentException("--max-gap must be positive");
        }
        return series;
    }
}
