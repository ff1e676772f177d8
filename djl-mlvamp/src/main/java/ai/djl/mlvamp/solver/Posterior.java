package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.residual.Restored;
import ai.djl.mlvamp.measure.Measurement;
import ai.djl.mlvamp.model.Generator;
import java.util.List;
import java.util.stream.Collectors;

/**
 * What one measurement says about the latent and the signal. Immutable: arrays are returned as
 * copies. Unless {@link #status()} is usable, every estimate is NaN and every list is empty.
 *
 * <pre>{@code
 * Posterior posterior = problem.solve(Measurement.of(pixels, observed));
 * posterior.warnings().forEach(warning -> System.err.println(warning.text()));
 * float[] estimate = posterior.restored();
 * float[] errorBars = posterior.restoredStd();
 * }</pre>
 */
public final class Posterior {

    /** How a solve ended. Files store a status as its {@link #code()}. */
    public enum Status {
        /** The estimate stopped changing. */
        CONVERGED(0),
        /** The solver used all its steps; the estimate is its latest. */
        STEP_LIMIT(1),
        /** The arithmetic overflowed, and there is no estimate. */
        FAILED(2),
        /** The measurement was refused, and there is no estimate. */
        BAD_INPUT(3),
        /** The steps ran away from the prior without settling, and there is no estimate. */
        DIVERGED(4);

        private final int code;

        Status(int code) {
            this.code = code;
        }

        /** Returns the number that stands for this status in files. */
        public int code() {
            return code;
        }

        /** Returns whether there is an estimate. */
        public boolean isUsable() {
            return this == CONVERGED || this == STEP_LIMIT;
        }
    }

    /** One mode of a posterior. Immutable: arrays are returned as copies. */
    public static final class Component {
        private final Estimate mode;

        private Component(Estimate mode) {
            this.mode = mode;
        }

        /** Returns the mode's share of the posterior. */
        public double weight() {
            return mode.weight();
        }

        /** Returns the latent's mean within the mode. */
        public float[] latent() {
            return mode.latent().clone();
        }

        /** Returns its standard deviations there. */
        public float[] latentStd() {
            return Vectors.sqrt(mode.latentVariance());
        }

        /** Returns the signal's mean within the mode. */
        public float[] signal() {
            return mode.signal().clone();
        }

        /** Returns its standard deviations there. */
        public float[] signalStd() {
            return Vectors.sqrt(mode.signalVariance());
        }
    }

    private final Solve solve;
    private final Inference found;
    private final Restored restored;
    private final List<Warning> warnings;
    private float[] candidates = {};
    private float[] damage = {};
    private double anomaly = Double.NaN;

    // A large picture's result holds its data only in the gaps, and its damage only at suspects.
    private Places values = Places.ALL;
    private Places spreads = Places.ALL;
    private Places suspects = Places.ALL;

    Posterior(Solve solve, Restored restored, List<Warning> warnings) {
        this.solve = solve;
        found = solve.found();
        this.restored = restored;
        this.warnings = warnings;
    }

    /**
     * Returns a result that is of the data alone, as one that is put together from windows is. It
     * has no latent, and its signal is its restored data.
     *
     * @param samples joint draws of the data
     * @param noiseStd the noise level, or NaN if there is none
     */
    public static Posterior ofData(
            Route route,
            float[] restored,
            float[] variance,
            List<float[]> samples,
            double noiseStd,
            List<Warning> warnings) {
        Checks.length("variance", variance.length, restored.length);
        Restored data = new Restored(restored.clone(), variance.clone(), copies(samples), "");
        Solve solve = Solve.bare(route, Status.CONVERGED, 0, data, noiseStd);
        return new Posterior(solve, data, List.copyOf(warnings));
    }

    /**
     * Returns this result {@link #ofData of data} as that of a measurement's gaps. The other values
     * are read from the measurement when they are asked for, and have no variance.
     *
     * @param places where each of this result's values lies in the measurement, in rising order
     */
    public Posterior inGapsOf(Measurement whole, int[] places) {
        Checks.length("list of places", places.length, restored.mean().length);
        int[] gaps = places.clone();
        Posterior result = with(solve, restored);
        result.values = new Places(whole.size(), gaps, whole::value);
        result.spreads = new Places(whole.size(), gaps, place -> 0);
        return result;
    }

    /**
     * Returns this result with the outcome of a search among so many values.
     *
     * @param places the values that may be wrong, in rising order
     * @param chances the probability that each of those is
     * @param score the {@link #anomaly()}
     */
    public Posterior withSuspects(int size, int[] places, float[] chances, double score) {
        Checks.length("list of chances", chances.length, places.length);
        Posterior result = withDamage(chances.clone(), score);
        result.suspects = new Places(size, places.clone(), place -> 0);
        return result;
    }

