package ai.djl.mlvamp.internal.refine;

import ai.djl.mlvamp.internal.likelihood.Observation;
import ai.djl.mlvamp.internal.network.LatentBelief;

/** A row, and a belief to improve. The attempt's number keeps a row's runs from sharing draws. */
public record Start(Observation row, LatentBelief belief, int attempt) {}
