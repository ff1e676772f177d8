package ai.djl.mlvamp.internal.mixture;

import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import java.util.Arrays;
import java.util.List;

/**
 * Each column's mean and standard deviation, over the values that are observed. The arrays are
 * shared.
 */
public final class ColumnMoments {
    public final double[] count;
    public final double[] mean;
    public final double[] std;

    /** The root mean square deviation of all the values, or 1 if none varies. */
    public final double usualStd;

    /** Summarises some rows, of which there must be one. */
    public ColumnMoments(List<Measurement> rows) {
        int size = rows.get(0).observed().length;
        count = new double[size];
        mean = new double[size];
        double[] squares = new double[size];
        for (Measurement row : rows) {
            float[] values = row.values();
            boolean[] seen = row.observed();
            for (int i = 0; i < size; i++) {
                if (seen[i] && Float.isFinite(values[i])) {
                    double gap = values[i] - mean[i];
                    mean[i] += gap / ++count[i];
                    squares[i] += gap * (values[i] - mean[i]);
                }
            }
        }
        std = Doubles.of(size, i -> Math.sqrt(squares[i] / Math.max(count[i], 1)));
        double pooled = Math.sqrt(Arrays.stream(squares).sum() / Arrays.stream(count).sum());
        usualStd = pooled > 0 ? pooled : 1;
    }

    /** Returns each column's standard deviation, or a share of the usual one where it has none. */
    public float[] spreads(double share) {
        return Vectors.toFloats(
                Doubles.of(std.length, i -> std[i] > 0 ? std[i] : share * usualStd));
    }

    /** Returns a row less the means and over some units, with 0 in its gaps. */
    public float[] standardise(Measurement row, float[] units) {
        float[] values = row.values();
        boolean[] seen = row.observed();
        for (int i = 0; i < values.length; i++) {
            values[i] = seen[i] ? (float) ((values[i] - mean[i]) / units[i]) : 0;
        }
        return values;
    }

    /** Returns the columns that have no value. */
    public int[] empty() {
        return Indices.where(count.length, i -> count[i] == 0);
    }
}
