package ai.djl.mlvamp.command.training;

import ai.djl.Device;
import ai.djl.Model;
import ai.djl.engine.Engine;
import ai.djl.mlvamp.command.support.BandTest;
import ai.djl.mlvamp.command.support.Idx;
import ai.djl.mlvamp.command.support.Subcommand;
import ai.djl.mlvamp.importer.OnnxExport;
import ai.djl.mlvamp.internal.binding.ValueRange;
import ai.djl.mlvamp.internal.io.AtomicFile;
import ai.djl.mlvamp.internal.math.Checks;
import ai.djl.mlvamp.internal.math.Svd;
import ai.djl.mlvamp.model.Generator;
import ai.djl.mlvamp.solver.InverseProblem;
import ai.djl.mlvamp.solver.SolverOptions;
import ai.djl.ndarray.NDArray;
import ai.djl.ndarray.NDList;
import ai.djl.ndarray.NDManager;
import ai.djl.ndarray.types.Shape;
import ai.djl.nn.Parameter;
import ai.djl.training.DefaultTrainingConfig;
import ai.djl.training.GradientCollector;
import ai.djl.training.Trainer;
import ai.djl.training.initializer.XavierInitializer;
import ai.djl.training.loss.Loss;
import ai.djl.training.optimizer.Optimizer;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Trains a VAE by the paper's recipe, and writes its decoder with its provenance. */
@Command(
        name = "train",
        description = "Trains a VAE on 28x28 images, as the zoo's were, and writes its decoder.")
@SuppressWarnings("NullAway.Init") // Picocli injects the fields
public final class TrainCommand extends Subcommand {

    private static final int BATCH = 100;
    private static final int BAND_IMAGES = 1000;
    private static final int PIXELS = Idx.SIDE * Idx.SIDE;

    @Option(
            names = "--images",
            required = true,
            paramLabel = "IDX",
            description = "The training images.")
    Path trainingFile;

    @Option(
            names = "--test-images",
            required = true,
            paramLabel = "IDX",
            description = "The images to report on.")
    Path testFile;

    @Option(
            names = "--output",
            required = true,
            paramLabel = "OUT.onnx",
            description = "Where the decoder goes.")
    Path output;

    @Option(
            names = "--widths",
            split = ",",
            defaultValue = "20,400",
            paramLabel = "N",
            description = "The latent's size, then the hidden layers' (default 20,400).")
    List<Integer> widths;

    @Option(
            names = "--epochs",
            paramLabel = "N",
            description = "The passes over the images (default 40).")
    int epochs = 40;

    @Option(names = "--seed", paramLabel = "N", description = "The seed (default 0).")
    int seed;

    @Option(
            names = "--credit",
            paramLabel = "TEXT",
            description = "Whose data this is, for the metadata.")
    String credit = "unstated";

    @Override
    protected void run() throws IOException {
        checkDistinct(output, trainingFile, testFile);
        new AtomicFile(output).close();
        widths.forEach(width -> Checks.between("A width", width, 1, Svd.MAX_RANK));
        Checks.between("--epochs", epochs, 1, 10_000);
        List<float[]> training = Arrays.asList(Idx.read(trainingFile, 1_000_000));
        float[][] test = Idx.read(testFile, 10_000);
        List<Integer> all = Stream.concat(widths.stream(), Stream.of(PIXELS)).toList();
        Vae vae = new Vae(all);
        Engine.getEngine("PyTorch").setRandomSeed(seed);
        // The block computes its own loss; the trainer only needs one to be named.
        DefaultTrainingConfig config =
                new DefaultTrainingConfig(Loss.l1Loss())
                        .optOptimizer(Optimizer.adam().build())
                        .optDevices(new Device[] {Device.cpu()})
                        .optInitializer(
                                new XavierInitializer(
                                        XavierInitializer.RandomType.UNIFORM,
                                        XavierInitializer.FactorType.AVG,
                                        3),
                                Parameter.Type.WEIGHT);
        try (Model model = Model.newInstance("vae", Device.cpu(), "PyTorch")) {
            model.setBlock(vae);
            try (Trainer trainer = model.newTrainer(config)) {
                trainer.initialize(new Shape(1, PIXELS), new Shape(1, widths.get(0)));
                Random order = new Random(seed);
                for (int epoch = 1; epoch <= epochs; epoch++) {
                    Collections.shuffle(training, order);
                    err().printf(
                                    Locale.ROOT,
                                    "Epoch %d of %d: training ELBO %.2f%n",
                                    epoch,
                                    epochs,
                                    pass(trainer, training, true));
                }
                write(
                        vae.decoder(),
                        all,
                        training.size(),
                        pass(trainer, Arrays.asList(test), false),
                        test);
            }
        }
    }

    /** Returns the mean ELBO over some images. */
    private double pass(Trainer trainer, List<float[]> images, boolean learn) {
        double total = 0;
        for (int first = 0; first < images.size(); first += BATCH) {
            float[][] batch =
                    images.subList(first, Math.min(images.size(), first + BATCH))
                            .toArray(float[][]::new);
            try (NDManager scope = trainer.getManager().newSubManager()) {
                NDList inputs =
                        new NDList(
                                scope.create(batch),
                                scope.randomNormal(new Shape(batch.length, widths.get(0))));
                NDArray losses;
                if (learn) {
                    try (GradientCollector collector = trainer.newGradientCollector()) {
                        losses = trainer.forward(inputs).head();
                        collector.backward(losses.mean());
                    }
                    trainer.step();
                } else {
                    losses = trainer.evaluate(inputs).head();
                }
                total -= losses.sum().getFloat();
            }
        }
        return total / images.size();
    }

    private void write(
            Generator.Builder decoder, List<Integer> all, int count, double elbo, float[][] test)
            throws IOException {
        BandTest band = new BandTest(Arrays.copyOf(test, Math.min(BAND_IMAGES, test.length)));
        double error;
        try (InverseProblem problem = BandTest.prepare(decoder.build())) {
            error = band.error(problem.solve(band.measurements(), SolverOptions.defaults()));
        }
        String recipe =
                String.format(
                        Locale.ROOT,
                        "VAE %s, ReLU, Bernoulli pixels; Adam at 0.001, batches of %d, %d epochs of"
                                + " %d images, seed %d",
                        all.stream().map(String::valueOf).collect(Collectors.joining("-")),
                        BATCH,
                        epochs,
                        count,
                        seed);
        Map<String, String> metadata =
                Map.of(
                        "data",
                        credit,
                        "recipe",
                        recipe,
                        "testElbo",
                        String.format(Locale.ROOT, "%.1f", elbo),
                        "shape",
                        "1x28x28",
                        ValueRange.METADATA_KEY,
                        "0,1",
                        "source",
                        "mlvamp train");
        OnnxExport.write(
                decoder.optOutputShape(new Shape(1, Idx.SIDE, Idx.SIDE))
                        .optMetadata(metadata)
                        .build(),
                output);
        print("Test ELBO %.1f nats; band inpainting error %.4f. Wrote %s", elbo, error, output);
    }
}