    /** Returns the result of a measurement of so many values that was refused. It has no latent. */
    public static Posterior refused(Route route, int size, String reason) {
        return failed(route, Status.BAD_INPUT, 0, size, reason);
    }

    static Posterior failed(Route route, Status status, Generator generator, String reason) {
        return failed(route, status, generator.latentSize(), generator.outputSize(), reason);
    }

    private static Posterior failed(
            Route route, Status status, int latentSize, int size, String reason) {
        Restored data = new Restored(unknown(size), unknown(size), List.of(), "");
        Solve solve = Solve.bare(route, status, latentSize, data, Double.NaN);
        solve.found().setModes(List.of());
        return new Posterior(solve, data, List.of(new Warning(Warning.Kind.NO_ESTIMATE, reason)));
    }

    Solve solve() {
        return solve;
    }

    Restored data() {
        return restored;
    }

    /** Returns a copy, whose fields may be set until it is handed on. */
    Posterior with(Solve other, Restored data) {
        Posterior copy = new Posterior(other, data, warnings);
        copy.candidates = candidates;
        copy.damage = damage;
        copy.anomaly = anomaly;
        copy.values = values;
        copy.spreads = spreads;
        copy.suspects = suspects;
        return copy;
    }

    Posterior withRestored(Restored data) {
        return with(solve, data);
    }

    Posterior withCandidates(float[] probabilities) {
        Posterior result = with(solve, restored);
        result.candidates = probabilities;
        return result;
    }

    Posterior withDamage(float[] chances, double score) {
        Posterior result = with(solve, restored);
        result.damage = chances;
        result.anomaly = score;
        return result;
    }

    /**
     * Returns each measured value's probability of being wrong, which is 0 for a hidden value or a
     * label; an empty array without {@link SolverOptions.Builder#optFindDamage}.
     */
    public float[] damage() {
        return suspects.all(damage);
    }

    /** Returns one value of {@link #damage()}, or 0 if there was no search. */
    public float damage(int place) {
        return damage.length == 0 ? 0 : suspects.get(damage, place);
    }

    /**
     * Returns a score by which to rank rows as anomalies: −log of the probability that no value is
     * wrong. It is NaN without {@link SolverOptions.Builder#optFindDamage}.
     */
    public double anomaly() {
        return anomaly;
    }

    /**
     * Returns the estimate of log p(observed values), by which generators, operators and labels can
     * be compared on the same data. It is in nats; NaN from Adam, with noisy stages, and by
     * windows.
     */
    public double logEvidence() {
        return found.logEvidence();
    }

    /** Returns each candidate's probability of being the label; none unless that was sought. */
    public float[] candidateProbabilities() {
        return candidates.clone();
    }

    /** Returns how the solve ended. */
    public Status status() {
        return solve.status();
    }

    /** Returns the reasons to take care with this result; none for a sound one. */
    public List<Warning> warnings() {
        return warnings;
    }

    /** Returns the texts of the {@link #warnings()} as one; else an empty string. */
    public String note() {
        return warnings.stream().map(Warning::text).collect(Collectors.joining(". "));
    }

    /** Returns the route that the solve took. */
    public Route route() {
        return solve.route();
    }

    /** Returns whether the model fails to explain the data. If so, {@link #note()} says how. */
    public boolean poorFit() {
        return status().isUsable()
                ? warnings.stream().anyMatch(warning -> warning.kind() == Warning.Kind.POOR_FIT)
                : status() != Status.BAD_INPUT;
    }

    /**
     * Returns the posterior's distinct modes, the heaviest first; none from Adam. The other
     * estimates are over their mixture.
     */
    public List<Component> components() {
        if (values != Places.ALL) {
            float[] variance = spreads.all(restored.variance());
            return List.of(new Component(Estimate.of(latent(), latent(), restored(), variance)));
        }
        return found.modes().stream().map(Component::new).toList();
    }

    /** Returns the learned level of the background, as a share of the output's range; else 0. */
    public double ground() {
        return solve.status().isUsable() ? found.noise().ground() : Double.NaN;
    }

    /**
     * Returns the best estimate of the data themselves: the signal, plus the detail that the
     * measurement holds and the generator cannot draw. Values that are seen directly come back as
     * given, unless their noise is stated; see {@link SolverOptions.Builder#optKeepObserved}.
     */
    public float[] restored() {
        return values.all(restored.mean());
    }

