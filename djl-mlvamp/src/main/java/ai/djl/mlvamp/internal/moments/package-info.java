/** Carries a Gaussian latent's moments through dense layers. */
@NullMarked
package ai.djl.mlvamp.internal.moments;

import org.jspecify.annotations.NullMarked;
