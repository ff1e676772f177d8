package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.Shape;
import ai.djl.training.initializer.XavierInitializer;
import ai.djl.training.initializer.XavierInitializer.FactorType;
import ai.djl.training.initializer.XavierInitializer.RandomType;
import ai.djl.util.Progress;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/**
 * Trains a {@link RowVae} in cycles, in each of which the rate falls to zero along half a cosine.
 */
final class RowTraining implements AutoCloseable {
    private static final int CYCLE = 500;
    private static final int MOST_CYCLES = 4;

    /**
     * A cycle that gains fewer nats than this for each column, over the number of rows, is the
     * last.
     */
    private static final double LEAST_GAIN = 4;

    private static final int WARM_UP = 30;
    private static final int BATCH = 128;
    private static final float RATE = 0.01f;
    private static final float LONGEST_GRADIENT = 5;
    private static final int DRAWS = 8;
    private static final int TEST_DRAWS = 32;

    /** Wider rows get fewer draws of the latent, as a step's cost follows their product. */
    private static final int VALUES_FOR_ALL_DRAWS = 200;

    /**
     * Numbers are blurred by this many standard deviations at 1,000 rows, and by less with more, as
     * a kernel density estimate would be. That keeps the decoder from learning the rows by heart.
     */
    private static final double BLUR = 0.1;

    private static final double BLUR_EXPONENT = -2.0 / 3;
    private static final double MOST_BLUR = 0.16;

    private final Rows rows;
    private final RowVae vae;
    private final Descent descent;
    private final RandomGenerator random;
    private final Progress progress;
    private final NDArray groups;
    private final int draws;
    private final int cycle;
    private float rate;
    private int usefulCycles;

    /** Prepares a run of at most so many steps. */
    RowTraining(Rows rows, int mostSteps, int seed, Progress progress) {
        this.rows = rows;
        this.progress = progress;
        cycle = Math.max(1, Math.min(CYCLE, mostSteps / (MOST_CYCLES + 2)));
        random = new SplittableRandom(seed);
        vae = new RowVae(rows);
        draws = Math.max(1, Math.min(DRAWS, DRAWS * VALUES_FOR_ALL_DRAWS / vae.inputSize()));
        descent =
                new Descent(
                        vae,
                        new Muon(vae.hiddenWeights(), update -> rate),
                        new XavierInitializer(RandomType.UNIFORM, FactorType.IN, 1),
                        LONGEST_GRADIENT,
                        seed);

        float[][] members =
                new float[Math.max(1, rows.classes.length)][Math.max(1, rows.categories())];
        IntStream.range(0, rows.classes.length)
                .forEach(k -> members[k][rows.heads[rows.classes[k]]] = 1);
        groups = descent.manager().create(members);
    }

    /** Returns the decoder after as many cycles as raise the likelihood of some held-out rows. */
    Generator fit(List<Measurement> training, List<Measurement> heldOut) {
        descent.initialise(new Shape(1, vae.inputSize()));
        progress.reset("Training", (long) MOST_CYCLES * cycle);
        double leastGain = LEAST_GAIN * (rows.numbers.length + rows.categories()) / rows.all.size();
        double best = Double.NEGATIVE_INFINITY;
        for (; usefulCycles < MOST_CYCLES; usefulCycles++) {
            cycle(training, cycle);
            double bound = bound(heldOut);
            if (bound <= best + leastGain) {
                break;
            }
            best = bound;
        }
        progress.end();
        return vae.generator();
    }

    /** Returns the decoder after a last cycle on all the rows, half as long as the useful ones. */
    Generator finish() {
        int steps = usefulCycles * cycle / 2;
        progress.reset("Training on all the rows", steps);
        cycle(rows.all, steps);
        progress.end();
        return vae.generator();
    }

    @Override
    public void close() {
        descent.close();
    }

    private void cycle(List<Measurement> examples, int steps) {
        double blur = Math.min(MOST_BLUR, BLUR * Math.pow(rows.all.size() / 1000.0, BLUR_EXPONENT));
        for (int step = 0; step < steps; step++) {
            rate =
                    (float)
                            (RATE
                                    * Math.min(1, (step + 1.0) / WARM_UP)
                                    * (1 + Math.cos(Math.PI * step / steps))
                                    / 2);
            try (NDManager scope = descent.manager().newSubManager()) {
                List<Measurement> batch =
                        random.ints(BATCH, 0, examples.size()).mapToObj(examples::get).toList();
                descent.step(
                        inputs(scope, batch, blur, draws), bounds -> bounds.head().mean().neg());
            }
            progress.increment(1);
        }
    }

    /** Leaves out the worst twentieth, since one stray row can outweigh all the others. */
    private double bound(List<Measurement> heldOut) {
        try (NDManager scope = descent.manager().newSubManager()) {
            float[] bounds =
                    descent.evaluate(inputs(scope, heldOut, 0, TEST_DRAWS * draws / DRAWS))
                            .head()
                            .toFloatArray();
            return Arrays.stream(Vectors.toDoubles(bounds))
                    .sorted()
                    .skip(bounds.length / 20)
                    .average()
                    .orElseThrow();
        }
    }

    /** A whole number is spread over the interval that rounds to it. */
    private NDList inputs(NDManager scope, List<Measurement> examples, double blur, int count) {
        int n = rows.numbers.length;
        float[][] batch = new float[examples.size()][vae.inputSize()];
        for (int r = 0; r < batch.length; r++) {
            float[] values = examples.get(r).values();
            boolean[] seen = examples.get(r).observed();
            for (int k = 0; k < n; k++) {
                int i = rows.numbers[k];
                if (seen[i]) {
                    double value = values[i] + (rows.whole[i] ? random.nextDouble() - 0.5 : 0);
                    batch[r][k] =
                            (float)
                                    ((value - rows.moments.mean[i]) / rows.units[i]
                                            + blur * random.nextGaussian());
                    batch[r][n + k] = 1;
                }
            }
            for (int k = 0; k < rows.classes.length; k++) {
                batch[r][2 * n + k] = seen[rows.classes[k]] ? values[rows.classes[k]] : 0;
            }
        }
        return new NDList(
                scope.create(batch),
                scope.randomNormal(new Shape(count, batch.length, vae.latentSize)),
                groups);
    }
}
