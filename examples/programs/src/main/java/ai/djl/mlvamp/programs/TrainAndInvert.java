package ai.djl.mlvamp.programs;

import ai.djl.Model;
import ai.djl.ModelException;
import ai.djl.engine.Engine;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.solver.Posterior;
import ai.djl.mlvamp.translator.MlVampTranslatorFactory;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.Shape;
import ai.djl.nn.Activation;
import ai.djl.nn.Block;
import ai.djl.nn.SequentialBlock;
import ai.djl.nn.core.Linear;
import ai.djl.repository.zoo.Criteria;
import ai.djl.training.DefaultTrainingConfig;
import ai.djl.training.EasyTrain;
import ai.djl.training.Trainer;
import ai.djl.training.TrainingConfig;
import ai.djl.training.dataset.ArrayDataset;
import ai.djl.training.loss.Loss;
import ai.djl.training.optimizer.Optimizer;
import ai.djl.training.tracker.Tracker;
import ai.djl.translate.TranslateException;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/**
 * Trains a DJL block to draw a pulse from its place and height, then finds those two numbers again
 * from every fourth value of a pulse.
 */
public final class TrainAndInvert {

    private static final int LENGTH = 64;

    private TrainAndInvert() {}

    /** Takes a folder to save the parameters in. */
    public static void main(String[] args) throws IOException, ModelException, TranslateException {
        // PyTorch's threads slow a small network down badly when the machine is busy.
        System.setProperty("ai.djl.pytorch.num_threads", "1");
        run(Path.of(args[0]));
    }

    /** Returns the pulse, the values that were seen of it, the estimate and its error bars. */
    static List<float[]> run(Path folder) throws IOException, ModelException, TranslateException {
        float[] pulse;
        float[] seen = new float[LENGTH];
        try (Model model = Model.newInstance("pulses", "PyTorch")) {
            model.setBlock(decoder());
            train(model);
            model.save(folder, "pulses");

            NDArray latent = model.getNDManager().create(new float[][] {{0.8f, -0.5f}});
            pulse = pulses(latent).toFloatArray();
            for (int i = 0; i < LENGTH; i++) {
                seen[i] = i % 4 == 0 ? pulse[i] : Float.NaN;
            }

            var translator =
                    new MlVampTranslatorFactory()
                            .newInstance(Measurement.class, Posterior.class, model, Map.of());
            try (var inverse = model.newPredictor(translator)) {
                report("In memory", inverse.predict(Measurement.of(seen).withNanHidden()));
            }
        }

        Criteria<Measurement, Posterior> criteria =
                Criteria.builder()
                        .setTypes(Measurement.class, Posterior.class)
                        .optModelPath(folder)
                        .optModelName("pulses")
                        .optBlock(decoder())
                        .optEngine("MLVamp")
                        .optTranslatorFactory(new MlVampTranslatorFactory())
                        .build();
        try (var model = criteria.loadModel();
                var inverse = model.newPredictor()) {
            Posterior posterior = inverse.predict(Measurement.of(seen).withNanHidden());
            report("From its file", posterior);
            return List.of(pulse, seen, posterior.restored(), posterior.restoredStd());
        }
    }

    private static Block decoder() {
        return new SequentialBlock()
                .add(Linear.builder().setUnits(64).build())
                .add(Activation.reluBlock())
                .add(Linear.builder().setUnits(64).build())
                .add(Activation.reluBlock())
                .add(Linear.builder().setUnits(LENGTH).build());
    }

    /** The first latent value moves the pulse, and the second sets its height. */
    private static NDArray pulses(NDArray latents) {
        NDArray times = latents.getManager().linspace(-4f, 4f, LENGTH);
        NDArray heights = latents.get(":, 1:").mul(0.25f).add(1);
        return times.sub(latents.get(":, :1")).square().neg().exp().mul(heights);
    }

    private static void train(Model model) throws IOException, TranslateException {
        Engine.getEngine("PyTorch").setRandomSeed(0);
        Optimizer adam = Optimizer.adam().optLearningRateTracker(Tracker.fixed(0.003f)).build();
        TrainingConfig config = new DefaultTrainingConfig(Loss.l2Loss()).optOptimizer(adam);
        try (Trainer trainer = model.newTrainer(config);
                NDManager manager = model.getNDManager().newSubManager()) {
            NDArray latents = manager.randomNormal(new Shape(4000, 2));
            ArrayDataset examples =
                    new ArrayDataset.Builder()
                            .setData(latents)
                            .optLabels(pulses(latents))
                            .setSampling(100, false)
                            .build();
            trainer.initialize(new Shape(1, 2));
            EasyTrain.fit(trainer, 25, examples, null);
        }
    }

    private static void report(String source, Posterior posterior) {
        float[] latent = posterior.latent();
        String found = String.format(Locale.ROOT, "(%.2f, %.2f)", latent[0], latent[1]);
        System.out.println(source + ": the latent (0.8, -0.5) is found as " + found);
    }
}
