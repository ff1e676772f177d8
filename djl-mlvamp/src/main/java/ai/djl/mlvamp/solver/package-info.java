/** Runs a generator backwards. Start at {@link ai.djl.mlvamp.solver.InverseProblem}. */
@NullMarked
package ai.djl.mlvamp.solver;

import org.jspecify.annotations.NullMarked;
