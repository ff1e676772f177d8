package ai.djl.mlvamp.internal.mixture;

import java.util.Arrays;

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
    private double concentration = CONCENTRATIONS[0];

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
        double best = Double.NEGATIVE_INFINITY;
        double chosen = concentration;
        for (double candidate : CONCENTRATIONS) {
            concentration = candidate;
            double score = 0;
            for (int r = 0; r < labels.length; r++) {
                double weight = 0;
                double chance = 0;
                for (int k = 0; labels[r] >= 0 && k < components; k++) {
                    if (memberships[r][k] > 0) {
                        weight += memberships[r][k];
                        chance += memberships[r][k] * probability(k, labels[r], memberships[r][k]);
                    }
                }
                score += weight > 0 ? weight * Math.log(chance / weight) : 0;
            }
            chosen = score > best ? candidate : chosen;
            best = Math.max(best, score);
        }
        concentration = chosen;
    }

    /** Returns a label's probability in a component, with some of that label's count left out. */
    double probability(int component, int label, double own) {
        return (Math.max(counts[label][component] - own, 0) + concentration * shares[label])
                / (Math.max(totals[component] - own, 0) + concentration);
    }
}
