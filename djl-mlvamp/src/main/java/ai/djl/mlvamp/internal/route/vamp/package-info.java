/** ML-VAMP, the paper's Algorithm 1. */
@NullMarked
package ai.djl.mlvamp.internal.route.vamp;

import org.jspecify.annotations.NullMarked;
