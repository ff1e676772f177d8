package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.linalg.Checks;
import ai.djl.mlvamp.internal.linalg.Vectors;
import ai.djl.mlvamp.internal.network.HiddenStages;
import ai.djl.mlvamp.internal.problem.Convergence;
import ai.djl.mlvamp.internal.problem.Estimate;
import ai.djl.mlvamp.internal.problem.GoodnessOfFit;
import ai.djl.mlvamp.internal.problem.Inference;
import ai.djl.mlvamp.internal.residual.Restored;
import ai.djl.mlvamp.measure.Likelihood;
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
        private final double weight;
        private final float[] latent;
        private final float[] latentVariance;
        private final float[] signal;
        private final float[] signalVariance;

        private Component(
                double weight,
                float[] latent,
                float[] latentVariance,
                float[] signal,
                float[] signalVariance) {
            this.weight = weight;
            this.latent = latent;
            this.latentVariance = latentVariance;
            this.signal = signal;
            this.signalVariance = signalVariance;
        }

        private static Component of(double weight, Estimate estimate) {
            return new Component(
                    weight,
                    estimate.latent,
                    estimate.latentVariance,
                    estimate.signal,
                    estimate.signalVariance);
        }

        /** Returns the mode's share of the posterior. */
        public double weight() {
            return weight;
        }

        /** Returns the latent's mean within the mode. */
        public float[] latent() {
            return latent.clone();
        }

        /** Returns its standard deviations there. */
        public float[] latentStd() {
            return Vectors.sqrt(latentVariance);
        }

        /** Returns the signal's mean within the mode. */
        public float[] signal() {
            return signal.clone();
        }

        /** Returns its standard deviations there. */
        public float[] signalStd() {
            return Vectors.sqrt(signalVariance);
        }
    }

    /** Gathers what each step of a solve finds. What no step sets stays unknown. */
    static final class Builder {

        private final Route route;
        private final Status status;
        private Convergence convergence = new Convergence(0, 0, false);
        private List<Warning> warnings = List.of();
        private GoodnessOfFit fit =
                new GoodnessOfFit(GoodnessOfFit.Verdict.GOOD, Double.NaN, Double.NaN);
        private Noise noise = new Noise(Double.NaN);
        private double noiseStd = Double.NaN;
        private Component whole;
        private List<Component> components = List.of();
        private float[] predictiveVariance;
        private Restored restored;
        private HiddenStages.Moments hidden = new HiddenStages.Moments(List.of(), List.of());
        private List<float[]> latentSamples = List.of();
        private List<float[]> signalSamples = List.of();
        private List<float[]> trace = List.of();
        private float[] damage = {};
        private double anomaly = Double.NaN;

        Builder(Route route, Status status, Generator generator) {
            this(route, status, generator.latentSize(), generator.outputSize());
        }

        private Builder(Route route, Status status, int latentSize, int outputSize) {
            this.route = route;
            this.status = status;
            float[] latent = unknown(status.isUsable() ? 0 : latentSize);
            float[] signal = unknown(status.isUsable() ? 0 : outputSize);
            whole = new Component(1, latent, latent, signal, signal);
            predictiveVariance = signal;
            restored = new Restored(signal, signal, List.of(), "");
        }

        Builder convergence(Convergence value) {
            convergence = value;
            return this;
        }

        Builder inferred(
                Observation row, Inference inference, List<Estimate> samples, float[] predictive) {
            noise = inference.noise();
            boolean hasNoise =
                    row.likelihood.isAdditive() || row.likelihood.kind() == Likelihood.Kind.PROBIT;
            noiseStd = hasNoise ? Math.sqrt(noise.dispersion()) : Double.NaN;
            whole = Component.of(1, inference.estimate());
            components =
                    inference.components().stream()
                            .map(mode -> Component.of(mode.weight(), mode.estimate()))
                            .toList();
            predictiveVariance = predictive;
            latentSamples = samples.stream().map(sample -> sample.latent).toList();
            signalSamples = samples.stream().map(sample -> sample.signal).toList();
            trace = inference.trace();
            return this;
        }

        Builder hidden(HiddenStages.Moments value) {
            hidden = value;
            return this;
        }

        Builder checked(GoodnessOfFit value) {
            fit = value;
            return this;
        }

        Builder restored(Restored value) {
            restored = value;
            return this;
        }

        Builder warnings(List<Warning> value) {
            warnings = value;
            return this;
        }

        Posterior build() {
            return new Posterior(this);
        }
    }

    /** It is never changed once a caller has this posterior. */
    private final Builder found;

    private Posterior(Builder found) {
        this.found = found;
    }

    /**
     * Returns a result that is of the data alone, as one that is put together from windows is. It
     * has no latent, and its signal is its restored data.
     *
     * @param route the route that solved the parts
     * @param restored the estimate of the data
     * @param variance that estimate's variance
     * @param samples joint draws of the data
     * @param noiseStd the noise level, or NaN if there is none
     * @param warnings the reasons to take care
     * @return the result, which holds copies of the arrays
     */
    public static Posterior ofData(
            Route route,
            float[] restored,
            float[] variance,
            List<float[]> samples,
            double noiseStd,
            List<Warning> warnings) {
        Checks.length("variance", variance.length, restored.length);
        Builder found = new Builder(route, Status.CONVERGED, 0, 0);
        found.restored = new Restored(restored.clone(), variance.clone(), copies(samples), "");
        found.whole =
                new Component(
                        1,
                        new float[0],
                        new float[0],
                        found.restored.mean(),
                        found.restored.variance());
        found.components = List.of(found.whole);
        found.predictiveVariance = found.restored.variance();
        found.noiseStd = noiseStd;
        boolean poor =
                warnings.stream().anyMatch(warning -> warning.kind() == Warning.Kind.POOR_FIT);
        return found.checked(
                        new GoodnessOfFit(
                                poor
                                        ? GoodnessOfFit.Verdict.UNEXPLAINED
                                        : GoodnessOfFit.Verdict.GOOD,
                                Double.NaN,
                                Double.NaN))
                .warnings(List.copyOf(warnings))
                .build();
    }

    /** Returns the result of a measurement of so many values that was refused. It has no latent. */
    public static Posterior refused(Route route, int size, String reason) {
        return new Builder(route, Status.BAD_INPUT, 0, size)
                .warnings(List.of(new Warning(Warning.Kind.NO_ESTIMATE, reason)))
                .build();
    }

    /** Completes a result that no caller has seen yet, and that is not used again. */
    Posterior withRestored(Restored value) {
        return found.restored(value).build();
    }

    /**
     * Returns the variance of a new observation, which is NaN from a route that finds no spread.
     */
    float[] predictiveVariance() {
        return found.components.isEmpty()
                ? unknown(found.predictiveVariance.length)
                : found.predictiveVariance;
    }

    Restored data() {
        return found.restored;
    }

    /** Completes a result that no caller has seen yet, and that is not used again. */
    Posterior withDamage(float[] damage, double anomaly, float[] mean, float[] variance) {
        found.damage = damage;
        found.anomaly = anomaly;
        return found.restored(
                        new Restored(
                                mean, variance, found.restored.draws(), found.restored.advice()))
                .build();
    }

    /**
     * Returns each measured value's probability of being wrong, which is 0 for a hidden value or a
     * label.
     *
     * @return an empty array without {@link SolverOptions.Builder#optFindDamage}
     */
    public float[] damage() {
        return found.damage.clone();
    }

    /**
     * Returns a score by which to rank rows as anomalies: −log of the probability that no value is
     * wrong.
     *
     * @return NaN without {@link SolverOptions.Builder#optFindDamage}
     */
    public double anomaly() {
        return found.anomaly;
    }

    /** Returns how the solve ended. */
    public Status status() {
        return found.status;
    }

    /**
     * Returns the reasons to take care with this result.
     *
     * @return the warnings, each with its kind; none for a sound result
     */
    public List<Warning> warnings() {
        return found.warnings;
    }

    /** Returns the texts of the {@link #warnings()} as one; else an empty string. */
    public String note() {
        return found.warnings.stream().map(Warning::text).collect(Collectors.joining(". "));
    }

    /** Returns the route that the solve took. */
    public Route route() {
        return found.route;
    }

    /** Returns whether the model fails to explain the data. If so, {@link #note()} says how. */
    public boolean poorFit() {
        return found.status.isUsable() ? found.fit.isPoor() : found.status != Status.BAD_INPUT;
    }

    /**
     * Returns the posterior's distinct modes, the heaviest first; none from Adam. The other
     * estimates are over their mixture.
     */
    public List<Component> components() {
        return found.components;
    }

    /** Returns the learned level of the background, as a share of the output's range; else 0. */
    public double ground() {
        return found.status.isUsable() ? found.noise.ground() : Double.NaN;
    }

    /**
     * Returns the best estimate of the data themselves: observed values as given, and hidden ones
     * as the signal plus what their neighbours' residuals suggest. Behind an operator it is the
     * signal plus the detail that the measurement holds and the generator cannot draw.
     */
    public float[] restored() {
        return found.restored.mean().clone();
    }

    /**
     * Returns the error bars of {@link #restored()}, which are the ones to use on real data; NaN
     * from Adam.
     */
    public float[] restoredStd() {
        return std(found.restored.variance());
    }

    /** Returns the latent's posterior mean; from Adam, its mode. */
    public float[] latent() {
        return found.whole.latent();
    }

    /** Returns the standard deviation of each latent value; NaN from Adam. */
    public float[] latentStd() {
        return std(found.whole.latentVariance);
    }

    /** Returns the posterior mean of the generator's whole output, in its own units. */
    public float[] signal() {
        return found.whole.signal();
    }

    /**
     * Returns the spread of the generator's output; NaN from Adam. Real data lie off the model, so
     * their error is larger: see {@link #restoredStd()}.
     */
    public float[] signalStd() {
        return std(found.whole.signalVariance);
    }

    /**
     * Returns the spread of a new observation of each output, the likelihood's noise included.
     * Behind an operator it equals {@link #signalStd()}.
     */
    public float[] predictiveStd() {
        return std(found.predictiveVariance);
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
        return copies(found.hidden.means());
    }

    /**
     * Returns the standard deviations of the {@link #hiddenStages()}.
     *
     * @return one array for each stage, NaN from Adam; none without {@link
     *     SolverOptions.Builder#optHiddenStages}
     */
    public List<float[]> hiddenStagesStd() {
        return found.hidden.variances().stream().map(this::std).toList();
    }

    /** Returns the draws of the latent that the options asked for. */
    public List<float[]> latentSamples() {
        return copies(found.latentSamples);
    }

    /** Returns the signal of each latent sample. */
    public List<float[]> signalSamples() {
        return copies(found.signalSamples);
    }

    /**
     * Returns a joint draw of the data themselves for each latent sample: values that were seen
     * directly as given, and the rest with the residual. Any quantity's spread over these draws is
     * its error bar.
     */
    public List<float[]> restoredSamples() {
        return copies(found.restored.draws());
    }

    /** Returns ML-VAMP's latent after each half-iteration, if the options asked for a trace. */
    public List<float[]> latentTrace() {
        return copies(found.trace);
    }

    /** Returns the number of ML-VAMP iterations, or of Adam or SGLD steps. */
    public int iterations() {
        return found.convergence.iterations();
    }

    /** Returns the number of refinement or sampled steps taken, over all starts. */
    public int refineSteps() {
        return found.convergence.steps();
    }

    /** Returns the noise level, as given or learned; NaN under the Bernoulli likelihood. */
    public double noiseStd() {
        return found.noiseStd;
    }

    /**
     * Returns the root mean square by which the signal misses the observed values, over {@link
     * #noiseStd()}; NaN under the Bernoulli and probit likelihoods. A sound fit gives about 1 or
     * less. Where noise cannot explain it, {@link #note()} warns.
     */
    public double misfit() {
        return found.fit.misfit();
    }

    @Override
    public String toString() {
        return status()
                + " after "
                + iterations()
                + " iterations and "
                + refineSteps()
                + " refinement steps"
                + (warnings().isEmpty() ? "" : ". " + note());
    }

    Noise noise() {
        return found.noise;
    }

    double fitScore() {
        return found.fit.score();
    }

    /** A route that finds no modes finds no spread. */
    private float[] std(float[] variance) {
        return found.components.isEmpty() ? unknown(variance.length) : Vectors.sqrt(variance);
    }

    private static float[] unknown(int size) {
        return Vectors.filled(size, Float.NaN);
    }

    private static List<float[]> copies(List<float[]> arrays) {
        return arrays.stream().map(float[]::clone).toList();
    }
}
