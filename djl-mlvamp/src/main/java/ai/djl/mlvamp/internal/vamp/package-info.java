/** State evolution, the paper's Algorithm 2. */
@NullMarked
package ai.djl.mlvamp.internal.vamp;

import org.jspecify.annotations.NullMarked;
