/** Mixtures of Gaussians: conditioning them on rows with gaps, and fitting them to such rows. */
@NullMarked
package ai.djl.mlvamp.internal.mixture;

import org.jspecify.annotations.NullMarked;
