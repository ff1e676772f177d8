package ai.djl.mlvamp.diagnosis;

import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import java.util.ArrayList;
import java.util.List;

/** Watches for mistakes that leave a run's rows blank. A blank often fits, so none is flagged. */
public final class BlankRows {

    private static final int SAMPLED_ROWS = 16;

    private final List<Measurement> first = new ArrayList<>();

    /** Starts to watch a run. */
    public BlankRows() {}

    /** Takes note of one row. */
    public void add(Measurement row, Posterior posterior) {
        if (posterior.status().isUsable() && first.size() < SAMPLED_ROWS) {
            first.add(row);
        }
    }

    /** Returns the likely mistake, if any. */
    public List<String> warnings(InverseProblem problem) {
        Mistakes mistakes = new Mistakes(problem, first);
        return mistakes.faintness().or(mistakes::lackOfNormalisation).stream().toList();
    }
}
