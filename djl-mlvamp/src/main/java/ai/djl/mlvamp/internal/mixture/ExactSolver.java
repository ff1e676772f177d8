package ai.djl.mlvamp.internal.mixture;

import ai.djl.mlvamp.internal.calibration.Columns;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.likelihood.Term;
import ai.djl.mlvamp.internal.linalg.Doubles;
import ai.djl.mlvamp.internal.linalg.Interrupts;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.Workspace;
import ai.djl.mlvamp.internal.problem.Decoding;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.problem.Problem;
import ai.djl.mlvamp.internal.problem.Solver;
import ai.djl.mlvamp.solver.SolverOptions;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.function.IntFunction;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;

/**
 * The closed-form posterior of a linear problem: each Gaussian of the prior is conditioned on the
 * row, and weighed by its evidence. This is not in the paper.
 */
public final class ExactSolver implements Solver {

    private final Problem problem;
    private final LinearModel model;
    private final Supplier<Conditioning> dataSpace;
    private final Supplier<Conditioning> latentSpace;
    private final Decoding decoding;
    private final double[] logWeights;
    private final List<int[]> categories;

    /** The log probability of each class under each component. */
    private final double[][] logOdds;

    /** Prepares to solve a problem that is linear. */
    public ExactSolver(Problem problem, LinearModel model, Workspace workspace) {
        this.problem = problem;
        this.model = model;
        latentSpace = new Lazy<>(() -> new LatentSpace(problem, model, workspace));
        dataSpace = model.isDiagonal() ? new Lazy<>(() -> new DataSpace(model)) : latentSpace;
        decoding = new Decoding(problem.network, workspace);
        logWeights = Doubles.of(model.centres.length, k -> Math.log(model.prior.weight(k)));
        categories = problem.data.columns.map(Columns::categories).orElse(List.of());
        logOdds = new double[model.offset.length][];
        for (int i : categories.stream().flatMapToInt(Arrays::stream).toArray()) {
            DoubleStream chances = Arrays.stream(model.centres).mapToDouble(centre -> centre[i]);
            logOdds[i] = chances.map(chance -> Math.log(chance + Float.MIN_NORMAL)).toArray();
        }
    }

    @Override
    public List<Inference> infer(List<Observation> rows, SolverOptions options) {
        boolean ownNoise =
                rows.stream().anyMatch(row -> !row.likelihood.equals(problem.likelihood));

        Conditioning conditioning = (ownNoise ? latentSpace : dataSpace).get();
        conditioning.load(rows);
        Inference[] inferences = new Inference[rows.size()];
        // Rows with one mask come together, and so share its factorisations.
        List<Integer> order = new ArrayList<>(IntStream.range(0, rows.size()).boxed().toList());
        order.sort(Comparator.comparing(r -> rows.get(r).numbers, Arrays::compare));
        order.forEach(r -> inferences[r] = infer(rows.get(r), conditioning, r, options));
        return List.of(inferences);
    }

    private Inference infer(
            Observation row, Conditioning conditioning, int place, SolverOptions options) {
        Noise noise = conditioning.select(place);
        Interrupts.check();
        double[] ofLabels = labelLogLikelihoods(row, noise);
        double[] logJoint = new double[logWeights.length];
        Arrays.setAll(logJoint, k -> logWeights[k] + conditioning.logEvidence(k) + ofLabels[k]);
        ComponentWeights weights = new ComponentWeights(model.prior, logJoint);
        boolean withFactors = !problem.isDirect() || row.likelihood.stated() != null;
        IntFunction<Estimate> own = k -> conditioning.estimate(k, -2 * ofLabels[k], withFactors);
        List<Estimate> components = weights.list(own, withFactors);
        Estimate estimate = Estimate.mix(components, withFactors);
        if (problem.network.latent.isStandard() && !problem.network.layers.isEmpty()) {
            estimate =
                    estimate.withHidden(decoding.at(conditioning.mean(0), row.condition).hidden());
        }
        List<float[]> draws = new ArrayList<>();
        RandomGenerator random = Solver.draws(options) == 0 ? null : row.random(options.seed());
        for (int n = 0; random != null && n < Solver.draws(options); n++) {
            draws.add(conditioning.draw(weights.pick(n, random), random));
        }
        Inference found = new Inference(estimate, noise).setWork(0, 0, true);
        found.setLogEvidence(weights.logEvidence + conditioning.logConstant());
        return found.setModes(components).setDraws(draws);
    }

    private double[] labelLogLikelihoods(Observation row, Noise noise) {
        double[] sums = new double[logWeights.length];
        for (int c = 0; c < categories.size(); c++) {
            int[] classes = categories.get(c);
            int label =
                    Arrays.stream(classes).filter(i -> row.values[i] == 1).findFirst().orElse(-1);
            boolean anySeen = label >= 0 || Arrays.stream(classes).anyMatch(i -> row.seen[i]);
            for (int k = 0; anySeen && k < sums.length; k++) {
                if (label >= 0) {
                    sums[k] += logOdds[label][k];
                } else {
                    Term term = row.likelihood.categories().get(c);
                    sums[k] -= term.deviance(row, noise, model.centres[k]) / 2;
                }
            }
        }
        return sums;
    }
}
