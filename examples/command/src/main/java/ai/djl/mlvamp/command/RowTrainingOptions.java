package ai.djl.mlvamp.command;

import ai.djl.mlvamp.command.support.ConsoleProgress;
import ai.djl.mlvamp.command.support.Flags;
import ai.djl.mlvamp.command.support.Subcommand;
import ai.djl.mlvamp.command.support.TableOptions;
import ai.djl.mlvamp.table.Column;
import ai.djl.mlvamp.table.ColumnSurvey;
import ai.djl.mlvamp.table.CsvOptions;
import ai.djl.mlvamp.table.CsvTable;
import ai.djl.mlvamp.training.DecoderTrainer;
import ai.djl.mlvamp.training.TrainedDecoder;
import ai.djl.mlvamp.translator.internal.binding.Arguments;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The flags for training on a table or an array, which {@code train} and {@code impute} share. */
final class RowTrainingOptions {
    /** A decoder, and the table that it was trained on. */
    record Trained(TrainedDecoder decoder, CsvTable table) {}

    @Option(
            names = "--types",
            split = ",",
            paramLabel = "NAME=KIND",
            description =
                    "What columns hold, where the guess is wrong: number, whole, category or"
                            + " ignore; in a series, also counter or angle.")
    Map<String, Column.Kind> types = Map.of();

    @Option(
            names = "--max-steps",
            paramLabel = "N",
            description = "The most rounds of EM on a table or an array (default 12).")
    @Nullable Integer maxSteps;

    boolean isUsed() {
        return !types.isEmpty() || maxSteps != null;
    }

    /** Returns a builder that reports to the console. */
    DecoderTrainer.Builder builder(PrintWriter err) {
        DecoderTrainer.Builder builder =
                DecoderTrainer.builder()
                        .optThreads(Flags.solverOptions(Arguments.of(Map.of(), null)).threads())
                        .optNotes(line -> err.println(Subcommand.withFlags(line)))
                        .optProgress(new ConsoleProgress(err, "Training", 1));
        return maxSteps == null ? builder : builder.optMaxSteps(maxSteps);
    }

    static void describe(List<String> decisions, PrintWriter err) {
        err.println("Columns (--types NAME=number, whole, category or ignore overrules):");
        decisions.forEach(line -> err.println("  " + Subcommand.withFlags(line)));
    }

    /** Says what each column was taken for, finds the file's faults, and only then trains. */
    Trained train(
            DecoderTrainer trainer,
            Path file,
            TableOptions options,
            boolean skipBadRows,
            long seed,
            PrintWriter err)
            throws IOException {
        CsvOptions csv = options.csv(skipBadRows);
        return train(trainer, file, options, csv, CsvTable.readColumns(file, csv, seed), err);
    }

    /** Does the same with the file's columns at hand. */
    Trained train(
            DecoderTrainer trainer,
            Path file,
            TableOptions options,
            CsvOptions csv,
            Map<String, List<@Nullable Object>> columns,
            PrintWriter err)
            throws IOException {
        options.columns()
                .ifPresent(
                        wanted -> {
                            if (!columns.keySet().containsAll(wanted)) {
                                throw new IllegalArgumentException(
                                        "--columns must be among " + columns.keySet());
                            }
                            columns.keySet().retainAll(wanted);
                        });
        ColumnSurvey survey = ColumnSurvey.of(columns, types);
        describe(survey.describe(), err);
        survey.warnings().forEach(warning -> Subcommand.complain(err, "warning: " + warning));
        CsvTable table = CsvTable.open(file, survey.schema(), csv);
        table.warnings()
                .forEach(warning -> Subcommand.complain(err, "warning: " + file + ": " + warning));

        return new Trained(trainer.train(columns, survey.schema()), table);
    }
}
