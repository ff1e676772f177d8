package ai.djl.mlvamp.table;

import java.util.ArrayList;
import java.util.List;

/** Counts the rows that share a trouble, and remembers the first few. */
public final class LineTally {

    private static final int MOST_LISTED = 20;

    private final String trouble;
    private final List<String> lines = new ArrayList<>();
    private String firstNote = "";
    private long count;

    /** Starts a tally, whose trouble completes "3 row(s)". */
    public LineTally(String trouble) {
        this.trouble = trouble;
    }

    /** Counts a row. */
    public void add(long line, String note) {
        firstNote = count++ == 0 ? note : firstNote;
        if (lines.size() < MOST_LISTED) {
            lines.add(String.valueOf(line));
        }
    }

    /** Returns the number of rows. */
    public long count() {
        return count;
    }

    /** Returns the count, the first lines, and the first row's note. There must be a row. */
    public String summary() {
        return count
                + " row(s) "
                + trouble
                + ", on line(s) "
                + String.join(", ", lines)
                + (count > lines.size() ? " and " + (count - lines.size()) + " more" : "")
                + ". Line "
                + lines.get(0)
                + ": "
                + firstNote;
    }
}
