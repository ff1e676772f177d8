/** The prepared problem, what a route infers of a row, and the test of its fit. */
@NullMarked
package ai.djl.mlvamp.internal.problem;

import org.jspecify.annotations.NullMarked;
