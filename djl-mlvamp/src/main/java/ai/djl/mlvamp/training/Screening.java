package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;

/**
 * Hides the wrong values of training rows. Each half is judged by a model of the other, so that no
 * wrong value vouches for itself.
 */
final class Screening {

    /** Errors widen the first models, and so conceal lesser ones until the second. */
    private static final int ROUNDS = 2;

    private Screening() {}

    static Rows withoutDamage(DecoderTrainer trainer, Rows rows) {
        List<Measurement> given = rows.all;
        if (given.size() < 2 * Rows.LEAST) {
            throw Faults.of(
                    "Finding damage needs %s rows to train on; give more, or a trained model",
                    2 * Rows.LEAST);
        }
        List<Measurement> clean = new ArrayList<>(given);
        SolverOptions options = trainer.options.toBuilder().optFindDamage(true).build();
        for (int turn = 0; turn < 2 * ROUNDS; turn++) {

            int half = turn % 2;
            int[] places = Indices.where(given.size(), r -> r % 2 == half);
            List<Measurement> judged = IntStream.of(places).mapToObj(given::get).toList();
            int[] rest = Indices.where(given.size(), r -> r % 2 != half);
            List<Measurement> others = IntStream.of(rest).mapToObj(clean::get).toList();
            Generator judge = RowTraining.run(trainer, rows.with(others)).generator();
            try (InverseProblem problem = InverseProblem.builder(judge).build()) {
                List<Posterior> results = problem.solve(judged, options);
                for (int n = 0; n < judged.size(); n++) {
                    boolean[] seen = judged.get(n).observed();
                    float[] damage = results.get(n).damage();
                    for (int i = 0; i < damage.length; i++) {
                        seen[i] &= !(damage[i] > 0.5);
                    }
                    clean.set(places[n], judged.get(n).withObserved(seen));
                }
            }
        }
        return rows.with(clean);
    }
}
