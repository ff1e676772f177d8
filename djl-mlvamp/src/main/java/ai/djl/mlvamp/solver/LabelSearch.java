package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.residual.Restored;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import ai.djl.util.Progress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Solves a row that has no label under each candidate, and mixes the answers by their evidence.
 * This is our addition to ML-VAMP.
 */
final class LabelSearch implements Inverter {
    private static final double NEGLIGIBLE = 1e-6;

    private final Inverter labelled;
    private final int labelSize;
    private final List<float[]> classes = new ArrayList<>();

    LabelSearch(Inverter labelled, Generator generator) {
        this.labelled = labelled;
        labelSize = generator.conditionSize();
        for (int c = 0; generator.hasClassLabel() && c < labelSize; c++) {
            classes.add(new float[labelSize]);
            classes.get(c)[c] = 1;
        }
    }

    @Override
    public List<Posterior> solve(
            List<Measurement> measurements, SolverOptions options, @Nullable Progress progress) {
        List<float[]> given = options.candidates();
        given.forEach(
                label -> Checks.length("label among the candidates", label.length, labelSize));
        List<float[]> candidates =
                given.isEmpty() && options.method() != SolverOptions.Method.ADAM ? classes : given;
        if (candidates.isEmpty()
                || measurements.stream().allMatch(row -> row.condition().length > 0)) {
            return labelled.solve(measurements, options, progress);
        }
        List<List<Posterior>> found = new ArrayList<>();
        for (float[] label : candidates) {
            List<Measurement> rows = new ArrayList<>();
            for (Measurement row : measurements) {
                // A row that has its label is solved in the first round alone.
                if (row.condition().length == 0) {
                    rows.add(row.withCondition(label));
                } else if (found.isEmpty()) {
                    rows.add(row);
                }
            }
            found.add(
                    labelled.solve(
                            rows,
                            options,
                            found.size() == candidates.size() - 1 ? progress : null));
        }
        List<Iterator<Posterior>> rounds = found.stream().map(List::iterator).toList();
        List<Posterior> results = new ArrayList<>();
        for (Measurement row : measurements) {
            if (row.condition().length > 0) {
                results.add(rounds.get(0).next());
            } else {
                results.add(
                        mix(
                                rounds.stream().map(Iterator::next).toList(),
                                new SplittableRandom(
                                        options.seed() + Arrays.hashCode(row.values()))));
            }
        }
        return results;
    }

    private static Posterior mix(List<Posterior> parts, RandomGenerator random) {
        double[] logs = parts.stream().mapToDouble(Posterior::logEvidence).toArray();
        Arrays.setAll(logs, c -> Double.isNaN(logs[c]) ? Double.NEGATIVE_INFINITY : logs[c]);
        double most = Arrays.stream(logs).max().orElseThrow();
        if (!Double.isFinite(most)) {
            if (parts.get(0).status().isUsable()) {
                throw new IllegalArgumentException(
                        "This problem has no evidence to weigh labels by; give each row its"
                                + " condition");
            }
            return parts.get(0).withCandidates(Vectors.filled(parts.size(), Float.NaN));
        }
        double[] weights = Vectors.softmax(logs);
        int likeliest = Arrays.stream(logs).boxed().toList().indexOf(most);
        Posterior best = parts.get(likeliest);
        List<Estimate> wholes = new ArrayList<>();
        List<Estimate> modes = new ArrayList<>();
        List<Estimate> data = new ArrayList<>();
        for (int c = 0; c < weights.length; c++) {
            double weight = weights[c];
            if (weight > NEGLIGIBLE) {
                Solve solve = parts.get(c).solve();
                Restored restored = parts.get(c).data();
                wholes.add(solve.found().estimate().withWeight(weight));
                solve.found()
                        .modes()
                        .forEach(mode -> modes.add(mode.withWeight(weight * mode.weight())));
                float[] none = {};
                data.add(
                        Estimate.of(none, none, restored.mean(), restored.variance())
                                .withWeight(weight));
            }
        }
        modes.sort(Comparator.comparingDouble(mode -> -mode.weight()));
        List<Estimate> samples = new ArrayList<>();
        List<float[]> draws = new ArrayList<>();
        for (int n = 0; n < best.data().draws().size(); n++) {
            Posterior picked = parts.get(Vectors.place(weights, random.nextDouble()));
            samples.add(picked.solve().samples().get(n));
            draws.add(picked.data().draws().get(n));
        }
        Solve own = best.solve();
        Estimate whole = Estimate.mix(wholes, false);
        Estimate restored = Estimate.mix(data, false);
        // The likeliest label's noise stands for the mixture's.
        float[] ofNoise =
                Vectors.plus(own.predictiveVariance(), -1, own.found().estimate().signalVariance());
        Inference mixed =
                own.found()
                        .summarising(whole, modes)
                        .setLogEvidence(most - Math.log(weights[likeliest] * weights.length));
        float[] predictive = Vectors.plus(ofNoise, 1, whole.signalVariance());
        Solve solve =
                new Solve(own.route(), own.status(), mixed, samples, predictive, own.noiseStd());
        Restored values = new Restored(restored.signal(), restored.signalVariance(), draws, "");
        return best.with(solve, values).withCandidates(Vectors.toFloats(weights));
    }
}
