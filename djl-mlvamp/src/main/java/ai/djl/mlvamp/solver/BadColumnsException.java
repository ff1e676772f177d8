package ai.djl.mlvamp.solver;

import java.util.Arrays;
import java.util.StringJoiner;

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
        this.template = template;
        this.columns = columns;
    }

    /** Returns the message, with each column's place. */
    @Override
    public String getMessage() {
        StringJoiner places = new StringJoiner(", ");
        Arrays.stream(columns).limit(MOST_LISTED).forEach(i -> places.add("number " + (i + 1)));
        int rest = columns.length - MOST_LISTED;
        return naming(places + (rest > 0 ? " and " + rest + " more" : ""));
    }

    /** Returns the columns' places among the generator's outputs, counted from 0. */
    public int[] columns() {
        return columns.clone();
    }

    /** Returns the message with other words for the columns. */
    public String naming(String names) {
        return template.formatted(names);
    }
}
