/**
 * Our route for any generator: starts from a bank of prior draws, and sampled natural gradients.
 */
@NullMarked
package ai.djl.mlvamp.internal.route.sampled;

import org.jspecify.annotations.NullMarked;
