package ai.djl.mlvamp.training;

import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/**
 * Hides the wrong values of training rows. Each half is judged by a model of the other, so that no
 * wrong value vouches for itself.
 */
final class Screening {

    /** Errors widen the first models, and so conceal lesser ones until the second. */
    private static final int ROUNDS = 2;

    /** The share of a column at each end that the fences ignore. */
    private static final double TAIL = 0.02;

    private Screening() {}

    static Rows withoutDamage(Rows rows, boolean isArray, RowFit.Effort effort) {
        List<Measurement> given = rows.all;
        if (given.size() < 2 * Rows.LEAST) {
            throw new IllegalArgumentException(
                    "Finding damage needs "
                            + 2 * Rows.LEAST
                            + " rows to train on; give more, or a trained model");
        }
        List<Measurement> clean = withinFences(rows);
        SolverOptions options = effort.options().toBuilder().optFindDamage(true).build();
        for (int turn = 0; turn < 2 * ROUNDS; turn++) {
            int parity = turn % 2;
            int[] judged = IntStream.range(0, given.size()).filter(r -> r % 2 == parity).toArray();
            List<Measurement> others =
                    IntStream.range(0, given.size())
                            .filter(r -> r % 2 != parity)
                            .mapToObj(clean::get)
                            .toList();
            try (InverseProblem problem =
                    InverseProblem.builder(
                                    RowFit.run(rows.with(others), isArray, effort, note -> {})
                                            .generator())
                            .build()) {
                List<Posterior> results =
                        problem.solve(Arrays.stream(judged).mapToObj(given::get).toList(), options);
                for (int n = 0; n < judged.length; n++) {
                    boolean[] seen = given.get(judged[n]).observed();
                    float[] damage = results.get(n).damage();
                    IntStream.range(0, damage.length)
                            .filter(i -> damage[i] > 0.5)
                            .forEach(i -> seen[i] = false);
                    clean.set(judged[n], Measurement.of(given.get(judged[n]).values(), seen));
                }
            }
        }
        return rows.with(clean);
    }

    /**
     * Gross errors in both halves would vouch for each other, so the first models do not see what
     * lies a whole range beyond a column's bulk.
     */
    private static List<Measurement> withinFences(Rows rows) {
        List<float[]> values = rows.all.stream().map(Measurement::values).toList();
        List<boolean[]> seen = rows.all.stream().map(Measurement::observed).toList();
        for (int i : rows.numbers) {
            double[] sorted =
                    IntStream.range(0, values.size())
                            .filter(r -> seen.get(r)[i])
                            .mapToDouble(r -> values.get(r)[i])
                            .sorted()
                            .toArray();
            int tail = (int) Math.min(Math.ceil(TAIL * sorted.length), sorted.length / 4.0);
            double low = sorted[tail];
            double high = sorted[sorted.length - 1 - tail];
            for (int r = 0; high > low && r < values.size(); r++) {
                seen.get(r)[i] &=
                        values.get(r)[i] >= 2 * low - high && values.get(r)[i] <= 2 * high - low;
            }
        }
        return IntStream.range(0, values.size())
                .mapToObj(r -> Measurement.of(values.get(r), seen.get(r)))
                .collect(Collectors.toCollection(ArrayList::new));
    }
}
