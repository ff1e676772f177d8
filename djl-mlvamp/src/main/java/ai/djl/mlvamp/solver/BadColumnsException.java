package ai.djl.mlvamp.solver;

import java.util.Arrays;
import java.util.List;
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
        return naming(List.of());
    }

    /**
     * Returns the message, with the columns' names.
     *
     * @param names one for each of the generator's outputs; an empty one stands for none
     */
    public String naming(List<String> names) {
        StringJoiner text = new StringJoiner(", ");
        for (int i : Arrays.copyOf(columns, Math.min(columns.length, MOST_LISTED))) {
            String name = i < names.size() ? names.get(i).replaceAll("\\p{Cc}", " ") : "";
            text.add(name.isEmpty() ? "number " + (i + 1) : "'" + name + "'");
        }
        int rest = columns.length - MOST_LISTED;
        return template.formatted(text + (rest > 0 ? " and " + rest + " more" : ""));
    }
}
