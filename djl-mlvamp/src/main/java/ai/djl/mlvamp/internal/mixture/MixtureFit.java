package ai.djl.mlvamp.internal.mixture;

import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import ai.djl.mlvamp.model.Prior;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.IntToDoubleFunction;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/**
 * Fits a mixture of Gaussians to rows with gaps, by expectation maximisation. Each component also
 * has odds for each category's labels. A component's covariance is shrunk towards the pooled one,
 * by as many rows as a row has values, and gains a ridge. One object serves one thread.
 */
public final class MixtureFit {
    /** A row's share in a component is dropped below this, which saves most of the work. */
    private static final double LEAST_SHARE = 1e-3;

    private final int size;
    private final double[] weights;
    private final double[][] means;
    private final double[][] covariances;

    /** Each row's weight in each component, as of the last round. */
    private final float[][] memberships;

    private final List<LabelOdds> odds = new ArrayList<>();
    private GappedRows rows;
    private double[] rowWeights;
    private double[] ridge;
    private boolean shrinks = true;

    /**
     * Starts from one standard normal component, so the rows should be standardised. They all have
     * one weight.
     */
    public MixtureFit(GappedRows rows) {
        this(rows, 1, Doubles.filled(rows.count(), 1), new double[rows.width()]);
        IntStream.range(0, size).forEach(i -> covariances[0][i * size + i] = 1);
    }

    private MixtureFit(GappedRows rows, int count, double[] rowWeights, double[] ridge) {
        this.rows = rows;
        this.rowWeights = rowWeights;
        this.ridge = ridge;
        size = rows.width();
        weights = Doubles.filled(count, 1.0 / count);
        means = new double[count][size];
        covariances = new double[count][size * size];
        memberships = new float[rows.count()][count];
    }

    /**
     * Returns a fit of several components, which start as clusters about random rows under this one
     * Gaussian. Each column gets a random weight in the distance, so that fits differ.
     */
    public MixtureFit split(
            int count, double[] newWeights, double[] newRidge, RandomGenerator random) {
        double[] scales = Doubles.of(size + rows.classes.length, i -> random.nextExponential());
        int[] used = used(newWeights);
        double[][] filled = new double[rows.count()][];
        rows.condition(precisions(), used, (block, r) -> filled[r] = block.filled(0));
        IntStream shuffled = random.ints(0, used.length).distinct().map(n -> used[n]);
        int[] centres = shuffled.limit(Math.min(count, used.length)).toArray();
        int[] nearest = new int[rows.count()];
        for (int r : used) {
            nearest[r] =
                    Indices.best(centres.length, k -> -distance(filled, r, centres[k], scales));
        }
        return split(count, nearest, newWeights, newRidge);
    }

    /**
     * Returns a fit of several components, each of which starts from the rows that are assigned to
     * it.
     */
    public MixtureFit split(int count, int[] assignments, double[] newWeights, double[] newRidge) {
        MixtureFit fit = new MixtureFit(rows, count, newWeights, newRidge);
        fit.shrinks = shrinks;
        Arrays.setAll(fit.means, k -> means[0].clone());
        Scatter scatter = new Scatter(fit.means);
        int[] used = used(newWeights);
        IntStream.of(used).forEach(r -> fit.memberships[r][assignments[r]] = (float) newWeights[r]);
        rows.condition(
                precisions(), used, (own, r) -> scatter.add(own, 0, assignments[r], newWeights[r]));
        fit.maximise(scatter);
        return fit;
    }

    /** Returns the number of rows. */
    public int rowCount() {
        return rows.count();
    }

    /** Goes on with as many other rows. */
    public void setRows(GappedRows others) {
        rows = others;
    }

    /** Sets each row's weight. Rows of no weight are passed over. */
    public void setRowWeights(double[] newWeights) {
        rowWeights = newWeights;
    }

    /** Stops the shrinking, which would swamp a component that is far narrower than the others. */
    public void keepComponentsApart() {
        shrinks = false;
    }

    /** Sets what the diagonal of each covariance gains. */
    public void setRidge(IntToDoubleFunction variances) {
        ridge = Doubles.of(size, variances);
    }

    /** Takes some rounds of EM. */
    public void iterate(int rounds) {
        for (int round = 0; round < rounds; round++) {
            Scatter scatter = new Scatter(means);
            double[] logs = Arrays.stream(weights).map(Math::log).toArray();
            int[] used = used(rowWeights);
            rows.condition(precisions(), used, (block, r) -> expect(block, r, logs, scatter));
            maximise(scatter);
        }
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
     * Returns a component's mean, followed by the log probability of each label of each category.
     */
    public double[] mean(int k) {
        double[] all = Arrays.copyOf(means[k], size + Arrays.stream(rows.classes).sum());
        for (int c = 0, at = size; c < odds.size(); c++) {
            for (int label = 0; label < rows.classes[c]; label++) {
                all[at++] = Math.log(odds.get(c).probability(k, label, 0));
            }
        }
        return all;
    }

    /** Returns a component's covariance, with the ridge. */
    public double[][] covariance(int k) {
        double[][] matrix = new double[size][];
        for (int i = 0; i < size; i++) {
            matrix[i] = Arrays.copyOfRange(covariances[k], i * size, (i + 1) * size);
            matrix[i][i] += ridge[i];
        }
        return matrix;
    }

    /** Returns the mixture as a prior. */
    public GaussianMixturePrior prior() {
        double[][][] all = new double[weights.length][][];
        Arrays.setAll(all, this::covariance);
        return Prior.gaussianMixture(weights, Doubles.rows(weights.length, this::mean), all);
    }

    /** Shares one row among the components. */
    private void expect(HiddenBlock block, int r, double[] logWeights, Scatter scatter) {
        double[] shares = new double[weights.length];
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
                double weight = rowWeights[r] * shares[k] / total;
                memberships[r][k] = (float) weight;
                scatter.add(block, k, k, weight);
            }
        }
    }

    private void maximise(Scatter scatter) {
        double total = Arrays.stream(scatter.counts).sum();
        double[] pooled = new double[size * size];
        for (int k = 0; k < weights.length; k++) {
            double count = scatter.counts[k] + LEAST_SHARE;
            double[] sums = scatter.sums[k];
            double[] own = covariances[k];
            for (int i = 0; i < size; i++) {
                means[k][i] += sums[i] / count;
                for (int j = 0; j <= i; j++) {
                    double centred = scatter.products[k][i][j] - sums[i] * sums[j] / count;
                    own[i * size + j] = centred;
                    own[j * size + i] = centred;
                }
            }
            Arrays.setAll(pooled, at -> pooled[at] + own[at] / total);
            weights[k] = count / total;
        }
        double shrinkage = shrinks ? size : LEAST_SHARE;
        for (int k = 0; k < weights.length; k++) {
            double[] own = covariances[k];
            double count = scatter.counts[k] + shrinkage;
            Arrays.setAll(own, at -> (own[at] + shrinkage * pooled[at]) / count);
        }
        odds.clear();
        for (int category : Vectors.range(rows.classes.length)) {
            int[] labels = rows.labels.stream().mapToInt(row -> row[category]).toArray();
            odds.add(new LabelOdds(labels, rows.classes[category], memberships));
        }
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
        return Indices.where(rowWeights.length, r -> rowWeights[r] > 0);
    }
}
