package ai.djl.mlvamp.command.support;

import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.table.CsvOptions;
import ai.djl.mlvamp.table.CsvTable;
import ai.djl.mlvamp.table.TableSchema;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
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

    /** Returns whether any of the flags was given. */
    public boolean isUsed() {
        return Stream.of(columns, encoding, headerLine, decimal).anyMatch(Objects::nonNull)
                || !Stream.of(missing, notMissing, notApplicable, predictors)
                        .allMatch(List::isEmpty);
    }

    /** Returns the names that {@code --columns} lists. */
    public Optional<List<String>> columns() {
        return Optional.ofNullable(columns);
    }

    /** Opens a table for a model. */
    public CsvTable open(Path file, Generator generator, boolean skipBadRows) throws IOException {
        TableSchema schema = TableSchema.of(generator);
        return CsvTable.open(
                file, columns().map(schema::withNames).orElse(schema), csv(skipBadRows));
    }

    /** Returns the library's options. */
    public CsvOptions csv(boolean skipBadRows) {
        CsvOptions.Builder options =
                CsvOptions.builder()
                        .optMissing(missing)
                        .optNotMissing(notMissing)
                        .optNotApplicable(notApplicable)
                        .optPredictors(predictors)
                        .optSkipBadRows(skipBadRows);
        Optional.ofNullable(encoding).ifPresent(options::optEncoding);
        Optional.ofNullable(headerLine).ifPresent(options::optHeaderLine);
        Optional.ofNullable(decimal).ifPresent(options::optDecimal);
        return options.build();
    }
}
