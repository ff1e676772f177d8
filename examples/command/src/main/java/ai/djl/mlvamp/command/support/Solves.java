package ai.djl.mlvamp.command.support;

import ai.djl.mlvamp.diagnosis.PoorFits;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.model.Layer;
import ai.djl.mlvamp.solver.Route;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.translator.internal.binding.Setup;
import java.util.List;

/** What the commands that solve have in common. */
public final class Solves {

    /** Rows are read, solved and written in blocks that hold about this many floats. */
    private static final long BLOCK_VALUES = 16 << 20;

    /**
     * Threads wait for each other at the end of a block, but results held long slow the collector.
     */
    private static final int BATCHES_PER_THREAD = 8;

    /** A posterior's five arrays of the output's size, and two for each of a few modes. */
    private static final long OUTPUTS_PER_ROW = 5 + 2 * 3;

    private Solves() {}

    /**
     * Returns how many rows to hold at once, which is fewer for a larger model. The windows of one
     * picture are a batch already.
     */
    public static int blockSize(Setup setup) {
        if (setup.takesAnySize()) {
            return 1;
        }
        SolverOptions options = setup.options;
        Generator generator = setup.generator;
        long perRow = 4L * setup.problem.measurementSize();
        perRow += (OUTPUTS_PER_ROW + options.samples()) * generator.outputSize();
        for (Layer layer : generator.graph().isPresent() ? List.<Layer>of() : generator.layers()) {
            perRow += 2L * layer.linear().outputs();
        }
        long batches = options.threads() == 1 ? 1 : (long) options.threads() * BATCHES_PER_THREAD;
        long wanted = Math.max(options.batchSize(), 32) * batches;
        return (int) Math.max(options.threads(), Math.min(wanted, BLOCK_VALUES / perRow));
    }

    /** Returns a route's name in a sentence. */
    public static String name(Route route) {
        return switch (route) {
            case MLVAMP -> "plain ML-VAMP";
            case REFINED -> "ML-VAMP with refinement";
            case SAMPLED -> "sampled natural gradient";
            case EXACT -> "the exact route";
            case ADAM -> "Adam";
            case SGLD -> "SGLD";
        };
    }

    /** Returns a clause for a run's last line, which is empty if every row fits. */
    public static String clause(PoorFits poorFits) {
        return poorFits.count() == 0 ? "" : "; " + poorFits.count() + " fit poorly";
    }
}
