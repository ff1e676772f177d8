package ai.djl.mlvamp.command;

import ai.djl.mlvamp.command.support.Subcommand;
import ai.djl.mlvamp.command.support.TableOptions;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.table.CsvSeries;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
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
    @Nullable Integer longestGap;

    /** Reads a file, and says what its columns were taken for. */
    static CsvSeries open(
            Path path,
            @Nullable String time,
            @Nullable String group,
            RowTrainingOptions training,
            TableOptions table,
            boolean skipBadRows,
            @Nullable Generator model,
            PrintWriter err)
            throws IOException {
        if (training.maxSteps != null || table.columns().isPresent()) {
            throw new IllegalArgumentException(
                    "A series takes neither --columns nor --max-steps; ignore columns with"
                            + " --types");
        }
        CsvSeries file =
                CsvSeries.open(path, time, group, training.types, table.csv(skipBadRows), model);
        if (model == null) {
            RowTrainingOptions.describe(file.describe(), err);
        }
        file.warnings()
                .forEach(warning -> Subcommand.complain(err, "warning: " + path + ": " + warning));
        return file;
    }

    /** Returns whether the table is a series, and refuses flags that do not go together. */
    boolean isSeries() {
        boolean series = (time != null && !time.equals("none")) || inOrder;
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
