package ai.djl.mlvamp.table;

import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** Counts the rows that share a trouble, and remembers the first few. */
final class LineTally {

    private static final int MOST_LISTED = 20;

    private final String trouble;
    private final List<String> lines = new ArrayList<>();
    private String first = "";
    private long count;

    /** Starts a tally, whose trouble completes "3 row(s)". */
    LineTally(String trouble) {
        this.trouble = trouble;
    }

    /** Counts a row, unless its note is empty. */
    void add(long line, String note) {
        if (!note.isEmpty() && count++ < MOST_LISTED) {
            first = lines.isEmpty() ? "Line " + line + ": " + note : first;
            lines.add(String.valueOf(line));
        }
    }

    long count() {
        return count;
    }

    /** Returns the count, the first lines and the first row's note, if there is a row. */
    Optional<String> summary() {
        String more = count > lines.size() ? " and " + (count - lines.size()) + " more" : "";
        String where = ", on line(s) " + String.join(", ", lines) + more + ". " + first;
        return count == 0 ? Optional.empty() : Optional.of(count + " row(s) " + trouble + where);
    }
}
