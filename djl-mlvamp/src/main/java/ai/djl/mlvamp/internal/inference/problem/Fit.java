package ai.djl.mlvamp.internal.inference.problem;

import ai.djl.mlvamp.internal.inference.likelihood.Noise;
import ai.djl.mlvamp.internal.inference.network.LatentBelief;

/** A Gaussian that a run reached, with the noise that it learned on the way. */
public record Fit(LatentBelief belief, Noise noise, Ending ending) {}
