package ai.djl.mlvamp.command;

import ai.djl.mlvamp.solver.Posterior;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Sums up the notes of any number of rows in a line for each kind. */
final class RowNotes {

    private record Kind(long firstRow, String note, long rows) {}

    private final Map<String, Kind> kinds = new LinkedHashMap<>();

    void add(long row, Posterior posterior) {
        if (!posterior.note().isEmpty()) {
            // Warnings are few fixed texts, but each refusal quotes its own row's values.
            String key =
                    posterior.status().isUsable() ? posterior.note() : posterior.status().name();
            kinds.merge(
                    key,
                    new Kind(row, posterior.note(), 1),
                    (first, next) -> new Kind(first.firstRow(), first.note(), first.rows() + 1));
        }
    }

    List<String> lines() {
        List<String> lines = new ArrayList<>();
        for (Kind kind : kinds.values()) {
            String more = kind.rows() > 1 ? " and " + (kind.rows() - 1) + " more" : "";
            lines.add("Row " + kind.firstRow() + more + ": " + kind.note());
        }
        return lines;
    }
}
