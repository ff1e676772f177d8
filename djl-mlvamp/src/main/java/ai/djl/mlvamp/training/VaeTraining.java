package ai.djl.mlvamp.training;

import ai.djl.MalformedModelException;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.translator.Generators;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.DataType;
import ai.djl.ndarray.types.Shape;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Random;
import java.util.SplittableRandom;
import org.jspecify.annotations.Nullable;

/** One VAE's training on pictures. */
final class VaeTraining implements AutoCloseable {
    /** With fewer steps than this, a decoder gives little more than the mean image. */
    static final int ENOUGH_STEPS = 1000;

    private final Architecture architecture;
    private final DecoderTrainer trainer;
    private final VaeRecipe recipe;
    private final long stepsPerEpoch;
    private final List<float[]> images;
    private final Vae vae;
    private final Descent descent;
    private SplittableRandom random;
    private long steps;

    private VaeTraining(DecoderTrainer trainer, VaeRecipe recipe, Pictures pictures) {
        this.trainer = trainer;
        this.recipe = recipe;
        architecture = new Architecture(pictures.shape(), recipe.widths, recipe.channels);
        images = new ArrayList<>(pictures.images());
        vae = new Vae(architecture);
        stepsPerEpoch = (images.size() + recipe.batchSize - 1L) / recipe.batchSize;
        random = new SplittableRandom(trainer.options.seed());
        descent = new Descent(vae, Descent.adam(update -> rate()), this::firstWeights);
    }

    /**
     * Returns a trained decoder, with its recipe and its ELBO on the test pictures in its metadata.
     */
    static Generator run(DecoderTrainer trainer, VaeRecipe recipe, Pictures pictures, Pictures test)
            throws IOException, MalformedModelException {
        try (VaeTraining training = new VaeTraining(trainer, recipe, pictures)) {
            long seed = trainer.options.seed();
            String description = recipe.describe(training.architecture, pictures.images().size());
            String images = Integer.toHexString(pictures.fingerprint());
            String run = description + ", seed " + seed + ", images " + images;
            training.train(
                    recipe.checkpoint == null ? null : new Checkpoint(recipe.checkpoint, run));
            training.random = new SplittableRandom(seed);
            String elbo = String.format(Locale.ROOT, "%.1f", training.pass(test.images(), false));
            Generator decoder = Generators.of(training.vae.decoder(), training.descent.manager());
            Map<String, String> entries =
                    Map.of("testElbo", elbo, "shape", PictureFolder.describe(pictures.shape()));
            decoder = decoder.toBuilder().optMetadata(entries).build();
            return trainer.withRecipe(Pictures.drawnBy(decoder, pictures.shape()), description);
        }
    }

    @Override
    public void close() {
        descent.close();
    }

    /** Runs the epochs that the checkpoint, if there is one, does not hold yet. */
    private void train(@Nullable Checkpoint checkpoint)
            throws IOException, MalformedModelException {
        long planned = stepsPerEpoch * recipe.epochs;
        if (planned < ENOUGH_STEPS) {
            long enough = (ENOUGH_STEPS + stepsPerEpoch - 1) / stepsPerEpoch;
            String form =
                    "the training has only %s steps, so the decoder will be poor; try `epochs` %s"
                            + " or more";
            trainer.warnings.accept(form.formatted(planned, enough));
        }
        int done = checkpoint == null ? 0 : checkpoint.restore(vae, descent.manager());
        if (done > 0) {
            trainer.notes.accept("Resuming after epoch " + done);
        }
        steps = done * stepsPerEpoch;
        descent.initialise(
                new Shape(1, architecture.image().size()), new Shape(1, architecture.latentSize()));
        Random order = new Random(trainer.options.seed());
        for (int epoch = 1; epoch <= recipe.epochs; epoch++) {
            Collections.shuffle(images, order);
            if (epoch > done) {
                String elbo = String.format(Locale.ROOT, "%.2f", pass(images, true));
                trainer.notes.accept(
                        "Epoch " + epoch + " of " + recipe.epochs + ": training ELBO " + elbo);
                if (checkpoint != null) {
                    checkpoint.save(vae, epoch);
                }
            }
        }
    }

    private float rate() {
        double done = steps / (recipe.epochs * (double) stepsPerEpoch);
        double share = recipe.anneal ? (1 + Math.cos(Math.PI * done)) / 2 : 1;
        return (float) (recipe.learningRate * share);
    }

    /** Glorot's scale, as in the paper, would let the signal fade through a deeper network. */
    private NDArray firstWeights(NDManager manager, Shape shape, DataType type) {
        double inputs = (double) shape.size() / shape.get(0);
        double outputs = (double) shape.size() / shape.get(1);
        double bound = Math.sqrt(recipe.channels.isEmpty() ? 6 / (inputs + outputs) : 4 / inputs);
        return Descent.draw(manager, shape, () -> random.nextDouble(-bound, bound));
    }

    private NDArray loss(NDList terms) {
        return terms.get(0).add(Descent.times(terms.get(1), (float) recipe.klWeight)).mean();
    }

    /** Returns the mean ELBO over some images, with one draw each. */
    private double pass(List<float[]> all, boolean learn) {
        double total = 0;
        for (int first = 0; first < all.size(); first += recipe.batchSize) {
            int end = Math.min(all.size(), first + recipe.batchSize);
            float[][] batch = all.subList(first, end).toArray(float[][]::new);
            try (NDManager scope = descent.manager().newSubManager()) {
                Shape latents = new Shape(batch.length, architecture.latentSize());
                NDArray noise = Descent.draw(scope, latents, random::nextGaussian);
                NDList inputs = new NDList(scope.create(batch), noise);
                NDList terms = learn ? descent.step(inputs, this::loss) : descent.evaluate(inputs);
                steps += learn ? 1 : 0;
                total -= terms.get(0).add(terms.get(1)).sum().getFloat();
            }
        }
        return total / all.size();
    }
}
