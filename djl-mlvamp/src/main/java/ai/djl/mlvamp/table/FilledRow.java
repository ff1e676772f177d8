package ai.djl.mlvamp.table;

import java.util.ArrayList;
import java.util.List;

/**
 * A row of a {@link TableSchema}, with no gaps left. Observed cells are as they were given. A
 * filled number is a {@link Double}, and a filled label a {@link String}.
 *
 * @param cells the best guess of each cell
 * @param std for each column that can be filled: 0 if it was observed, and else a number's standard
 *     deviation or the chance that a label is wrong
 * @param samples joint draws of the whole row, as many as the solver's options asked for
 */
public record FilledRow(List<Object> cells, List<Double> std, List<List<Object>> samples) {

    /**
     * Returns the row with a quantile of its samples in place of each number. Unlike a standard
     * deviation, a quantile suits a skewed column.
     *
     * @param level the share of the samples that lie below, between 0 and 1
     * @return the cells, with the best guess of each label
     * @throws IllegalArgumentException if there are no samples
     */
    public List<Object> quantile(double level) {
        if (samples.isEmpty() || !(level > 0 && level < 1)) {
            throw new IllegalArgumentException(
                    "A quantile needs a level between 0 and 1, and some hundred `samples`");
        }
        List<Object> row = new ArrayList<>(cells);
        for (int c = 0; c < std.size(); c++) {
            int place = c;
            if (std.get(c) > 0 && cells.get(c) instanceof Double) {
                row.set(
                        c,
                        samples.stream()
                                .mapToDouble(sample -> (Double) sample.get(place))
                                .sorted()
                                .toArray()[(int) (level * samples.size())]);
            }
        }
        return row;
    }
}
