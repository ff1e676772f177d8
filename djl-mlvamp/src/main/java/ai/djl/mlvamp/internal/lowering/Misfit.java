package ai.djl.mlvamp.internal.lowering;

/** An operand does not fit its operator. Where a file leaves a size open, this reveals it. */
public final class Misfit extends Refusal {

    private static final long serialVersionUID = 1L;

    /** What does not fit. */
    public enum Kind {
        /** The size of an axis. */
        WIDTH,
        /** The number of axes. */
        RANK,
        /** A label is looked up in a table of so many rows, and so is a class index. */
        CLASSES,
        /** A constant has so many equal rows, as if for a batch. */
        BATCH
    }

    /** What does not fit. */
    public final Kind kind;

    /** The amount found. */
    public final long have;

    /** The amount that would fit. */
    public final long need;

    /** The input of the node that does not fit. */
    public final int operand;

    private Misfit(String message, Kind kind, long have, long need, int operand) {
        super(message);
        this.kind = kind;
        this.have = have;
        this.need = need;
        this.operand = operand;
    }

    static Misfit width(long have, long need) {
        return new Misfit(
                "it gets " + have + " values where it needs " + need, Kind.WIDTH, have, need, 0);
    }

    static Misfit rank(int have, int need, int operand) {
        return new Misfit(
                "it gets " + have + " axes where it needs " + need, Kind.RANK, have, need, operand);
    }

    static Misfit classes(int rows) {
        return new Misfit(
                "it looks up something other than a single label input", Kind.CLASSES, 0, rows, 0);
    }

    static Misfit batch(long rows) {
        return new Misfit("it has a constant for a batch of " + rows, Kind.BATCH, 1, rows, 0);
    }
}
