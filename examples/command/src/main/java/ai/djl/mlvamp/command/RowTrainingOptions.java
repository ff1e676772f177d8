package ai.djl.mlvamp.command;

import ai.djl.mlvamp.command.support.Subcommand;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.table.Column;
import ai.djl.mlvamp.table.ColumnSurvey;
import ai.djl.mlvamp.table.CsvOptions;
import ai.djl.mlvamp.table.CsvSeries;
import ai.djl.mlvamp.table.TableSchema;
import ai.djl.mlvamp.training.DecoderTrainer;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The flags for training on a table or an array, which {@code train} and {@code impute} share. */
final class RowTrainingOptions {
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

    /** Returns a trainer that reports to the console. */
    DecoderTrainer trainer(Subcommand command) {
        SolverOptions options = command.options();
        DecoderTrainer.Builder builder = DecoderTrainer.builder().optSeed((int) options.seed());
        builder.optThreads(options.threads()).optFindDamage(options.findsDamage());
        builder.optNotes(command::log).optProgress(command.progress("Training", 1));
        return (maxSteps == null ? builder : builder.optMaxSteps(maxSteps)).build();
    }

    /** Says what each of a table's columns was taken for, and returns that. */
    TableSchema survey(Map<String, List<@Nullable Object>> columns, Subcommand command) {
        ColumnSurvey survey = ColumnSurvey.of(columns, types);
        describe(survey.describe(), command);
        survey.warnings().forEach(warning -> command.say("warning: " + warning));
        return survey.schema();
    }

    /** Reads a series, and says what its columns were taken for unless a model tells. */
    CsvSeries series(
            Path path,
            @Nullable String time,
            @Nullable String group,
            CsvOptions csv,
            @Nullable Generator model,
            Subcommand command)
            throws IOException {
        command.refuse(
                "is not for a series, whose --types can ignore columns",
                "--columns",
                "--max-steps");
        CsvSeries file = CsvSeries.open(path, time, group, types, csv, model);
        if (model == null) {
            describe(file.describe(), command);
        }
        command.warn(path, file.warnings());
        return file;
    }

    private static void describe(List<String> decisions, Subcommand command) {
        command.log("Columns (--types NAME=number, whole, category or ignore overrules):");
        decisions.forEach(line -> command.log("  " + line));
    }
}
