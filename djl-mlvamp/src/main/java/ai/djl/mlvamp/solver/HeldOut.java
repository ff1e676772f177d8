package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.measure.ImageShape;
import ai.djl.mlvamp.measure.Measurement;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.random.RandomGenerator;

/** Examples that calibration does not see, with some values hidden to test it on. */
final class HeldOut {
    private static final double HIDDEN_SHARE = 0.2;
    private static final double NINETY_PERCENT = 1.645;

    private final List<Measurement> truths;
    private final List<Measurement> masked = new ArrayList<>();
    private final float[] units;

    /** Hides values. Errors are measured in the given unit of each. */
    HeldOut(
            List<Measurement> truths,
            Optional<ImageShape> image,
            float[] units,
            RandomGenerator random) {
        this.truths = truths;
        this.units = units;
        truths.forEach(truth -> masked.add(hide(truth, image, random)));
    }

    /** Hides a square of a quarter of an image, or a random fifth of anything else. */
    static Measurement hide(
            Measurement example, Optional<ImageShape> image, RandomGenerator random) {
        boolean[] seen = example.observed();
        if (image.isPresent()) {
            ImageShape shape = image.get();
            int top = random.nextInt(shape.height() / 2 + 1);
            int left = random.nextInt(shape.width() / 2 + 1);
            for (int n = 0; n < shape.height() / 2 * (shape.width() / 2) * shape.channels(); n++) {
                int pixel = n / shape.channels();
                seen[
                                shape.index(
                                        top + pixel / (shape.width() / 2),
                                        left + pixel % (shape.width() / 2),
                                        n % shape.channels())] =
                        false;
            }
        } else {
            for (int i = 0; i < seen.length; i++) {
                seen[i] &= random.nextDouble() >= HIDDEN_SHARE;
            }
        }
        return Measurement.of(example.values(), seen).withCondition(example.condition());
    }

    List<Measurement> masked() {
        return masked;
    }

    /** Scores the posteriors of the masked examples. */
    Calibrator.Score score(List<Posterior> results) {
        double squares = 0;
        long covered = 0;
        long count = 0;
        for (int r = 0; r < results.size(); r++) {
            float[] truth = truths.get(r).values();
            boolean[] known = truths.get(r).observed();
            boolean[] seen = masked.get(r).observed();
            float[] guess = results.get(r).restored();
            float[] std = results.get(r).restoredStd();
            for (int i = 0; results.get(r).status().isUsable() && i < truth.length; i++) {
                if (known[i] && !seen[i]) {
                    squares += Math.pow((guess[i] - truth[i]) / units[i], 2);
                    covered += Math.abs(guess[i] - truth[i]) <= NINETY_PERCENT * std[i] ? 1 : 0;
                    count++;
                }
            }
        }
        return new Calibrator.Score(Math.sqrt(squares / count), (double) covered / count);
    }
}
