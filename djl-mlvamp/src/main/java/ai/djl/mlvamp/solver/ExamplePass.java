package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.util.Progress;
import java.util.List;
import java.util.function.ObjIntConsumer;
import org.jspecify.annotations.Nullable;

/** How a calibration passes over its examples. */
record ExamplePass(SolverOptions options, @Nullable Progress progress) {
    ExamplePass withSamples(int count) {
        return new ExamplePass(options.toBuilder().optSamples(count).build(), progress);
    }

    /**
     * Solves a block of rows at a time, and hands each usable result to a reader, with its row's
     * place.
     */
    void solve(Inverter inverter, List<Measurement> rows, ObjIntConsumer<Posterior> reader) {
        int block = options.batchSize() * options.threads();
        int usable = 0;
        if (progress != null) {
            progress.reset("Calibrating", rows.size());
        }
        for (int first = 0; first < rows.size(); first += block) {
            List<Measurement> some = rows.subList(first, Math.min(rows.size(), first + block));
            List<Posterior> results = inverter.solve(some, options, progress);
            for (int r : Indices.where(some.size(), n -> results.get(n).status().isUsable())) {
                reader.accept(results.get(r), first + r);
                usable++;
            }
        }
        if (progress != null) {
            progress.end();
        }
        if (2 * usable <= rows.size()) {
            throw new IllegalArgumentException(
                    "The solver failed on most examples; look for huge values, and check that they"
                            + " are in the model's units and order");
        }
    }
}
