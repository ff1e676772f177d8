package ai.djl.mlvamp.window;

import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.mixture.GappedRows;
import ai.djl.mlvamp.internal.mixture.HiddenBlock;
import ai.djl.mlvamp.internal.mixture.Precisions;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.Generator;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.BiFunction;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * A mixture of Gaussians over the grey windows of a picture, at any brightness, which can adapt
 * itself to the picture at hand. With a noise it denoises whole windows, and with none it fills
 * their gaps. Immutable, and its arrays are shared.
 */
final class PhotoModel implements WindowModel {

    /**
     * The variance of a window's level about its observed mean, which leaves that level all but
     * free.
     */
    private static final double BRIGHTNESS_VARIANCE = 0.1;

    private static final double RIDGE = 1e-7;

    /**
     * Real windows are less sure of their component than a Gaussian's evidence says, so a fill
     * tempers it.
     */
    private static final double TEMPERATURE = 2;

    /** A component with less than this share of the likeliest one's weight is left out. */
    private static final double NEGLIGIBLE = 0.1;

    /**
     * A rough draw makes the next window's rougher still, so each is drawn with less than its full
     * spread.
     */
    private static final double DRAWN_SPREAD = 0.6;

    final Window window;
    final double[] logWeights;

    /** Each component's covariance about a window's own mean, row by row. */
    final double[][] shapes;

    final double noiseVariance;
    final Supplier<Precisions> precisions = new Lazy<>(this::invert);

    PhotoModel(Window window, double[] logWeights, double[][] shapes, double noiseVariance) {
        this.window = window;
        this.logWeights = logWeights;
        this.shapes = shapes;
        this.noiseVariance = noiseVariance;
    }

    /**
     * Returns the mixture that a generator is, if it was trained on the windows of grey pictures.
     */
    static @Nullable PhotoModel of(Generator generator) {
        Window window = Window.of(generator, true);
        boolean grey = window.height() > 1 && window.channels() == 1;
        boolean suits = grey && WindowedProblem.isForWindows(generator);
        if (!suits || !(generator.prior() instanceof GaussianMixturePrior prior)) {
            return null;
        }
        float[] latent = prior.sample(generator.latentSize(), new SplittableRandom(0));
        if (prior.covariance(0).length < latent.length
                || !Arrays.equals(latent, generator.generate(latent))) {
            return null;
        }
        int count = prior.componentCount();
        double[] logWeights =
                Doubles.of(count, k -> Math.log(prior.weight(k) / prior.memberCount()));
        double[][] shapes = Doubles.rows(count, k -> Adaptation.centred(prior.covariance(k)));
        return new PhotoModel(window, logWeights, shapes, 0);
    }

    @Override
    public Window window() {
        return window;
    }

    @Override
    public boolean adapts() {
        return true;
    }

    @Override
    public PhotoModel withNoise(double std) {
        return new PhotoModel(window, logWeights, shapes, std * std);
    }

    @Override
    public PhotoModel adaptedTo(Grid grid, int[] places) {
        return Adaptation.run(this, grid, places);
    }

    @Override
    public List<Estimates> solve(List<float[]> windows) {
        return condition(windows, this::estimate);
    }

    @Override
    public List<float[]> draw(List<float[]> windows, RandomGenerator random) {
        return condition(windows, (block, values) -> draw(block, values, random));
    }

    /** Returns a window less the mean of its observed values. */
    static double[] levelled(float[] values) {
        double level = level(values);
        return Doubles.of(values.length, i -> values[i] - level);
    }

    /**
     * Under a noise of variance v, a component's estimate is x − v·g, with the variance v − v²·P[i,
     * i].
     */
    private Estimates estimate(HiddenBlock block, float[] values) {
        int[] gaps = block.gaps();
        boolean noisy = noiseVariance > 0;
        double v = noiseVariance;
        double level = level(values);
        double[] shares = shares(block, noisy ? 1 : TEMPERATURE);
        Precisions mixture = precisions.get();
        float[] mean = new float[values.length];
        float[] variance = new float[values.length];
        double total = 0;
        for (int k = 0; k < shares.length; k++) {
            if (shares[k] > 0) {
                total += shares[k];
                double step = shares[k] / total;
                double[] own = noisy ? block.gradient(k) : block.filled(k);
                for (int a = 0; a < (noisy ? values.length : gaps.length); a++) {
                    int i = noisy ? a : gaps[a];
                    double miss = (noisy ? values[i] - v * own[i] : own[i] + level) - mean[i];
                    double within = noisy ? v - v * v * mixture.at(k, i, i) : block.variances(k)[a];
                    mean[i] += (float) (step * miss);
                    variance[i] +=
                            (float) (step * (within + (1 - step) * miss * miss - variance[i]));
                }
            }
        }
        return new Estimates(mean, variance);
    }

    private float[] draw(HiddenBlock block, float[] values, RandomGenerator random) {
        double[] shares = shares(block, 1);
        int k = Vectors.place(shares, random.nextDouble() * Arrays.stream(shares).sum());
        double[] drawn = block.drawn(k, () -> DRAWN_SPREAD * random.nextGaussian());
        double level = level(values);
        return Vectors.toFloats(Doubles.of(drawn.length, i -> drawn[i] + level));
    }

    /** Reads each window, once a block is conditioned on its values less their {@link #level}. */
    private <T> List<T> condition(
            List<float[]> windows, BiFunction<HiddenBlock, float[], T> reader) {
        GappedRows rows = new GappedRows(windows.stream().map(PhotoModel::levelled).toList());
        List<T> results = new ArrayList<>();
        rows.condition(
                precisions.get(), (block, r) -> results.add(reader.apply(block, windows.get(r))));
        return results;
    }

    /** Returns the components' posterior weights, over the likeliest one's. */
    private double[] shares(HiddenBlock block, double temperature) {
        double[] shares =
                Doubles.of(shapes.length, k -> logWeights[k] + block.logDensity(k) / temperature);
        double top = Arrays.stream(shares).max().orElseThrow();
        double least = top + Math.log(NEGLIGIBLE);
        Arrays.setAll(shares, k -> shares[k] < least ? 0 : Math.exp(shares[k] - top));
        return shares;
    }

    private Precisions invert() {
        double[][] covariances = new double[shapes.length][];
        for (int k = 0; k < shapes.length; k++) {
            covariances[k] = Arrays.stream(shapes[k]).map(x -> x + BRIGHTNESS_VARIANCE).toArray();
        }
        double[] ridge = Doubles.filled(window.size(), RIDGE + noiseVariance);
        return new Precisions(new double[shapes.length][window.size()], covariances, ridge);
    }

    /** Returns the mean of a window's observed values, or mid grey if it has none. */
    private static double level(float[] values) {
        double sum = 0;
        for (float value : values) {
            sum += Float.isNaN(value) ? 0 : value;
        }
        int count = values.length - Sliding.gaps(values);
        return count == 0 ? 0.5 : sum / count;
    }
}
