package ai.djl.mlvamp.internal.mixture;

import ai.djl.mlvamp.internal.linalg.Indices;
import java.util.Arrays;
import java.util.function.IntToDoubleFunction;

/**
 * Each component's probabilities for the labels of one category: its own counts, smoothed by a
 * Dirichlet prior about the overall shares. A row is always judged without its own count.
 * Otherwise, with many labels, components would form around single rows and then be sure of them.
 */
final class LabelOdds {

    /** The prior's weights to choose from, in rows. */
    private static final double[] CONCENTRATIONS = {0.5, 2, 8, 32, 128, 1e4};

    private final double[] shares;
    private final double[][] counts;
    private final double[] totals;
    private final double concentration;

    /**
     * Counts some labels, and takes the prior's weight that predicts each best from the others.
     *
     * @param memberships each row's weight in each component
     */
    LabelOdds(int[] labels, int classes, float[][] memberships) {
        int components = memberships[0].length;
        counts = new double[classes][components];
        totals = new double[components];
        shares = new double[classes];
        for (int r = 0; r < labels.length; r++) {
            for (int k = 0; labels[r] >= 0 && k < components; k++) {
                counts[labels[r]][k] += memberships[r][k];
                totals[k] += memberships[r][k];
            }
        }
        double all = Arrays.stream(totals).sum() + 0.5 * classes;
        Arrays.setAll(shares, c -> (Arrays.stream(counts[c]).sum() + 0.5) / all);
        IntToDoubleFunction score = n -> logLikelihood(labels, memberships, CONCENTRATIONS[n]);
        concentration = CONCENTRATIONS[Indices.best(CONCENTRATIONS.length, score)];
    }

    /** Returns a label's probability in a component, with some of that label's count left out. */
    double probability(int component, int label, double own) {
        return probability(component, label, own, concentration);
    }

    private double probability(int component, int label, double own, double assumed) {
        return (Math.max(counts[label][component] - own, 0) + assumed * shares[label])
                / (Math.max(totals[component] - own, 0) + assumed);
    }

    private double logLikelihood(int[] labels, float[][] memberships, double assumed) {
        double sum = 0;
        for (int r = 0; r < labels.length; r++) {
            double weight = 0;
            double chance = 0;
            for (int k = 0; labels[r] >= 0 && k < totals.length; k++) {
                float own = memberships[r][k];
                weight += own;
                chance += own > 0 ? own * probability(k, labels[r], own, assumed) : 0;
            }
            sum += weight > 0 ? weight * Math.log(chance / weight) : 0;
        }
        return sum;
    }
}
