/**
 * Our refinement: a Gaussian with a full covariance, carried analytically through a dense chain.
 */
@NullMarked
package ai.djl.mlvamp.internal.route.refine;

import org.jspecify.annotations.NullMarked;
