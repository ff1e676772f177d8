/** A generator's stages in the form that the solvers run, and beliefs about its latent. */
@NullMarked
package ai.djl.mlvamp.internal.network;

import org.jspecify.annotations.NullMarked;
