package ai.djl.mlvamp.internal.mixture;

import ai.djl.mlvamp.internal.linalg.Indices;
import ai.djl.mlvamp.internal.linalg.Logistic;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.model.GaussianMixturePrior;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.function.IntFunction;
import java.util.random.RandomGenerator;

/**
 * The posterior probabilities of a mixture prior's components: by their evidence within each
 * member, and alike between members.
 */
final class ComponentWeights {

    /** A component with less of its member's weight is left out. */
    private static final double NEGLIGIBLE = 1e-3;

    /** A result lists so many components, the last of which stands for all the lighter ones. */
    private static final int MOST_LISTED = 8;

    /** The log of the mixture's evidence, which is the mean of its members'. */
    public final double logEvidence;

    private final int members;
    private final int[] firsts;
    private final double[] weights;

    /** Takes the log of each component's weight times its evidence. */
    ComponentWeights(GaussianMixturePrior prior, double[] logJoint) {
        members = prior.memberCount();
        firsts = new int[members + 1];
        weights = new double[logJoint.length];
        for (int k = 0; k < weights.length; k++) {
            firsts[prior.member(k) + 1] = k + 1;
        }
        double all = 0;
        for (int m = 0; m < members; m++) {
            double top = Double.NEGATIVE_INFINITY;
            for (int k = firsts[m]; k < firsts[m + 1]; k++) {
                top = logJoint[k] > top ? logJoint[k] : top;
            }
            double total = 0;
            for (int k = firsts[m]; k < firsts[m + 1]; k++) {
                // If no evidence is finite, the components' own estimates show the failure.
                double share = Double.isFinite(top) ? Math.exp(logJoint[k] - top) : 1;
                weights[k] = share > NEGLIGIBLE ? share : 0;
                total += weights[k];
            }
            for (int k = firsts[m]; k < firsts[m + 1]; k++) {
                weights[k] /= total;
            }
            double log = top + Math.log(total);
            all = m == 0 ? log : Math.max(log, all) + Logistic.softplus(-Math.abs(log - all));
        }
        logEvidence = all - Math.log(members);
    }

    /**
     * Draws a component. A draw's number picks the member, so that one sample of many rows shares
     * it.
     */
    int pick(int draw, RandomGenerator random) {
        int member = draw % members;
        int picked = firsts[member];
        double left = random.nextDouble();
        for (int k = firsts[member]; k < firsts[member + 1] && left >= 0; k++) {
            picked = weights[k] > 0 ? k : picked;
            left -= weights[k];
        }
        return picked;
    }

    /** Returns the components that count, the heaviest first. */
    List<Estimate> list(IntFunction<Estimate> estimates, boolean withFactors) {
        List<Estimate> all = new ArrayList<>();
        for (int k : Indices.where(weights.length, n -> weights[n] > 0)) {
            all.add(estimates.apply(k).withWeight(weights[k] / members));
        }
        all.sort(Comparator.comparingDouble(component -> -component.weight()));
        if (all.size() > MOST_LISTED) {
            List<Estimate> rest = all.subList(MOST_LISTED - 1, all.size());
            Estimate merged = Estimate.mix(rest, withFactors);
            rest.clear();
            all.add(merged);
        }
        return all;
    }

    /** Returns the likeliest component. */
    int heaviest() {
        return Indices.best(weights.length, k -> weights[k]);
    }
}
