package ai.djl.mlvamp.training;

import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Calibration;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.HiddenGaps;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.solver.Validation;
import ai.djl.mlvamp.translator.internal.binding.ValueRange;
import ai.djl.ndarray.types.Shape;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;

/**
 * Rows in a random order, of which the last are held out, with some of their values hidden to test
 * on.
 */
final class HeldOutRows {

    private static final double HELD_OUT_SHARE = 0.15;

    /** Held-out rows are used again, with other values hidden, until there are this many. */
    private static final int TESTS = 300;

    private static final int MOST_REPEATS = 5;
    private static final int LEAST_TESTS = 100;
    private static final int TESTED_VALUES = 100_000;

    final Rows rows;
    private final Optional<ImageShape> grid;
    final List<Measurement> ordered;

    /** The number of rows that are not held out. */
    final int training;

    final HiddenGaps gaps;

    HeldOutRows(Rows rows, Optional<ImageShape> grid, int seed) {
        this.rows = rows;
        Random random = new Random(seed);
        ordered = new ArrayList<>(rows.all);
        Collections.shuffle(ordered, random);
        int tests =
                grid.isPresent()
                        ? TESTS
                        : Math.max(LEAST_TESTS, Math.min(TESTS, TESTED_VALUES / rows.heads.length));
        int held = (int) Math.min(tests, Math.ceil(HELD_OUT_SHARE * ordered.size()));
        training = ordered.size() - held;
        gaps =
                HiddenGaps.in(
                        ordered.subList(training, ordered.size()),
                        Math.min(tests, MOST_REPEATS * held),
                        grid,
                        rows.heads,
                        random);
        this.grid = grid;
    }

    int heldOutCount() {
        return ordered.size() - training;
    }

    /** Returns a decoder that says what grid its values lie on. */
    Generator described(Generator decoder) {
        return grid.map(
                        shape ->
                                shape.height() == 1
                                        ? decoder.calibrated(
                                                own -> own.withData(Calibration.Data.SIGNAL))
                                        : decoder.toBuilder()
                                                .optOutputShape(
                                                        new Shape(
                                                                shape.channels(),
                                                                shape.height(),
                                                                shape.width()))
                                                .optMetadata(Map.of(ValueRange.METADATA_KEY, "0,1"))
                                                .build())
                .orElse(decoder);
    }

    Validation validate(Generator decoder, SolverOptions options) {
        return Validation.of(described(decoder), rows.all, gaps, options);
    }
}
