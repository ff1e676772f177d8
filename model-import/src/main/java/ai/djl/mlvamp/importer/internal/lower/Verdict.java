package ai.djl.mlvamp.importer.internal.lower;

/**
 * How an import compared with the original.
 *
 * @param text the same in words
 */
public record Verdict(Outcome outcome, String text) {

    /** The verdict on a check that the user turned off. */
    public static final Verdict TURNED_OFF = skipped("turned off");

    /** The verdict on a model that would take too much memory to check. */
    public static final Verdict TOO_LARGE = failed("the model's fixed batch is too large to run");

    /** What came of the check. A mismatch is no outcome, since it refuses the import. */
    public enum Outcome {
        MATCHED,
        SKIPPED,
        FAILED
    }

    /** Returns the verdict where no check was wanted, or the format allows none. */
    public static Verdict skipped(String reason) {
        return new Verdict(Outcome.SKIPPED, "not checked: " + reason);
    }

    /** Returns the verdict where a check was due, but could not run. */
    public static Verdict failed(String reason) {
        return new Verdict(Outcome.FAILED, "not checked: " + reason);
    }

    /** Returns this verdict for a check that ran something other than the original. */
    public Verdict indirect(String reason) {
        return outcome == Outcome.MATCHED
                ? failed(reason + "; the importer's own reading of it " + text)
                : this;
    }
}
