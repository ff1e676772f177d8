package ai.djl.mlvamp.internal.problem;

/** Finds the first of a route's needs that a problem or its settings do not meet. */
public final class Needs {

    private String unmet = "";

    /** Adds a need, with the cause and the remedy of its not being met. */
    public Needs require(boolean met, String complaint) {
        unmet = unmet.isEmpty() && !met ? complaint : unmet;
        return this;
    }

    /** Returns the first complaint, or else "". */
    public String unmet() {
        return unmet;
    }
}
