package ai.djl.mlvamp.command.support;

import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.table.CsvOptions;
import ai.djl.mlvamp.table.CsvTable;
import ai.djl.mlvamp.table.TableSchema;
import ai.djl.mlvamp.translator.internal.binding.Argument;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The flags that settle what a CSV file leaves unclear. */
public final class TableOptions {

    @Option(
            names = "--columns",
            split = ",",
            paramLabel = "NAME",
            description =
                    "The table's columns for the model's outputs, then its labels, in order"
                            + " (default: the names that calibrate stored, else by position). For"
                            + " training, the only columns to learn.")
    @Nullable List<String> columns;

    @Option(
            names = "--encoding",
            paramLabel = "NAME",
            description =
                    "Of a file with no byte order mark, such as windows-1252 (default UTF-8).")
    @Nullable Charset encoding;

    @Option(
            names = "--header-line",
            paramLabel = "N",
            description = "The header's line, counted from 1; 0 for none (default: found).")
    @Nullable Integer headerLine;

    @Option(
            names = "--decimal",
            paramLabel = "MARK",
            description = "point or comma (default: as the numbers show).")
    @Nullable String decimal;

    @Option(
            names = "--missing",
            split = ",",
            paramLabel = "TEXT",
            description = "More spellings of a gap, as in --missing=-999,.")
    List<String> missing = List.of();

    @Option(
            names = "--not-missing",
            split = ",",
            paramLabel = "TEXT",
            description = "Spellings that are values and not gaps, as NA is for North America.")
    List<String> notMissing = List.of();

    @Option(
            names = "--not-applicable",
            split = ",",
            paramLabel = "TEXT",
            description = "Spellings for 'does not apply'. Such cells are kept as they are.")
    List<String> notApplicable = List.of();

    @Option(
            names = "--predictors",
            split = ",",
            paramLabel = "NAME",
            description = "Columns that help to fill the others, but whose own gaps stay.")
    List<String> predictors = List.of();

    /** Leaves only the columns that {@code --columns} lists, if it was given. */
    public void select(Set<String> names) {
        if (columns != null && !names.containsAll(columns)) {
            throw new IllegalArgumentException("--columns must be among " + names);
        }
        names.removeIf(name -> columns != null && !columns.contains(name));
    }

    /** Opens a table for a model. */
    public CsvTable open(Path file, Generator generator, Subcommand command) throws IOException {
        TableSchema schema = TableSchema.of(generator);
        return open(file, columns == null ? schema : schema.withNames(columns), command);
    }

    /** Opens a table, and prints its warnings. */
    public CsvTable open(Path file, TableSchema schema, Subcommand command) throws IOException {
        CsvTable table = CsvTable.open(file, schema, csv(command));
        command.warn(file, table.warnings());
        return table;
    }

    /** Returns the library's options. */
    public CsvOptions csv(Subcommand command) {
        CsvOptions.Builder options =
                CsvOptions.builder()
                        .optMissing(missing)
                        .optNotMissing(notMissing)
                        .optNotApplicable(notApplicable)
                        .optPredictors(predictors)
                        .optSkipBadRows(command.arguments().isSet(Argument.SKIP_BAD_ROWS));
        Optional.ofNullable(encoding).ifPresent(options::optEncoding);
        Optional.ofNullable(headerLine).ifPresent(options::optHeaderLine);
        Optional.ofNullable(decimal).ifPresent(options::optDecimal);
        return options.build();
    }
}
