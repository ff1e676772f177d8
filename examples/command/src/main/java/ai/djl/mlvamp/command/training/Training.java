package ai.djl.mlvamp.command.training;

import ai.djl.Device;
import ai.djl.MalformedModelException;
import ai.djl.Model;
import ai.djl.engine.Engine;
import ai.djl.mlvamp.internal.blocks.BlockImport;
import ai.djl.mlvamp.model.Generator;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.NDScope;
import ai.djl.ndarray.index.NDIndex;
import ai.djl.ndarray.types.Shape;
import ai.djl.nn.Parameter;
import ai.djl.training.DefaultTrainingConfig;
import ai.djl.training.GradientCollector;
import ai.djl.training.ParameterStore;
import ai.djl.training.Trainer;
import ai.djl.training.initializer.XavierInitializer;
import ai.djl.training.initializer.XavierInitializer.FactorType;
import ai.djl.training.initializer.XavierInitializer.RandomType;
import ai.djl.training.loss.Loss;
import ai.djl.training.optimizer.Optimizer;
import ai.djl.training.tracker.Tracker;
import java.io.IOException;
import java.io.PrintWriter;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Random;
import org.jspecify.annotations.Nullable;

/** One VAE's training, on DJL's PyTorch engine. */
final class Training implements AutoCloseable {

    private static final int MOST_FAILURES = 50;

    private final Architecture architecture;
    private final Recipe recipe;
    private final List<float[]> images;
    private final Vae vae;
    private final Model model;
    private long steps;
    private int failuresInARow;

    Training(Architecture architecture, Recipe recipe, List<float[]> images) {
        this.architecture = architecture;
        this.recipe = recipe;
        this.images = new ArrayList<>(images);
        vae = new Vae(architecture);
        Engine.getEngine("PyTorch").setRandomSeed(recipe.seed);
        model = Model.newInstance("vae", Device.cpu(), "PyTorch");
        model.setBlock(vae);
    }

    /** Runs the epochs that the checkpoint, if there is one, does not hold yet. */
    void run(@Nullable Checkpoint checkpoint, PrintWriter progress)
            throws IOException, MalformedModelException {
        int done = checkpoint == null ? 0 : checkpoint.restore(vae, model.getNDManager());
        if (done > 0) {
            progress.printf(Locale.ROOT, "Resuming after epoch %d%n", done);
        }
        steps = done * recipe.stepsPerEpoch(images.size());
        try (Trainer trainer = model.newTrainer(configuration())) {
            if (done == 0) {
                trainer.initialize(
                        new Shape(1, architecture.image().size()),
                        new Shape(1, architecture.latentSize()));
            }
            vae.freezeParameters(false);
            Random order = new Random(recipe.seed);
            for (int epoch = 1; epoch <= recipe.epochs; epoch++) {
                Collections.shuffle(images, order);
                if (epoch > done) {
                    progress.printf(
                            Locale.ROOT,
                            "Epoch %d of %d: training ELBO %.2f%n",
                            epoch,
                            recipe.epochs,
                            pass(images, trainer));
                    if (checkpoint != null) {
                        checkpoint.save(vae, epoch);
                    }
                }
            }
        }
    }

    /** Returns the mean ELBO of some images, with one draw each. */
    double elbo(List<float[]> test) {
        Engine.getEngine("PyTorch").setRandomSeed(recipe.seed);
        return pass(test, null);
    }

    /** Returns a copy of the decoder. */
    Generator decoder() {
        return BlockImport.of(vae.decoder(), model.getNDManager()).generator().toBuilder()
                .optOutputShape(architecture.imageShape())
                .build();
    }

    @Override
    public void close() {
        model.close();
    }

    private DefaultTrainingConfig configuration() {
        double allSteps = recipe.epochs * (double) recipe.stepsPerEpoch(images.size());
        Tracker rate = update -> recipe.rate(steps / allSteps);
        // The block computes its own loss; the trainer only needs one to be named.
        return new DefaultTrainingConfig(Loss.l1Loss())
                .optOptimizer(Optimizer.adam().optLearningRateTracker(rate).build())
                .optDevices(new Device[] {Device.cpu()})
                .optInitializer(initializer(), Parameter.Type.WEIGHT);
    }

    /** Glorot's scale, as in the paper, would let the signal fade through a deeper network. */
    private XavierInitializer initializer() {
        return architecture.channels().isEmpty()
                ? new XavierInitializer(RandomType.UNIFORM, FactorType.AVG, 3)
                : new XavierInitializer(RandomType.UNIFORM, FactorType.IN, 4);
    }

    /** Returns the mean ELBO over some images, and learns from them if there is a trainer. */
    private double pass(List<float[]> all, @Nullable Trainer trainer) {
        double total = 0;
        for (int first = 0; first < all.size(); first += recipe.batchSize) {
            float[][] batch =
                    all.subList(first, Math.min(all.size(), first + recipe.batchSize))
                            .toArray(float[][]::new);
            try (NDManager scope = model.getNDManager().newSubManager()) {
                Shape noise = new Shape(batch.length, architecture.latentSize());
                NDList inputs = new NDList(scope.create(batch), scope.randomNormal(noise));
                NDList terms =
                        trainer == null
                                ? vae.forward(new ParameterStore(scope, false), inputs, false)
                                : step(trainer, inputs);
                total -= terms.get(0).add(terms.get(1)).sum().getFloat();
            }
        }
        return total / all.size();
    }

    private NDList step(Trainer trainer, NDList inputs) {
        NDList terms;
        try (GradientCollector collector = trainer.newGradientCollector()) {
            terms = trainer.forward(inputs);
            NDArray losses = terms.get(0).add(terms.get(1).mul((float) recipe.klWeight));
            collector.backward(losses.mean());
        }
        if (discardBadGradients()) {
            if (++failuresInARow == MOST_FAILURES) {
                throw new IllegalArgumentException(
                        "The training overflowed; lower --learning-rate");
            }
            return step(trainer, inputs);
        }
        failuresInARow = 0;
        trainer.step();
        steps++;
        return terms;
    }

    /**
     * Zeroes the gradients if one is not finite. On some processors, PyTorch's convolutions now and
     * then give NaN for a finite loss, and the same step succeeds when it is taken again.
     */
    private boolean discardBadGradients() {
        try (NDScope temporaries = new NDScope()) {
            temporaries.suppressNotUsedWarning();
            List<NDArray> gradients =
                    vae.getParameters().values().stream()
                            .map(parameter -> parameter.getArray().getGradient())
                            .toList();
            if (gradients.stream().allMatch(values -> Float.isFinite(values.sum().getFloat()))) {
                return false;
            }
            gradients.forEach(values -> values.set(new NDIndex(":"), 0));
            return true;
        }
    }
}
