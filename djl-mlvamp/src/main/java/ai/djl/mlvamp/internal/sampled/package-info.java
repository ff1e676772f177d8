/**
 * Our route for any generator: starts from a bank of prior draws, and sampled natural gradients.
 */
@NullMarked
package ai.djl.mlvamp.internal.sampled;

import org.jspecify.annotations.NullMarked;
