package ai.djl.mlvamp.internal.inference.problem;

import java.util.function.Supplier;

/** A fit, and its moments in the user's units, which are worked out when first needed. */
public record Mode(Fit fit, Supplier<Estimate> estimate) {}
