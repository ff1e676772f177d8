package ai.djl.mlvamp.solver;

import ai.djl.mlvamp.internal.inference.likelihood.Noise;
import ai.djl.mlvamp.internal.inference.problem.Estimate;
import ai.djl.mlvamp.internal.inference.problem.Outcome;
import ai.djl.mlvamp.internal.math.Vectors;
import ai.djl.mlvamp.model.Generator;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * What one measurement says about the latent and the signal. Immutable: arrays are returned as
 * copies. Unless {@link #status()} is usable, every estimate is NaN and every list is empty.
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

        private Component(double weight, Estimate estimate) {
            this.weight = weight;
            latent = estimate.latent;
            latentVariance = estimate.latentVariance;
            signal = estimate.signal;
            signalVariance = estimate.signalVariance;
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

    private final Route route;
    private final boolean poorFit;
    private final Noise noise;
    private final double fitScore;
    private final float[] restored;
    private final float[] restoredStd;
    private final List<Component> components;
    private final Status status;
    private final String note;
    private final float[] latent;
    private final float[] latentStd;
    private final float[] signal;
    private final float[] signalStd;
    private final float[] predictiveStd;
    private final List<float[]> hidden;
    private final List<float[]> latentSamples;
    private final List<float[]> signalSamples;
    private final List<float[]> restoredSamples;
    private final List<float[]> trace;
    private final int iterations;
    private final int refineSteps;
    private final double noiseStd;
    private final double misfit;

    Posterior(Route route, Outcome outcome, Assessment assessment) {
        Estimate estimate = outcome.estimate();
        boolean diverged = estimate.isFinite() && assessment.diverged;
        boolean usable = estimate.isFinite() && !diverged;
        boolean spread = usable && !outcome.components().isEmpty();
        Status ending = outcome.ending().converged() ? Status.CONVERGED : Status.STEP_LIMIT;
        Status failure = diverged ? Status.DIVERGED : Status.FAILED;
        status = usable ? ending : failure;
        this.route = route;
        poorFit = !usable || assessment.poorFit;
        noise = outcome.noise();
        fitScore = assessment.fitScore;
        restored = usable ? assessment.restored.mean() : unknown(estimate.signal.length);
        restoredStd =
                spread ? Vectors.sqrt(assessment.restored.variance()) : unknown(restored.length);

        components =
                spread
                        ? outcome.components().stream()
                                .map(mode -> new Component(mode.weight(), mode.estimate()))
                                .toList()
                        : List.of();
        note =
                usable
                        ? Stream.concat(
                                        Stream.of(assessment.warning, assessment.restored.advice()),
                                        outcome.notes().stream())
                                .filter(text -> !text.isEmpty())
                                .collect(Collectors.joining(". "))
                        : "The solver "
                                + (diverged ? "diverged" : "overflowed")
                                + "; check the data's scale and noiseStd, or lower"
                                + " damping or learningRate";
        latent = usable ? estimate.latent : unknown(estimate.latent.length);
        signal = usable ? estimate.signal : unknown(estimate.signal.length);
        latentStd = spread ? Vectors.sqrt(estimate.latentVariance) : unknown(latent.length);
        signalStd = spread ? Vectors.sqrt(estimate.signalVariance) : unknown(signal.length);
        predictiveStd = spread ? Vectors.sqrt(assessment.predictiveVariance) : signalStd;
        hidden = usable ? estimate.hidden : List.of();
        latentSamples =
                usable
                        ? outcome.samples().stream().map(sample -> sample.latent).toList()
                        : List.of();
        signalSamples =
                usable
                        ? outcome.samples().stream().map(sample -> sample.signal).toList()
                        : List.of();
        restoredSamples = usable ? assessment.restored.draws() : List.of();
        trace = usable ? outcome.trace() : List.of();
        iterations = outcome.ending().iterations();
        refineSteps = outcome.ending().steps();
        noiseStd = usable ? Math.sqrt(outcome.noise().variance()) : Double.NaN;
        misfit = usable ? assessment.misfit : Double.NaN;
    }

    /** Creates the result of a refused measurement. */
    Posterior(Route route, Generator generator, String reason) {
        this.route = route;
        poorFit = false;
        noise = new Noise(Double.NaN);
        fitScore = Double.NaN;
        restored = unknown(generator.outputSize());
        restoredStd = restored;
        components = List.of();
        status = Status.BAD_INPUT;
        note = reason;
        latent = unknown(generator.latentSize());
        latentStd = latent;
        signal = unknown(generator.outputSize());
        signalStd = signal;
        predictiveStd = signal;
        hidden = List.of();
        latentSamples = List.of();
        signalSamples = List.of();
        restoredSamples = List.of();
        trace = List.of();
        iterations = 0;
        refineSteps = 0;
        noiseStd = Double.NaN;
        misfit = Double.NaN;
    }

    /** Returns how the solve ended. */
    public Status status() {
        return status;
    }

    /** Returns why the solve failed, or a warning about its result; else an empty string. */
    public String note() {
        return note;
    }

    /** Returns the route that the solve took. */
    public Route route() {
        return route;
    }

    /** Returns whether the model fails to explain the data. If so, {@link #note()} says how. */
    public boolean poorFit() {
        return poorFit;
    }

    /**
     * Returns the posterior's distinct modes, the heaviest first; none from Adam. The other
     * estimates are over their mixture.
     */
    public List<Component> components() {
        return components;
    }

    /** Returns the learned level of the background, as a share of the output's range; else 0. */
    public double ground() {
        return status.isUsable() ? noise.ground() : Double.NaN;
    }

    /**
     * Returns the best estimate of the data themselves: observed values as given, and hidden ones
     * as the signal plus what their neighbours' residuals suggest. Behind an operator it is the
     * signal plus the detail that the measurement holds and the generator cannot draw.
     */
    public float[] restored() {
        return restored.clone();
    }

    /**
     * Returns the error bars of {@link #restored()}, which are the ones to use on real data; NaN
     * from Adam.
     */
    public float[] restoredStd() {
        return restoredStd.clone();
    }

    /** Returns the latent's posterior mean; from Adam, its mode. */
    public float[] latent() {
        return latent.clone();
    }

    /** Returns the standard deviation of each latent value; NaN from Adam. */
    public float[] latentStd() {
        return latentStd.clone();
    }

    /** Returns the posterior mean of the generator's whole output, in its own units. */
    public float[] signal() {
        return signal.clone();
    }

    /**
     * Returns the spread of the generator's output; NaN from Adam. Real data lie off the model, so
     * their error is larger: see {@link #restoredStd()}.
     */
    public float[] signalStd() {
        return signalStd.clone();
    }

    /**
     * Returns the spread of a new observation of each output, the likelihood's noise included.
     * Behind an operator it equals {@link #signalStd()}.
     */
    public float[] predictiveStd() {
        return predictiveStd.clone();
    }

    /**
     * Returns the mean of each stage between the latent and the signal: the first linear stage, its
     * activation, and so on up to the last linear stage. A graph reports none.
     */
    public List<float[]> hiddenStages() {
        return copies(hidden);
    }

    /** Returns the draws of the latent that the options asked for. */
    public List<float[]> latentSamples() {
        return copies(latentSamples);
    }

    /** Returns the signal of each latent sample. */
    public List<float[]> signalSamples() {
        return copies(signalSamples);
    }

    /**
     * Returns a joint draw of the data themselves for each latent sample: values that were seen
     * directly as given, and the rest with the residual. Any quantity's spread over these draws is
     * its error bar.
     */
    public List<float[]> restoredSamples() {
        return copies(restoredSamples);
    }

    /** Returns ML-VAMP's latent after each half-iteration, if the options asked for a trace. */
    public List<float[]> latentTrace() {
        return copies(trace);
    }

    /** Returns the number of ML-VAMP iterations, or of Adam or SGLD steps. */
    public int iterations() {
        return iterations;
    }

    /** Returns the number of refinement or sampled steps taken, over all starts. */
    public int refineSteps() {
        return refineSteps;
    }

    /** Returns the noise level, as given or learned; NaN under the Bernoulli likelihood. */
    public double noiseStd() {
        return noiseStd;
    }

    /**
     * Returns the root mean square by which the signal misses the observed values, over {@link
     * #noiseStd()}; NaN under the Bernoulli and probit likelihoods. A sound fit gives about 1 or
     * less. Where noise cannot explain it, {@link #note()} warns.
     */
    public double misfit() {
        return misfit;
    }

    @Override
    public String toString() {
        return status
                + " after "
                + iterations
                + " iterations and "
                + refineSteps
                + " refinement steps"
                + (note.isEmpty() ? "" : ". " + note);
    }

    Noise noise() {
        return noise;
    }

    double fitScore() {
        return fitScore;
    }

    private static float[] unknown(int size) {
        return Vectors.filled(size, Float.NaN);
    }

    private static List<float[]> copies(List<float[]> arrays) {
        return arrays.stream().map(float[]::clone).toList();
    }
}
