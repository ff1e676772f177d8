package ai.djl.mlvamp.internal.inference.problem;

import ai.djl.mlvamp.internal.inference.likelihood.Noise;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What a solver found for one row, on its way to the user.
 *
 * @param components the modes, the heaviest first; none from a solver that finds no spread
 * @param samples draws from the posterior, each with no spread
 * @param judgement the estimate's, if the solver has already needed it
 */
public record Outcome(
        Estimate estimate,
        Noise noise,
        Ending ending,
        List<Component> components,
        List<Estimate> samples,
        List<float[]> trace,
        List<String> notes,
        FitCheck.@Nullable Judgement judgement) {

    /** One mode. */
    public record Component(double weight, Estimate estimate) {}

    /** Starts from what every solver finds. */
    public Outcome(Estimate estimate, Noise noise, Ending ending, List<Component> components) {
        this(estimate, noise, ending, components, List.of(), List.of(), List.of(), null);
    }

    /** Returns this outcome with better moments, which are then also those of a single mode. */
    public Outcome withEstimate(Estimate better, Noise itsNoise) {
        return new Outcome(
                better,
                itsNoise,
                ending,
                components.size() == 1 ? List.of(new Component(1, better)) : components,
                samples,
                trace,
                notes,
                null);
    }

    /** Returns this outcome with draws. */
    public Outcome withSamples(List<Estimate> draws) {
        return new Outcome(estimate, noise, ending, components, draws, trace, notes, judgement);
    }

    /** Returns this outcome with ML-VAMP's latents along the way. */
    public Outcome withTrace(List<float[]> latents) {
        return new Outcome(estimate, noise, ending, components, samples, latents, notes, judgement);
    }

    /** Returns this outcome with one more remark for the user. */
    public Outcome withNote(String note) {
        return new Outcome(
                estimate,
                noise,
                ending,
                components,
                samples,
                trace,
                Stream.concat(notes.stream(), Stream.of(note)).toList(),
                judgement);
    }

    /** Returns this outcome with its estimate's judgement, if that is known. */
    public Outcome withJudgement(FitCheck.@Nullable Judgement known) {
        return new Outcome(estimate, noise, ending, components, samples, trace, notes, known);
    }
}