    /** Returns one value of {@link #restored()}, which spares a copy of a large picture. */
    public float restored(int place) {
        return values.get(restored.mean(), place);
    }

    /** Returns one value of {@link #restoredStd()}. */
    public float restoredStd(int place) {
        float variance = spreads.get(restored.variance(), place);
        return found.modes().isEmpty() ? Float.NaN : (float) Math.sqrt(variance);
    }

    /**
     * Returns the error bars of {@link #restored()}, which are the ones to use on real data; NaN
     * from Adam.
     */
    public float[] restoredStd() {
        return std(restored.variance());
    }

    /** Returns the latent's posterior mean; from Adam, its mode. */
    public float[] latent() {
        return found.estimate().latent().clone();
    }

    /** Returns the standard deviation of each latent value; NaN from Adam. */
    public float[] latentStd() {
        return values == Places.ALL ? std(found.estimate().latentVariance()) : new float[0];
    }

    /** Returns the posterior mean of the generator's whole output, in its own units. */
    public float[] signal() {
        return values.all(found.estimate().signal());
    }

    /**
     * Returns the spread of the generator's output; NaN from Adam. Real data lie off the model, so
     * their error is larger: see {@link #restoredStd()}.
     */
    public float[] signalStd() {
        return std(found.estimate().signalVariance());
    }

    /**
     * Returns the spread of a new observation of each output, the likelihood's noise included.
     * Behind an operator it equals {@link #signalStd()}.
     */
    public float[] predictiveStd() {
        return std(solve.predictiveVariance());
    }

    /**
     * Returns the mean of each stage between the latent and the signal. A dense chain has the first
     * linear stage, its activation, and so on up to the last linear stage. A graph has the input
     * and the output of each activation, and then the values before its output activation.
     *
     * @return each stage's values, in row-major order; for a graph, none without {@link
     *     SolverOptions.Builder#optHiddenStages}
     */
    public List<float[]> hiddenStages() {
        return copies(found.estimate().hidden());
    }

    /**
     * Returns the standard deviations of the {@link #hiddenStages()}.
     *
     * @return one array for each stage, NaN from Adam; none without {@link
     *     SolverOptions.Builder#optHiddenStages}
     */
    public List<float[]> hiddenStagesStd() {
        return found.hiddenVariances().stream().map(this::std).toList();
    }

    /** Returns the draws of the latent that the options asked for. */
    public List<float[]> latentSamples() {
        return solve.samples().stream().map(sample -> sample.latent().clone()).toList();
    }

    /** Returns the signal of each latent sample. */
    public List<float[]> signalSamples() {
        return solve.samples().stream().map(sample -> sample.signal().clone()).toList();
    }

    /**
     * Returns a joint draw of the data themselves for each latent sample: values that were seen
     * directly as given, and the rest with the residual. Any quantity's spread over these draws is
     * its error bar.
     */
    public List<float[]> restoredSamples() {
        return restored.draws().stream().map(values::all).toList();
    }

    /** Returns ML-VAMP's latent after each half-iteration, if the options asked for a trace. */
    public List<float[]> latentTrace() {
        return copies(found.trace());
    }

    /** Returns the number of ML-VAMP iterations, or of Adam or SGLD steps. */
    public int iterations() {
        return found.iterations();
    }

    /** Returns the number of refinement or sampled steps taken, over all starts. */
    public int refineSteps() {
        return found.steps();
    }

    /**
     * Returns the sensor's noise level as stated, or else the learned level of the noise and the
     * residual together; NaN under the Bernoulli likelihood.
     */
    public double noiseStd() {
        return solve.noiseStd();
    }

    /**
     * Returns the root mean square by which the signal misses the observed values, over {@link
     * #noiseStd()}; NaN under the Bernoulli and probit likelihoods. It is about 1 if noise alone
     * explains the misses, and more if the data hold a residual.
     */
    public double misfit() {
        return found.fit().misfit();
    }

    @Override
    public String toString() {
        String work = iterations() + " iterations and " + refineSteps() + " refinement steps";
        return status() + " after " + work + (warnings.isEmpty() ? "" : ". " + note());
    }

    /** A route that finds no modes finds no spread. */
    private float[] std(float[] variance) {
        float[] std = found.modes().isEmpty() ? unknown(variance.length) : Vectors.sqrt(variance);
        return spreads.all(std);
    }

    private static float[] unknown(int size) {
        return Vectors.filled(size, Float.NaN);
    }

    private static List<float[]> copies(List<float[]> arrays) {
        return arrays.stream().map(float[]::clone).toList();
    }
}
