package ai.djl.mlvamp.spark;

import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Posterior;
import java.io.Serializable;
import org.apache.spark.sql.Row;

/** Turns a job's rows into measurements, and their posteriors into rows. */
interface RowCodec extends Serializable {

    /** Returns a row's measurement, or throws {@link IllegalArgumentException}. */
    Measurement measurement(Row row);

    /** Returns whether each row is a whole picture or series, which is solved alone. */
    default boolean hasLargeRows() {
        return false;
    }

    /** Returns a row with its estimates. */
    Row solved(Row row, Posterior posterior);

    /** Returns a row that has no estimates. */
    Row unsolved(Row row, Posterior.Status status, String note);
}
