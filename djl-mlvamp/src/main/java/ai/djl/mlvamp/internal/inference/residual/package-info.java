/** What real data add to the generator's output: the residual, its use and its fitting. */
@NullMarked
package ai.djl.mlvamp.internal.inference.residual;

import org.jspecify.annotations.NullMarked;
