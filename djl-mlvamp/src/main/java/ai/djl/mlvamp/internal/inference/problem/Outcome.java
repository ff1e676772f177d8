package ai.djl.mlvamp.internal.inference.problem;

import ai.djl.mlvamp.internal.inference.likelihood.Noise;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What a solver found for one row, on its way to the user. */
public final class Outcome {
    /** One of several modes. */
    public record Component(double weight, Estimate estimate) {}

    public final Estimate estimate;
    public final Noise noise;
    public final Ending ending;

    /** Draws from the posterior, each with no spread. */
    public final List<Estimate> samples = new ArrayList<>();

    /** The modes, the heaviest first, if there are several. */
    public final List<Component> components = new ArrayList<>();

    public final List<float[]> trace = new ArrayList<>();
    public final List<String> notes = new ArrayList<>();

    /** The estimate's judgement, if the solver has already needed it. */
    public FitCheck.@Nullable Judgement judgement;

    /** False for a point estimate, whose spreads are then reported as NaN. */
    public boolean hasSpread = true;

    /** Starts from what every solver finds. */
    public Outcome(Estimate estimate, Noise noise, Ending ending) {
        this.estimate = estimate;
        this.noise = noise;
        this.ending = ending;
    }
}
