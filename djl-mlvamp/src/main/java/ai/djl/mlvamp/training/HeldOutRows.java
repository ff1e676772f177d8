package ai.djl.mlvamp.training;

import java.util.ArrayList;
import java.util.function.BiFunction;
import java.util.Collections;
import ai.djl.mlvamp.model.Generator;
import java.util.stream.IntStream;
import java.util.List;
import ai.djl.mlvamp.measure.Measurement;
import java.util.Random;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.solver.Validation;

/** Rows in a random order, of which the last are held out, with some of their values hidden to test on. */
final class HeldOutRows {

    private static final double HELD_OUT_SHARE = 0.15;

    /** Held-out rows are used again, with other values hidden, until there are this many. */
    private static final int TESTS = 300;

    private static final int MOST_REPEATS = 5;
    private static final int LEAST_TESTS = 100;
    private static final int TESTED_VALUES = 100_000;

    final Rows rows;
    final List<Measurement> ordered;

    /** The number of rows that are not held out. */
    final int training;

    final List<Measurement> truths;
    final List<Measurement> masked;

    HeldOutRows(Rows rows, BiFunction<Measurement, Random, Measurement> hiding, int seed) {
        this.rows = rows;
        Random random = new Random(seed);
        ordered = new ArrayList<>(rows.all);
        Collections.shuffle(ordered, random);
        int tests = Math.max(LEAST_TESTS, Math.min(TESTS, TESTED_VALUES / rows.heads.length));
        int held = (int) Math.min(tests, Math.ceil(HELD_OUT_SHARE * ordered.size()));
        training = ordered.size() - held;
        truths = IntStream.range(0, Math.min(tests, MOST_REPEATS * held)).mapToObj(n -> ordered.get(training + n % held)).toList();
        masked = truths.stream().map(row -> hiding.apply(row, random)).toList();
    }

    int heldOutCount() {
        return ordered.size() - training;
    }

    Validation validate(Generator decoder, SolverOptions options) {
        return Validation.of(decoder, rows.all, truths, masked, options);
    }
}
