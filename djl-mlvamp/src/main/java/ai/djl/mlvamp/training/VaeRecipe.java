package ai.djl.mlvamp.training;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Faults;
import ai.djl.mlvamp.internal.linalg.Svd;
import ai.djl.mlvamp.model.Generator;
import java.math.BigDecimal;
import java.nio.file.Path;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * How a {@link DecoderTrainer} trains a variational autoencoder on pictures. The defaults are the
 * ML-VAMP paper's. Each method refuses a value that is out of range with an {@link
 * IllegalArgumentException}. Do not change a recipe during a run.
 */
public final class VaeRecipe {

    private static final int MOST_CHANNELS = 512;

    List<Integer> widths = List.of(20, 400);
    List<Integer> channels = List.of();
    int epochs = 40;
    int batchSize = 100;
    double learningRate = 0.001;
    boolean anneal;
    double klWeight = 1;
    @Nullable Path checkpoint;
    boolean calibrates = true;
    Consumer<Generator> onTrained = decoder -> {};

    /** Whether a setting asks for a network, so that no linear model may take its place. */
    boolean needsNetwork;

    /** Sets the latent's size, and then the dense hidden layers'. */
    public VaeRecipe optWidths(List<Integer> sizes) {
        Checks.between("The number of widths", sizes.size(), 1, 256);
        sizes.forEach(width -> Checks.between("A width", width, 1, Svd.MAX_RANK));
        widths = List.copyOf(sizes);
        return ofNetwork();
    }

    /**
     * Makes the decoder convolutional, with each feature map's channels, the smallest map first.
     */
    public VaeRecipe optChannels(List<Integer> counts) {
        counts.forEach(count -> Checks.between("A number in `channels`", count, 1, MOST_CHANNELS));
        channels = List.copyOf(counts);
        return ofNetwork();
    }

    /** Sets the number of passes over the pictures; the default is 40. */
    public VaeRecipe optEpochs(int count) {
        epochs = Checks.between("`epochs`", count, 1, 10_000);
        return ofNetwork();
    }

    /** Sets the number of pictures in one step; the default is 100. */
    public VaeRecipe optBatchSize(int size) {
        batchSize = Checks.between("`batchSize`", size, 1, 10_000);
        return ofNetwork();
    }

    /** Sets Adam's step size; the default is 0.001. */
    public VaeRecipe optLearningRate(double rate) {
        learningRate = positiveUpTo("`learningRate`", rate, 1);
        return ofNetwork();
    }

    /** Sets whether that rate falls to zero along half a cosine. */
    public VaeRecipe optAnneal(boolean wanted) {
        anneal = wanted;
        return ofNetwork();
    }

    /** Sets the weight of the latent's divergence. Below 1, the latent holds more detail. */
    public VaeRecipe optKlWeight(double weight) {
        klWeight = positiveUpTo("`klWeight`", weight, 100);
        return ofNetwork();
    }

    /** Sets a file that is saved after each epoch, and resumed from if it exists. */
    public VaeRecipe optCheckpoint(Path file) {
        checkpoint = file;
        return ofNetwork();
    }

    /** Sets whether the VAE is calibrated after its training; the default is true. */
    public VaeRecipe optCalibration(boolean wanted) {
        calibrates = wanted;
        return this;
    }

    /**
     * Sets what receives the VAE as soon as it is trained, so that it can be saved before the
     * calibration. It is not called if no VAE is trained.
     */
    public VaeRecipe optOnTrained(Consumer<Generator> receiver) {
        onTrained = receiver;
        return this;
    }

    /** Returns the run in words. A checkpoint holds them, and resumes only under the same. */
    String describe(Architecture architecture, int images) {
        String weight = klWeight == 1 ? "" : ", KL weight " + plain(klWeight);
        String rate = plain(learningRate) + (anneal ? " annealed" : "");
        return "VAE %s, ReLU, Bernoulli pixels%s; Adam at %s, batches of %s, %s epochs of %s images"
                .formatted(architecture, weight, rate, batchSize, epochs, images);
    }

    private VaeRecipe ofNetwork() {
        needsNetwork = true;
        return this;
    }

    private static double positiveUpTo(String name, double value, int most) {
        if (!(value > 0 && value <= most)) {
            throw Faults.of("%s must be above 0 and at most %s, but is %s", name, most, value);
        }
        return value;
    }

    private static String plain(double number) {
        return BigDecimal.valueOf(number).stripTrailingZeros().toPlainString();
    }
}
