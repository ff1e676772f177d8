/** A generator and its measurement, prepared for the solvers, and what they return. */
@NullMarked
package ai.djl.mlvamp.internal.inference.problem;

import org.jspecify.annotations.NullMarked;
