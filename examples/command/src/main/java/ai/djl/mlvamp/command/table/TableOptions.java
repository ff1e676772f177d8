package ai.djl.mlvamp.command.table;

import ai.djl.mlvamp.internal.math.Checks;
import java.util.List;
import java.util.Optional;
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
                            + " (default: the names that calibrate stored, else by position).")
    @Nullable List<String> columns;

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

    /** Returns whether any of the flags was given. */
    public boolean isUsed() {
        return columns != null || headerLine != null || decimal != null;
    }

    List<String> columns() {
        return columns == null ? List.of() : columns;
    }

    Optional<DecimalMark> mark() {
        return Optional.ofNullable(decimal)
                .map(name -> Checks.choice("--decimal", name, DecimalMark.values()));
    }
}
