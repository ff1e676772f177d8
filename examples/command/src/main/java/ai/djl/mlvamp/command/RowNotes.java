package ai.djl.mlvamp.command;

import ai.djl.mlvamp.solver.Posterior;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.StringJoiner;

/** Sums up the statuses and the notes of any number of rows. */
final class RowNotes {
    private record Kind(long firstRow, String note, long rows) {}

    private final Map<String, Kind> kinds = new LinkedHashMap<>();
    private final Map<Posterior.Status, Long> counts = new EnumMap<>(Posterior.Status.class);

    void add(long row, Posterior result) {
        counts.merge(result.status(), 1L, Long::sum);
        if (!result.note().isEmpty()) {
            // Warnings are few fixed texts, but each refusal quotes its own row's values.
            String key = result.status().isUsable() ? result.note() : result.status().name();
            Kind known = kinds.getOrDefault(key, new Kind(row, result.note(), 0));
            kinds.put(key, new Kind(known.firstRow, known.note, known.rows + 1));
        }
    }

    /** Returns a line for each kind of note. */
    List<String> lines() {
        List<String> lines = new ArrayList<>();
        for (Kind kind : kinds.values()) {
            String more = kind.rows > 1 ? " and " + (kind.rows - 1) + " more" : "";
            lines.add("Row " + kind.firstRow + more + ": " + kind.note);
        }
        return lines;
    }

    /** Returns the count of each status, in words. */
    String statuses() {
        StringJoiner all = new StringJoiner(", ");
        counts.forEach((status, count) -> all.add(count + " " + status));
        return all.toString().toLowerCase(Locale.ROOT).replace('_', ' ');
    }
}
