package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.solver.Validation;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;

/**
 * Fits a model to most of the rows, and has the solver test it on the others. It is then fitted to
 * them all, and keeps what the test found.
 */
final class RowFit {

    /** An error above this share of the column mean's is no gain. */
    private static final double USELESS = 0.97;

    /** With fewer held-out rows, one odd row sets both the error bars and their score. */
    private static final int FEW_HELD_OUT = 15;

    /** How a fit is run. */
    record Effort(int seed, int mostRounds, SolverOptions options, Progress progress) {
        int threads() {
            return options.threads();
        }
    }

    private RowFit() {}

    static TrainedDecoder run(Rows rows, boolean isArray, Effort effort, Consumer<String> notes) {
        HeldOutRows split =
                new HeldOutRows(
                        rows,
                        Optional.of(ImageShape.grey(1, rows.heads.length)).filter(any -> isArray),
                        effort.seed());
        List<RowModel> candidates = new ArrayList<>();
        if (rows.numbers.length <= FullMixture.MOST_NUMBERS) {
            candidates.addAll(FullMixture.candidates(split, !isArray, effort));
        } else {
            candidates.add(new SubspaceMixture(split, rows.units, effort));
            if (isArray) {
                // One unit for all the values suits a curve.
                candidates.add(
                        new SubspaceMixture(
                                split,
                                Vectors.filled(rows.units.length, (float) rows.moments.usualStd),
                                effort));
            }
        }
        List<Validation> tests =
                candidates.stream()
                        .map(model -> split.validate(model.tested(), effort.options()))
                        .toList();
        Validation best =
                Collections.min(tests, Comparator.comparingDouble(test -> test.score().rmse()));

        if (!(best.score().rmse() < USELESS * best.meanRmse()
                || USELESS * best.labelAccuracy() > best.commonestAccuracy())) {
            notes.accept(
                    "Warning: the model does no better than each column's mean or commonest label;"
                        + " the columns say little about each other, or there are too few rows");
        }
        Generator decoder =
                best.calibrate(split.described(candidates.get(tests.indexOf(best)).finish()));
        String recipe = RowModel.describe(decoder) + ", on " + rows.all.size() + " rows";
        return new TrainedDecoder(
                decoder.toBuilder()
                        .optMetadata(
                                Map.of(
                                        "recipe",
                                        recipe + ", seed " + effort.seed(),
                                        "source",
                                        "mlvamp train"))
                        .build(),
                "Trained "
                        + recipe
                        + ". On values hidden from "
                        + split.heldOutCount()
                        + " held-out rows: "
                        + best
                        + (split.heldOutCount() < FEW_HELD_OUT
                                ? ". With so few rows these figures are rough, and the error bars"
                                        + " may be too narrow"
                                : ""),
                Optional.of(best));
    }
}
