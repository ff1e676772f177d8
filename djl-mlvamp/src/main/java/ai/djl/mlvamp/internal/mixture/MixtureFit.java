package ai.djl.mlvamp.internal.mixture;

import ai.djl.mlvamp.internal.linalg.Interrupts;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.Prior;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.ObjIntConsumer;
import java.util.random.RandomGenerator;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/**
 * Fits a mixture of Gaussians to rows with gaps, by expectation maximisation. Each component also
 * has odds for each category's labels. A component's covariance is shrunk towards the pooled one,
 * by as many rows as a row has values, and gains a ridge. One object serves one thread.
 */
public final class MixtureFit {

    private static final int BATCH = 64;

    /** A row's share in a component is dropped below this, which saves most of the work. */
    private static final double LEAST_SHARE = 1e-3;

    private final GappedRows rows;
    private final int size;
    private final double[] weights;
    private final double[][] means;
    private final double[][] covariances;

    /** Each row's weight in each component, as of the last round. */
    private final float[][] memberships;

    private List<LabelOdds> odds = List.of();
    private double[] ridge;
    private boolean shrinks = true;

    /** Starts from one standard normal component, so the rows should be standardised. */
    public MixtureFit(GappedRows rows) {
        this(rows, 1, new double[rows.width()]);
        IntStream.range(0, size).forEach(i -> covariances[0][i * size + i] = 1);
    }

    private MixtureFit(GappedRows rows, int count, double[] ridge) {
        this.rows = rows;
        this.ridge = ridge;
        size = rows.width();
        weights = new double[count];
        Arrays.fill(weights, 1.0 / count);
        means = new double[count][size];
        covariances = new double[count][size * size];
        memberships = new float[rows.count()][count];
    }

    /**
     * Returns a fit of several components, which start as clusters about random rows under this one
     * Gaussian. Each column gets a random weight in the distance, so that fits differ.
     */
    public MixtureFit split(
            int count, double[] rowWeights, double[] newRidge, RandomGenerator random) {

        double[] scales =
                DoubleStream.generate(random::nextExponential)
                        .limit(size + rows.classes.length)
                        .toArray();
        double[][] filled = new double[rows.count()][];
        visit(precisions(), used(rowWeights), (block, r) -> filled[r] = block.filled(0));
        int[] used = used(rowWeights);
        int[] centres =
                random.ints(0, used.length)
                        .distinct()
                        .limit(Math.min(count, used.length))
                        .map(n -> used[n])
                        .toArray();
        int[] nearest = new int[rows.count()];
        for (int r : used) {
            double least = Double.POSITIVE_INFINITY;
            for (int k = 0; k < centres.length; k++) {
                double distance = distance(filled, r, centres[k], scales);
                nearest[r] = distance < least ? k : nearest[r];
                least = Math.min(least, distance);
            }
        }
        return split(count, nearest, rowWeights, newRidge);
    }

    /**
     * Returns a fit of several components, each of which starts from the rows that are assigned to
     * it.
     */
    public MixtureFit split(int count, int[] assignments, double[] rowWeights, double[] newRidge) {
        MixtureFit fit = new MixtureFit(rows, count, newRidge);
        fit.shrinks = shrinks;
        for (int k = 0; k < count; k++) {
            fit.means[k] = means[0].clone();
        }
        Sums sums = fit.new Sums();
        visit(
                precisions(),
                used(rowWeights),
                (block, r) -> sums.add(block, 0, r, assignments[r], rowWeights[r]));
        sums.maximise();
        return fit;
    }

    /** Returns this one Gaussian as the start of a fit to other rows. */
    public MixtureFit on(GappedRows others) {
        MixtureFit fit = new MixtureFit(others, 1, ridge);
        fit.means[0] = means[0].clone();
        fit.covariances[0] = covariances[0].clone();
        return fit;
    }

