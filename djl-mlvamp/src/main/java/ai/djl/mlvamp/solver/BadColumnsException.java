package ai.djl.mlvamp.solver;

import java.util.stream.Collectors;
import java.util.stream.IntStream;

/**
 * Says which of the examples' columns do not suit a generator, so that a caller who knows their
 * names can give them.
 */
public final class BadColumnsException extends IllegalArgumentException {

    private static final long serialVersionUID = 1L;
    private static final int MOST_LISTED = 8;

    private final String template;
    private final int[] columns;

    /** The template has {@code %s} in the place of the columns. */
    BadColumnsException(String template, int... columns) {
        super(template.formatted(places(columns)));
        this.template = template;
        this.columns = columns;
    }

    /** Returns the columns' places, counted from 0. */
    public int[] columns() {
        return columns.clone();
    }

    /** Returns the message with other words for the columns. */
    public String naming(String names) {
        return template.formatted(names);
    }

    private static String places(int[] columns) {
        String first =
                IntStream.of(columns)
                        .limit(MOST_LISTED)
                        .mapToObj(i -> "number " + (i + 1))
                        .collect(Collectors.joining(", "));
        return first
                + (columns.length > MOST_LISTED
                        ? " and " + (columns.length - MOST_LISTED) + " more"
                        : "");
    }
}
