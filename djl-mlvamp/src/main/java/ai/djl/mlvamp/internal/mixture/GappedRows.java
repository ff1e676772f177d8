package ai.djl.mlvamp.internal.mixture;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;

/** Rows of numbers with gaps, and of labels. Its arrays are shared. */
public final class GappedRows {

    /** The numbers, with zeros in their gaps. */
    public final List<double[]> values = new ArrayList<>();

    /** The places of each row's gaps. */
    public final List<int[]> gaps = new ArrayList<>();

    final List<int[]> labels;

    /** The number of labels in each category. */
    final int[] classes;

    /** Takes numbers alone, with NaN for a gap. */
    public GappedRows(List<double[]> numbers) {
        this(numbers, Collections.nCopies(numbers.size(), new int[0]), new int[0]);
    }

    /** Takes also each row's label in each category, or −1 for a gap. */
    public GappedRows(List<double[]> numbers, List<int[]> labels, int[] classes) {
        this.labels = labels;
        this.classes = classes;
        for (double[] row : numbers) {
            double[] own = row.clone();
            int[] places = new int[row.length];
            int count = 0;
            for (int i = 0; i < own.length; i++) {
                if (Double.isNaN(own[i])) {
                    own[i] = 0;
                    places[count++] = i;
                }
            }
            gaps.add(Arrays.copyOf(places, count));
            values.add(own);
        }
    }

    /**
     * Returns minus the log density of each gap's true value, where that is known, under a single
     * Gaussian.
     */
    public double logLoss(Precisions gaussian, List<double[]> truths) {
        HiddenBlock block = new HiddenBlock(gaussian);
        block.load(values);
        double sum = 0;
        for (int r = 0; r < count(); r++) {
            int[] hidden = gaps.get(r);
            block.select(r, hidden);
            double[] filled = block.filled(0);
            double[] variances = block.variances(0);
            for (int a = 0; a < hidden.length; a++) {
                double error = truths.get(r)[hidden[a]] - filled[hidden[a]];
                sum +=
                        Double.isNaN(error)
                                ? 0
                                : (error * error / variances[a] + Math.log(variances[a])) / 2;
            }
        }
        return sum;
    }

    /** Returns the number of rows. */
    public int count() {
        return values.size();
    }

    /** Returns the number of numbers in a row. */
    public int width() {
        return values.get(0).length;
    }
}
