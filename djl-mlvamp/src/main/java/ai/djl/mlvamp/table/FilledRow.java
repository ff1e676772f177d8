package ai.djl.mlvamp.table;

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
public record FilledRow(List<Object> cells, List<Double> std, List<List<Object>> samples) {}
