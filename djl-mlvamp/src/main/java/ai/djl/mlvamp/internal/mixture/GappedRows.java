package ai.djl.mlvamp.internal.mixture;

import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Interrupts;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.function.ObjIntConsumer;

/** Rows of numbers with gaps, and of labels. Its arrays are shared. */
public final class GappedRows {
    private static final int BATCH = 64;

    final List<int[]> labels;

    /** The number of labels in each category. */
    final int[] classes;

    /** The numbers, with zeros in their gaps. */
    private final List<double[]> values = new ArrayList<>();

    /** The places of each row's gaps. */
    private final List<int[]> gaps = new ArrayList<>();

    /** Takes numbers alone, with NaN for a gap. */
    public GappedRows(List<double[]> numbers) {
        this(numbers, Collections.nCopies(numbers.size(), new int[0]), new int[0]);
    }

    /** Takes also each row's label in each category, or −1 for a gap. */
    public GappedRows(List<double[]> numbers, List<int[]> labels, int[] classes) {
        this.labels = labels;
        this.classes = classes;
        for (double[] row : numbers) {
            int[] places = Indices.where(row.length, i -> Double.isNaN(row[i]));
            double[] own = row.clone();
            for (int i : places) {
                own[i] = 0;
            }
            gaps.add(places);
            values.add(own);
        }
    }

    /**
     * Conditions a mixture on each row in turn, and hands the result to a reader with the row's
     * number.
     */
    public void condition(Precisions mixture, ObjIntConsumer<HiddenBlock> reader) {
        condition(mixture, Vectors.range(count()), reader);
    }

    /** Does the same for some of the rows. */
    void condition(Precisions mixture, int[] some, ObjIntConsumer<HiddenBlock> reader) {
        HiddenBlock block = new HiddenBlock(mixture);
        for (int first = 0; first < some.length; first += BATCH) {
            Interrupts.check();
            int[] batch = Arrays.copyOfRange(some, first, Math.min(some.length, first + BATCH));
            block.load(Arrays.stream(batch).mapToObj(values::get).toList());
            for (int n = 0; n < batch.length; n++) {
                block.select(n, gaps.get(batch[n]));
                reader.accept(block, batch[n]);
            }
        }
    }

    /**
     * Returns minus the log density of each gap's true value, where that is known, under a single
     * Gaussian.
     */
    public double logLoss(Precisions gaussian, List<double[]> truths) {
        double[] losses = new double[count()];
        condition(gaussian, (block, r) -> losses[r] = block.logLoss(0, truths.get(r)));
        return Arrays.stream(losses).sum();
    }

    int count() {
        return values.size();
    }

    int width() {
        return values.get(0).length;
    }
}
