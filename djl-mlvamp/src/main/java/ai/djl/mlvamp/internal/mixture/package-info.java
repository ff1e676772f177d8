/** Mixtures of Gaussians: fitting them to rows with gaps, and solving problems under them. */
@NullMarked
package ai.djl.mlvamp.internal.mixture;

import org.jspecify.annotations.NullMarked;
