package ai.djl.mlvamp.training;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.internal.lowering.BlockImport;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.translator.internal.binding.ValueRange;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.Shape;
import ai.djl.training.tracker.Tracker;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Random;
import java.util.SplittableRandom;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** One VAE's training on pictures. */
final class PictureTraining implements AutoCloseable {
    /** With fewer steps than this, a decoder gives little more than the mean image. */
    private static final int ENOUGH_STEPS = 1000;

    private final Architecture architecture;
    private final Recipe recipe;
    private final List<float[]> images;
    private final Vae vae;
    private final Descent descent;
    private SplittableRandom random;
    private long steps;

    private PictureTraining(Recipe recipe, Pictures pictures) {
        this.recipe = recipe;
        architecture = new Architecture(pictures.shape(), recipe.widths(), recipe.channels());
        images = new ArrayList<>(pictures.images());
        vae = new Vae(architecture);
        double allSteps = recipe.epochs() * (double) recipe.stepsPerEpoch(images.size());
        Tracker rate = update -> recipe.rate(steps / allSteps);
        random = new SplittableRandom(recipe.seed());
        descent =
                new Descent(
                        vae,
                        Descent.adam(rate),
                        (manager, shape, type) -> firstWeights(manager, shape),
                        Float.POSITIVE_INFINITY);
    }

    /**
     * Returns a trained decoder, with its recipe and its ELBO on the test pictures in its metadata.
     */
    static Generator run(
            Recipe recipe,
            Pictures pictures,
            Pictures test,
            @Nullable Path checkpoint,
            Consumer<String> notes)
            throws IOException, MalformedModelException {
        try (PictureTraining training = new PictureTraining(recipe, pictures)) {
            String description = recipe.describe(training.architecture, pictures.images().size());
            training.train(
                    checkpoint == null
                            ? null
                            : new Checkpoint(
                                    checkpoint,
                                    description
                                            + ", images "
                                            + Integer.toHexString(pictures.fingerprint())),
                    notes);
            training.random = new SplittableRandom(recipe.seed());
            String elbo = String.format(Locale.ROOT, "%.1f", training.pass(test.images(), false));
            return BlockImport.of(training.vae.decoder(), training.descent.manager())
                    .generator()
                    .toBuilder()
                    .optOutputShape(training.architecture.imageShape())
                    .optMetadata(
                            Map.of(
                                    "recipe",
                                    description,
                                    "testElbo",
                                    elbo,
                                    "shape",
                                    PictureFolder.describe(pictures.shape()),
                                    ValueRange.METADATA_KEY,
                                    "0,1",
                                    "source",
                                    "mlvamp train"))
                    .build();
        }
    }

    @Override
    public void close() {
        descent.close();
    }

    /** Runs the epochs that the checkpoint, if there is one, does not hold yet. */
    private void train(@Nullable Checkpoint checkpoint, Consumer<String> notes)
            throws IOException, MalformedModelException {
        long perEpoch = recipe.stepsPerEpoch(images.size());
        if (perEpoch * recipe.epochs() < ENOUGH_STEPS) {
            notes.accept(
                    "Warning: the training has only "
                            + perEpoch * recipe.epochs()
                            + " steps, so the decoder will be poor; try `epochs` "
                            + (ENOUGH_STEPS + perEpoch - 1) / perEpoch
                            + " or more");
        }
        int done = checkpoint == null ? 0 : checkpoint.restore(vae, descent.manager());
        if (done > 0) {
            notes.accept("Resuming after epoch " + done);
        }
        steps = done * perEpoch;
        descent.initialise(
                new Shape(1, architecture.image().size()), new Shape(1, architecture.latentSize()));
        Random order = new Random(recipe.seed());
        for (int epoch = 1; epoch <= recipe.epochs(); epoch++) {
            Collections.shuffle(images, order);
            if (epoch > done) {
                notes.accept(
                        String.format(
                                Locale.ROOT,
                                "Epoch %d of %d: training ELBO %.2f",
                                epoch,
                                recipe.epochs(),
                                pass(images, true)));
                if (checkpoint != null) {
                    checkpoint.save(vae, epoch);
                }
            }
        }
    }

    /** Glorot's scale, as in the paper, would let the signal fade through a deeper network. */
    private NDArray firstWeights(NDManager manager, Shape shape) {
        double inputs = (double) shape.size() / shape.get(0);
        double outputs = (double) shape.size() / shape.get(1);
        double bound = Math.sqrt(recipe.channels().isEmpty() ? 6 / (inputs + outputs) : 4 / inputs);
        return Descent.draw(manager, shape, () -> random.nextDouble(-bound, bound));
    }

    private NDArray loss(NDList terms) {
        return terms.get(0).add(Descent.times(terms.get(1), (float) recipe.klWeight())).mean();
    }

    /** Returns the mean ELBO over some images, with one draw each. */
    private double pass(List<float[]> all, boolean learn) {
        double total = 0;
        for (int first = 0; first < all.size(); first += recipe.batchSize()) {
            float[][] batch =
                    all.subList(first, Math.min(all.size(), first + recipe.batchSize()))
                            .toArray(float[][]::new);
            try (NDManager scope = descent.manager().newSubManager()) {
                NDList inputs =
                        new NDList(
                                scope.create(batch),
                                Descent.draw(
                                        scope,
                                        new Shape(batch.length, architecture.latentSize()),
                                        random::nextGaussian));
                NDList terms = learn ? descent.step(inputs, this::loss) : descent.evaluate(inputs);
                steps += learn ? 1 : 0;
                total -= terms.get(0).add(terms.get(1)).sum().getFloat();
            }
        }
        return total / all.size();
    }
}
