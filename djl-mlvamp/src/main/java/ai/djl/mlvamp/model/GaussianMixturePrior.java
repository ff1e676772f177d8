package ai.djl.mlvamp.model;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * A prior under which the whole latent comes from one of several Gaussians, each with a full
 * covariance. This is our addition to ML-VAMP. Made by {@link Prior#gaussianMixture} . Immutable.
 *
 * <p>It may be an average of several mixtures, its members, such as fits to resampled data. The
 * posterior is then the average of theirs, and a result's samples take the members in turn.
 */
public final class GaussianMixturePrior implements Prior {

    private static final long serialVersionUID = 1L;

    private final double[] weights;
    private final int[] members;
    private final double[][] means;
    private final double[][][] covariances;

    /** The components' square roots, each found when first needed. */
    private final AtomicReferenceArray<double @Nullable [][]> factors;

    private GaussianMixturePrior(
            double[] weights, int[] members, double[][] means, double[][][] covariances) {
        this.weights = weights;
        this.members = members;
        this.means = means;
        this.covariances = covariances;
        factors = new AtomicReferenceArray<>(weights.length);
        for (int k = 0; k < weights.length; k++) {
            Checks.length("mean of component " + k, means[k].length, means[0].length);
            Checks.length(
                    "covariance of component " + k,
                    covariances[k].length,
                    Math.min(covariances[0].length, means[0].length));
        }
    }

    static GaussianMixturePrior of(double[] weights, double[][] means, double[][][] covariances) {
        Checks.between("The number of components", weights.length, 1, 4096);
        Checks.length("list of means", means.length, weights.length);
        Checks.length("list of covariances", covariances.length, weights.length);
        double total =
                Arrays.stream(weights)
                        .map(weight -> Checks.positive("A mixture's weight", weight))
                        .sum();
        if (!Arrays.stream(means).flatMapToDouble(Arrays::stream).allMatch(Double::isFinite)) {
            throw new IllegalArgumentException("A mean of the mixture holds NaN or infinity");
        }
        Arrays.stream(covariances).forEach(GaussianPrior::checkSymmetric);
        return new GaussianMixturePrior(
                Arrays.stream(weights).map(weight -> weight / total).toArray(),
                new int[weights.length],
                GaussianPrior.copy(means),
                Arrays.stream(covariances).map(GaussianPrior::copy).toArray(double[][][]::new));
    }

    /**
     * Returns the average of some mixtures.
     *
     * @param mixtures priors of one size, whose members all become members of the result
     * @return a prior that gives each member the same weight
     */
    public static GaussianMixturePrior average(List<GaussianMixturePrior> mixtures) {
        Checks.positive("The number of mixtures", mixtures.size());
        int count = mixtures.stream().mapToInt(GaussianMixturePrior::componentCount).sum();
        double[] weights = new double[count];
        int[] members = new int[count];
        double[][] means = new double[count][];
        double[][][] covariances = new double[count][][];
        int at = 0;
        for (GaussianMixturePrior mixture : mixtures) {
            int before = at == 0 ? 0 : members[at - 1] + 1;
            for (int k = 0; k < mixture.componentCount(); k++, at++) {
                weights[at] = mixture.weights[k];
                members[at] = before + mixture.members[k];
                means[at] = mixture.means[k];
                covariances[at] = mixture.covariances[k];
            }
        }
        return new GaussianMixturePrior(weights, members, means, covariances);
    }

    /** Returns the number of components, in all the members together. */
    public int componentCount() {
        return weights.length;
    }

    /** Returns the number of members. */
    public int memberCount() {
        return members[members.length - 1] + 1;
    }

    /** Returns the member that a component belongs to. Each member's components come together. */
    public int member(int component) {
        return members[component];
    }

    /** Returns a component's probability within its member. */
    public double weight(int component) {
        return weights[component];
    }

    /** Returns a component's mean. */
    public double[] mean(int component) {
        return means[component].clone();
    }

    /** Returns the covariance of a component's first values. Any others are constant within it. */
    public double[][] covariance(int component) {
        return GaussianPrior.copy(covariances[component]);
    }

    /** Returns a square matrix F such that F·Fᵀ is that covariance. */
    public double[][] factor(int component) {
        return GaussianPrior.copy(root(component));
    }

    @Override
    public float[] sample(int size, RandomGenerator random) {
        checkSize(size);
        int k = Vectors.place(weights, random.nextDouble() * memberCount());
        return GaussianPrior.draw(means[k], root(k), random);
    }

    @Override
    public void checkSize(int size) {
        Checks.length("prior's mean", means[0].length, size);
    }

    private double[][] root(int component) {
        double[][] known = factors.get(component);
        if (known == null) {
            known =
                    covariances[component].length == 0
                            ? new double[0][]
                            : GaussianPrior.squareRoot(covariances[component]);
            factors.set(component, known);
        }
        return known;
    }
}