    /**
     * Returns the E step of a mixture on some rows: each component's count, and its sum of products
     * about its mean. A row goes wholly to its likeliest component, which is much cheaper than
     * sharing it, and nearly as good.
     */
    public static Scatter scatter(Precisions mixture, double[] logWeights, GappedRows rows) {
        MixtureFit fit = new MixtureFit(rows, logWeights.length, new double[rows.width()]);
        System.arraycopy(mixture.means, 0, fit.means, 0, logWeights.length);
        Sums sums = fit.new Sums();
        fit.visit(
                mixture,
                Vectors.range(rows.count()),
                (block, r) -> {
                    int best = 0;
                    for (int k = 1; k < logWeights.length; k++) {
                        best =
                                logWeights[k] + block.logDensity(k)
                                                > logWeights[best] + block.logDensity(best)
                                        ? k
                                        : best;
                    }
                    sums.add(block, best, r, best, 1);
                });
        return new Scatter(sums.counts, sums.seconds);
    }

    /** What {@link #scatter} returns. Only the products' lower triangles are set. */
    @SuppressWarnings("ArrayRecordComponent") // never compared
    public record Scatter(double[] counts, double[][][] products) {}

    /** Stops the shrinking, which would swamp a component that is far narrower than the others. */
    public void keepComponentsApart() {
        shrinks = false;
    }

    /** Sets what the diagonal of each covariance gains. */
    public void setRidge(double[] variances) {
        ridge = variances;
    }

    /** Sets one ridge for all the values. */
    public void setRidge(double variance) {
        ridge = new double[size];
        Arrays.fill(ridge, variance);
    }

    /** Takes one round of EM. Rows of no weight are passed over. */
    public void iterate(double[] rowWeights) {
        Sums sums = new Sums();
        double[] shares = new double[weights.length];
        double[] logWeights = Arrays.stream(weights).map(Math::log).toArray();
        visit(
                precisions(),
                used(rowWeights),
                (block, r) -> {
                    double top = Double.NEGATIVE_INFINITY;
                    for (int k = 0; k < shares.length; k++) {
                        shares[k] = logWeights[k] + block.logDensity(k);
                        top = Math.max(top, shares[k]);
                    }
                    double total = 0;
                    for (int k = 0; k < shares.length; k++) {
                        shares[k] = Math.exp(shares[k] - top) * labelProbability(r, k);
                        total += shares[k];
                    }
                    Arrays.fill(memberships[r], 0);
                    for (int k = 0; k < shares.length; k++) {
                        if (shares[k] > LEAST_SHARE * total) {
                            sums.add(block, k, r, k, rowWeights[r] * shares[k] / total);
                        }
                    }
                });
        sums.maximise();
    }

    /** Returns the components' precisions. */
    public Precisions precisions() {
        return new Precisions(means, covariances, ridge);
    }

    /** Returns the components' weights. */
    public double[] weights() {
        return weights.clone();
    }

    /**
     * Returns each component's mean, followed by the log probability of each label of each
     * category.
     */
    public double[][] means() {
        double[][] all = new double[weights.length][];
        for (int k = 0; k < all.length; k++) {
            all[k] = Arrays.copyOf(means[k], size + Arrays.stream(rows.classes).sum());
            for (int c = 0, at = size; c < odds.size(); c++) {
                for (int label = 0; label < rows.classes[c]; label++) {
                    all[k][at++] = Math.log(odds.get(c).probability(k, label, 0));
                }
            }
        }
        return all;
    }

    /** Returns the mixture as a prior. */
    public GaussianMixturePrior prior() {
        return Prior.gaussianMixture(weights, means(), covariances());
    }

    /** Returns each component's covariance, with the ridge. */
    public double[][][] covariances() {
        double[][][] all = new double[weights.length][size][];
        for (int k = 0; k < all.length; k++) {
            for (int i = 0; i < size; i++) {
                all[k][i] = Arrays.copyOfRange(covariances[k], i * size, (i + 1) * size);
                all[k][i][i] += ridge[i];
            }
        }
        return all;
    }

    private double labelProbability(int r, int k) {
        double product = 1;
        for (int c = 0; c < odds.size(); c++) {
            int label = rows.labels.get(r)[c];
            product *= label < 0 ? 1 : odds.get(c).probability(k, label, memberships[r][k]);
        }
        return product + Double.MIN_NORMAL;
    }

