/** State evolution, the paper's Algorithm 2. */
@NullMarked
package ai.djl.mlvamp.internal.route.evolution;

import org.jspecify.annotations.NullMarked;
