package ai.djl.mlvamp.internal.refine;

import ai.djl.mlvamp.internal.likelihood.Noise;
import ai.djl.mlvamp.internal.network.LatentBelief;
import ai.djl.mlvamp.internal.problem.Convergence;

/** A Gaussian that a run reached, with the noise that it learned on the way. */
public record Fit(LatentBelief belief, Noise noise, Convergence convergence) {}