    /** Unlike labels lie as far apart as two standardised numbers usually do, and a little more. */
    private double distance(double[][] filled, int one, int other, double[] scales) {
        double sum = 0;
        for (int i = 0; i < size; i++) {
            double gap = filled[one][i] - filled[other][i];
            sum += scales[i] * gap * gap;
        }
        for (int c = 0; c < rows.classes.length; c++) {
            int a = rows.labels.get(one)[c];
            int b = rows.labels.get(other)[c];
            sum += scales[size + c] * (a < 0 || b < 0 ? 1.5 : a == b ? 0 : 3);
        }
        return sum;
    }

    private static int[] used(double[] rowWeights) {
        return IntStream.range(0, rowWeights.length).filter(r -> rowWeights[r] > 0).toArray();
    }

    private void visit(Precisions mixture, int[] some, ObjIntConsumer<HiddenBlock> visitor) {
        HiddenBlock block = new HiddenBlock(mixture);
        for (int first = 0; first < some.length; first += BATCH) {
            Interrupts.check();
            int[] batch = Arrays.copyOfRange(some, first, Math.min(some.length, first + BATCH));
            block.load(Arrays.stream(batch).mapToObj(rows.values::get).toList());
            for (int n = 0; n < batch.length; n++) {
                block.select(n, rows.gaps.get(batch[n]));
                visitor.accept(block, batch[n]);
            }
        }
    }

    /**
     * The expected sufficient statistics, about each component's last mean. Only lower triangles
     * are kept.
     */
    private final class Sums {
        private final double[] counts = new double[weights.length];
        private final double[][] firsts = new double[weights.length][size];
        private final double[][][] seconds = new double[weights.length][size][size];

        /** Adds a row to component k, as the block's source component fills it. */
        void add(HiddenBlock block, int source, int r, int k, double weight) {
            memberships[r][k] = (float) weight;
            counts[k] += weight;
            double[] x = block.filled(source);
            for (int i = 0; i < size; i++) {
                x[i] -= means[k][i];
                firsts[k][i] += weight * x[i];
                double[] second = seconds[k][i];
                double factor = weight * x[i];
                for (int j = 0; j <= i; j++) {
                    second[j] += factor * x[j];
                }
            }
            int[] gaps = rows.gaps.get(r);
            double[][] root = block.covarianceRoot(source);
            for (int a = 0; a < gaps.length; a++) {
                double[] sum = new double[a + 1];
                for (int n = a; n < gaps.length; n++) {
                    double[] part = root[n];
                    double factor = weight * part[a];
                    for (int b = 0; b <= a; b++) {
                        sum[b] += factor * part[b];
                    }
                }
                for (int b = 0; b <= a; b++) {
                    seconds[k][gaps[a]][gaps[b]] += sum[b];
                }
            }
        }

        void maximise() {
            double total = Arrays.stream(counts).sum();
            double shrinkage = shrinks ? size : LEAST_SHARE;
            double[] pooled = new double[size * size];
            for (int k = 0; k < counts.length; k++) {
                double count = counts[k] + LEAST_SHARE;
                for (int i = 0; i < size; i++) {
                    means[k][i] += firsts[k][i] / count;
                    for (int j = 0; j <= i; j++) {
                        seconds[k][i][j] -= firsts[k][i] * firsts[k][j] / count;
                        pooled[i * size + j] += seconds[k][i][j] / total;
                    }
                }
                weights[k] = count / total;
            }
            for (int k = 0; k < counts.length; k++) {
                for (int i = 0; i < size; i++) {
                    for (int j = 0; j <= i; j++) {
                        covariances[k][i * size + j] =
                                (seconds[k][i][j] + shrinkage * pooled[i * size + j])
                                        / (counts[k] + shrinkage);
                        covariances[k][j * size + i] = covariances[k][i * size + j];
                    }
                }
            }
            odds = new ArrayList<>();
            for (int category : Vectors.range(rows.classes.length)) {
                int[] labels = rows.labels.stream().mapToInt(row -> row[category]).toArray();
                odds.add(new LabelOdds(labels, rows.classes[category], memberships));
            }
        }
    }
}
