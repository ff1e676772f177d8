package ai.djl.mlvamp.internal.refine;

import static ai.djl.mlvamp.internal.refine.SearchTuning.BANK_WORK;
import static ai.djl.mlvamp.internal.refine.SearchTuning.LABEL_WORK;
import static ai.djl.mlvamp.internal.refine.SearchTuning.LEAST_BANK_DRAWS;
import static ai.djl.mlvamp.internal.refine.SearchTuning.MOST_BANK_DRAWS;

import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.network.Pipeline;
import ai.djl.mlvamp.internal.problem.Problem;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Finds each row's starts in a bank that is sized by the generator's cost. Threads share it. */
public final class Starts {
    private static final long MOST_VALUES = 1 << 21;

    private final Problem problem;
    private @Nullable Bank shared;

    /** Waits until a start is needed. */
    public Starts(Problem problem) {
        this.problem = problem;
    }

    /** Returns up to so many unlike starts for each row, and at least one, the nearest first. */
    public List<List<float[]>> find(List<Observation> rows, int count, Workspace workspace) {
        if (problem.network.generator.conditionSize() == 0) {
            return shared(workspace).nearest(rows, count, workspace);
        }
        Pipeline pipeline = new Pipeline(problem.network.programs, workspace);
        Map<Observation, List<float[]>> starts = new HashMap<>();
        Map<String, List<Observation>> byLabel = new HashMap<>();
        for (Observation row : rows) {
            byLabel.computeIfAbsent(Arrays.toString(row.condition), label -> new ArrayList<>())
                    .add(row);
        }
        for (List<Observation> alike : byLabel.values()) {
            Bank bank =
                    new Bank(
                            problem,
                            size(LABEL_WORK) / 2,
                            alike.get(0).condition,
                            pipeline,
                            workspace);

            Iterator<List<float[]>> found = bank.nearest(alike, count, workspace).iterator();
            alike.forEach(row -> starts.put(row, found.next()));
        }
        return rows.stream().map(row -> Objects.requireNonNull(starts.get(row))).toList();
    }

    private synchronized Bank shared(Workspace workspace) {
        if (shared == null) {
            shared =
                    new Bank(
                            problem,
                            size(BANK_WORK),
                            new float[0],
                            new Pipeline(problem.network.programs, workspace),
                            workspace);
        }
        return shared;
    }

    private int size(long work) {
        int widest = Math.max(problem.sensor.size, problem.network.latent.size());
        long affordable = Math.min(work / problem.work(), MOST_VALUES / widest);
        return (int) Math.max(LEAST_BANK_DRAWS, Math.min(MOST_BANK_DRAWS, affordable));
    }
}
