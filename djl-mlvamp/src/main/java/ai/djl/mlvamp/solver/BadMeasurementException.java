package ai.djl.mlvamp.solver;

/** A measurement does not suit the problem. */
public final class BadMeasurementException extends IllegalArgumentException {

    private static final long serialVersionUID = 1L;

    private final int row;
    private final String reason;

    /** Refuses one of so many rows, for a reason that names the cause and the remedy. */
    public BadMeasurementException(int row, int rows, String reason) {
        super(rows == 1 ? reason : "Row " + row + ": " + reason);
        this.row = row;
        this.reason = reason;
    }

    /** Returns the measurement's place in the list, from 0. */
    public int row() {
        return row;
    }

    /** Returns the cause and the remedy, without the row. */
    public String reason() {
        return reason;
    }
}
