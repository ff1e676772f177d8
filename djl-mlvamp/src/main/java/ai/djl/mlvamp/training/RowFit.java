package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.table.Hiding;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.mlvamp.solver.Validation;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.IntStream;

/**
 * Fits a VAE and, if there are only numbers, a linear Gaussian to most of the rows. The solver then
 * tests each on the other rows. The better one is fitted again to them all, and keeps the width of
 * intervals that the test found.
 */
final class RowFit {
    private static final double HELD_OUT_SHARE = 0.15;

    /** Held-out rows are used again, with other values hidden, until there are this many. */
    private static final int TESTS = 300;

    private static final int MOST_REPEATS = 5;
    private static final int LEAST_TESTS = 100;
    private static final int TESTED_VALUES = 100_000;

    /** From this width on, an array's rows are signals, whose gaps come in runs. */
    private static final int LEAST_SIGNAL = 32;

    /** An error above this share of the column mean's is no gain. */
    private static final double USELESS = 0.97;

    /** With fewer held-out rows, one odd row sets both the error bars and their score. */
    private static final int FEW_HELD_OUT = 15;

    private final Rows rows;
    private final List<Measurement> training;
    private final List<Measurement> heldOut;
    private final List<Measurement> truths;
    private final List<Measurement> masked;

    RowFit(Rows rows, boolean isArray, int seed) {
        this.rows = rows;
        Random random = new Random(seed);
        List<Measurement> shuffled = new ArrayList<>(rows.all);
        Collections.shuffle(shuffled, random);
        int tests = Math.max(LEAST_TESTS, Math.min(TESTS, TESTED_VALUES / rows.heads.length));
        int held = (int) Math.min(tests, Math.ceil(HELD_OUT_SHARE * shuffled.size()));
        heldOut = shuffled.subList(0, held);
        training = shuffled.subList(held, shuffled.size());
        truths =
                IntStream.range(0, Math.min(tests, MOST_REPEATS * held))
                        .mapToObj(n -> heldOut.get(n % held))
                        .toList();
        masked =
                truths.stream()
                        .map(
                                row ->
                                        isArray && rows.heads.length >= LEAST_SIGNAL
                                                ? Hiding.run(row, random)
                                                : Hiding.scattered(row, rows.heads, random))
                        .toList();
    }

    TrainedDecoder run(
            int mostSteps,
            int seed,
            SolverOptions options,
            Progress progress,
            Consumer<String> notes) {
        try (RowTraining vae = new RowTraining(rows, mostSteps, seed, progress)) {
            Validation best =
                    Validation.of(vae.fit(training, heldOut), rows.all, truths, masked, options);
            Supplier<Generator> finish = vae::finish;
            String recipe = "a VAE";
            if (rows.classes.length == 0) {
                PrincipalComponents linear = PrincipalComponents.of(rows, training, truths, masked);
                Validation rival =
                        Validation.of(linear.generator(), rows.all, truths, masked, options);
                if (rival.score().rmse() < best.score().rmse()) {
                    best = rival;
                    finish = linear::finish;
                    recipe = "a linear Gaussian";
                }
            }
            best = best.withNoiseScaled();
            if (!(best.score().rmse() < USELESS * best.meanRmse()
                    || USELESS * best.labelAccuracy() > best.commonestAccuracy())) {
                notes.accept(
                        "Warning: the model does no better than each column's mean or commonest"
                            + " label; the columns say little about each other, or there are too"
                            + " few rows");
            }
            Generator decoder = best.applyTo(finish.get());
            recipe +=
                    " with a latent of "
                            + decoder.latentSize()
                            + ", on "
                            + rows.all.size()
                            + " rows";
            return new TrainedDecoder(
                    decoder.toBuilder()
                            .optMetadata(
                                    Map.of(
                                            "recipe",
                                            recipe + ", seed " + seed,
                                            "source",
                                            "mlvamp train"))
                            .build(),
                    "Trained "
                            + recipe
                            + ". On values hidden from "
                            + heldOut.size()
                            + " held-out rows: "
                            + best
                            + (heldOut.size() < FEW_HELD_OUT
                                    ? ". With so few rows these figures are rough, and the error"
                                            + " bars may be too narrow"
                                    : ""),
                    Optional.of(best));
        }
    }
}
