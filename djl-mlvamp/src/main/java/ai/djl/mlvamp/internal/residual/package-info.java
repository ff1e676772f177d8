/** Estimates the data themselves, signal and residual, and fits the residual to examples. */
@NullMarked
package ai.djl.mlvamp.internal.residual;

import org.jspecify.annotations.NullMarked;
