package ai.djl.mlvamp.internal.problem;

import ai.djl.mlvamp.internal.belief.Gaussian;
import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.linalg.Lazy;
import ai.djl.mlvamp.internal.linalg.Vectors;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * What has been found of one row. A route starts it, and each later step of the solve adds to it.
 * It serves one thread until a result holds it.
 */
public final class Inference {
    private static final Gaussian NO_BELIEF = Gaussian.around(new float[0], 0);

    private Gaussian belief;
    private Noise noise;
    private Supplier<Estimate> estimate =
            () -> {
                throw new IllegalStateException("The belief has not been decoded");
            };
    private @Nullable List<Estimate> modes;
    private List<float[]> hiddenVariances = List.of();
    private List<float[]> draws = List.of();
    private List<float[]> trace = List.of();
    private @Nullable Double logEvidence;
    private @Nullable Double logOccamFactor;
    private @Nullable GoodnessOfFit fit;
    private @Nullable Boolean finite;
    private int iterations;
    private int steps;
    private boolean converged;
    private boolean rough;

    /** Starts from a Gaussian over the latent, and the noise that was learned with it. */
    public Inference(Gaussian belief, Noise noise) {
        this.belief = belief;
        this.noise = noise;
    }

    /** Starts from moments, for a route that fits no Gaussian. */
    public Inference(Estimate moments, Noise noise) {
        this(NO_BELIEF, noise);
        estimate = () -> moments;
    }

    /** Returns the Gaussian of the best mode. */
    public Gaussian belief() {
        return belief;
    }

    public Noise noise() {
        return noise;
    }

    /** Returns the moments over all the modes. */
    public Estimate estimate() {
        return estimate.get();
    }

    /** Returns the modes, the heaviest first; none from a route that finds no spread. */
    public List<Estimate> modes() {
        return modes == null ? List.of(estimate()) : modes;
    }

    /** Returns the variances of the hidden stages, if they are known. */
    public List<float[]> hiddenVariances() {
        return hiddenVariances;
    }

    /** Returns latents from the posterior, in the solvers' coordinates. */
    public List<float[]> draws() {
        return draws;
    }

    /** Returns ML-VAMP's latents along the way, if they were asked for. */
    public List<float[]> trace() {
        return trace;
    }

    /** Returns the estimate of log p(y), once the fit has been tested. */
    public double logEvidence() {
        return logEvidence == null ? Double.NaN : logEvidence;
    }

    /** Returns what the {@link FitTest} found. */
    public GoodnessOfFit fit() {
        return fit == null ? GoodnessOfFit.UNTESTED : fit;
    }

    /** Returns the number of ML-VAMP iterations, or of Adam or SGLD steps. */
    public int iterations() {
        return iterations;
    }

    /** Returns the number of natural-gradient steps. */
    public int steps() {
        return steps;
    }

    /** Returns whether the arithmetic held. */
    public boolean isFinite() {
        if (finite == null) {
            finite = estimate().isFinite();
        }
        return finite;
    }

    public boolean converged() {
        return converged;
    }

    /** Returns whether the posterior proved to be far from its Gaussian. */
    public boolean isRough() {
        return rough;
    }

    /** Records the work that was done, and whether it converged. */
    public Inference setWork(int iterations, int steps, boolean converged) {
        this.iterations = iterations;
        this.steps = steps;
        this.converged = converged;
        return this;
    }

    public Inference setRough(boolean rough) {
        this.rough = rough;
        return this;
    }

    public Inference setNoise(Noise noise) {
        this.noise = noise;
        return this;
    }

    /** Sets the moments, which are worked out when first needed. */
    public Inference setEstimate(Supplier<Estimate> moments) {
        estimate = new Lazy<>(moments);
        fit = null;
        finite = null;
        return this;
    }

    public Inference setModes(List<Estimate> modes) {
        this.modes = modes;
        return this;
    }

    /** Sets the means of the hidden stages, and their variances if those are known. */
    public Inference setHidden(List<float[]> means, List<float[]> variances) {
        Estimate moments = estimate().withHidden(means);
        estimate = () -> moments;
        hiddenVariances = variances;
        return this;
    }

    public Inference setDraws(List<float[]> draws) {
        this.draws = draws;
        return this;
    }

    public Inference setTrace(List<float[]> trace) {
        this.trace = trace;
        return this;
    }

    /** Sets log p(y), in place of Laplace's formula. */
    public Inference setLogEvidence(double value) {
        logEvidence = value;
        return this;
    }

    /** Sets log p(y) less the log-likelihood at the mean, where the belief does not give that. */
    public Inference setLogOccamFactor(double value) {
        logOccamFactor = value;
        return this;
    }

    /** Returns a copy with other moments, which keeps this one's fit. */
    public Inference summarising(Estimate moments, List<Estimate> parts) {
        Inference copy =
                new Inference(moments, noise)
                        .setModes(parts)
                        .setTrace(trace)
                        .setWork(iterations, steps, converged);
        copy.hiddenVariances = hiddenVariances;
        copy.fit = fit;
        copy.logEvidence = logEvidence;
        return copy;
    }

    /** Lets go of all that a result does not report. */
    public void release() {
        Estimate moments = estimate().withoutFactors();
        estimate = () -> moments;
        modes = modes == null ? null : modes.stream().map(Estimate::withoutFactors).toList();
        belief = NO_BELIEF;
        draws = List.of();
    }

    boolean knowsEvidence() {
        return logEvidence != null;
    }

    /** By Laplace's formula, it is the log of the prior's density at the mean over the belief's. */
    double logOccamFactor() {
        if (logOccamFactor != null) {
            return logOccamFactor;
        }
        return belief.mean.length == 0
                ? Double.NaN
                : (belief.logDeterminant() - Vectors.dot(belief.mean, belief.mean)) / 2;
    }

    boolean isTested() {
        return fit != null;
    }

    /** Sets what a test found. */
    public void setFit(GoodnessOfFit fit) {
        this.fit = fit;
    }
}
