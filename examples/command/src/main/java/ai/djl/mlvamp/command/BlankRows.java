package ai.djl.mlvamp.command;

import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import java.util.ArrayList;
import java.util.List;

/** Watches for mistakes that leave a run's rows blank. A blank often fits, so none is flagged. */
final class BlankRows {

    private static final int SAMPLED_ROWS = 16;

    private final List<Measurement> first = new ArrayList<>();
    private boolean onlyBlanksObserved = true;

    void add(Measurement row, Posterior posterior) {
        if (posterior.status().isUsable()) {
            onlyBlanksObserved = onlyBlanksObserved && Mistakes.observesOnlyABlank(row);
            if (first.size() < SAMPLED_ROWS) {
                first.add(row);
            }
        }
    }

    List<String> warnings(InverseProblem problem, String maskRemedy) {
        if (!first.isEmpty() && onlyBlanksObserved) {
            return List.of(
                    "In every row the observed values are all the same, while the hidden ones"
                            + " vary; if the mask is inverted, "
                            + maskRemedy);
        }
        return new Mistakes(problem, first).faintness().stream().toList();
    }
}
