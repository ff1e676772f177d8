package ai.djl.mlvamp.internal.inference.problem;

import ai.djl.mlvamp.internal.inference.likelihood.Observation;
import ai.djl.mlvamp.internal.inference.network.LatentBelief;

/** A row, and a belief to improve. The attempt's number keeps a row's runs from sharing draws. */
public record Start(Observation row, LatentBelief belief, int attempt) {}
